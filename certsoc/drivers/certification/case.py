"""What every step of `certify` works on: the solution, the ways to a proof, and the comparison with its bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from certsoc.checker.claims import relative_gap
from certsoc.drivers.optimum import solve_from
from certsoc.drivers.running import result_of
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import rational, rounded
from certsoc.model.certificate import Witness
from certsoc.model.problem import Problem, conic_of
from certsoc.results.finding import Finding
from certsoc.results.findings.solution import shown
from certsoc.results.findings.verdict import Value
from certsoc.results.result import Result
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.quadratics import stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.solutions.causes import objective_hint
from certsoc.solutions.formats import Solution
from certsoc.solutions.proofs import sides
from certsoc.solutions.violations import Measured, allowance, measure_point
from certsoc.stages.checked import accepted
from certsoc.stages.options import Options


@dataclass(frozen=True)
class Case:
    problem: Problem
    solution: Solution
    gap: Rational
    tol: Rational
    options: Options
    integral: bool = False  # the problem has integer variables, and they count
    within: Fraction | None = None

    @property
    def x(self) -> Vector:
        assert self.solution.x is not None
        return self.solution.x

    @cached_property
    def point(self) -> Measured:
        return measure_point(self.problem, self.x, relax=not self.integral)

    @cached_property
    def stack(self) -> Stack:
        return stack_for(self.problem)

    def solve(self, **goal: Any) -> Result:
        """Integrality is ignored."""
        return solve_from(self.problem, self.options, **goal)

    def exactly(self) -> Case:
        """With witnesses that are written out."""
        return replace(self, options=replace(self.options, exact=True))

    def proved(self, candidate: Candidate, **changes: Any) -> Result | None:
        """None unless the checker accepts it."""
        answer = accepted(self.stack, replace(candidate, **changes))
        return None if answer is None else result_of(answer)

    def bound(self, side: str, value: Rational) -> dict[str, Any]:
        """As a candidate's field, rounded outward well within the gap."""
        if self.gap:
            value = rounded(value, 17 + len(str(1 // self.gap)), up=side == "upper")
        return {side: fraction(value)}

    def dual_side(self, result: Result) -> dict[str, Any]:
        """The multipliers of a result and their bound, as a candidate's fields. Empty if it has none."""
        if (answer := result._answer) is None or (proof := answer.certificate).y is None:
            return {}
        side = sides(self.problem)[1]
        return {"y": proof.y, "near_y": answer.y, "faces": proof.faces, side: getattr(proof, side)}


def judged(result: Result, status: str, cause: Finding | None) -> Result:
    """The result keeps its certificate."""
    return replace(result, status=status, cause=cause)


def witness_of(result: Result) -> Witness | None:
    """Of its feasible point."""
    return None if result.certificate is None else result.certificate.x


def with_point(case: Case, point: Candidate, result: Result) -> Result | None:
    """A certificate in which this point gives one bound, and the multipliers of the result give the other."""
    side, dual = sides(case.problem)[0], case.dual_side(result)
    if not conic_of(case.problem).has_objective:
        point = replace(point, claim="feasible", lower=None, upper=None)
    else:
        is_exact = case.integral and isinstance(point.x, Vector)  # the value of an integer point is stated in full
        point = replace(point, **dual, **({} if is_exact else case.bound(side, value_of(case, point))))
        if point.lower is not None and point.upper is not None and relative_gap(point.lower, point.upper) <= case.gap:
            point = replace(point, claim="optimal", gap=fraction(case.gap))
    proved = case.proved(point, integral=case.integral)
    return proved and replace(proved, statistics=result.statistics)


def value_of(case: Case, point: Candidate | Result) -> Rational:
    """Its objective is no worse than this."""
    return rational(getattr(point, sides(case.problem)[0]))


def loss(case: Case, value: Rational) -> Rational:
    """By how much that is worse than the objective of the given point."""
    return value - case.point.value if case.problem.sense == "min" else case.point.value - value


def excess(case: Case, result: Result) -> Finding | None:
    """Where a value lies further outside the bounds than the gap allows."""
    lower, upper = _bounds(case, result)
    for which, value in _values(case).items():
        for bound, sign, kind in ((upper, 1, Value.ABOVE), (lower, -1, Value.BELOW)):
            if bound is not None and (size := sign * (value - bound)) > allowance(value, case.gap):
                hint = objective_hint(case.problem, case.point.value, value) if which is Value.CLAIMED else None
                amount = Value.EXCESS(size=size, gap=case.gap, hint=hint)
                return kind(which=which(), value=shown(value), bound=shown(bound, up=sign > 0), excess=amount)
    return None


def agrees(case: Case, result: Result) -> bool:
    """Whether each value is within the gap of both bounds."""
    return all(
        bound is not None and abs(value - bound) <= allowance(value, case.gap)
        for bound in _bounds(case, result)
        for value in _values(case).values()
    )


def _bounds(case: Case, result: Result) -> list[Rational | None]:
    """The lower and the upper one."""
    if result.certificate is not None and result.certificate.claim.startswith("feasible"):  # there is no objective
        return [rational(case.problem.constant)] * 2
    return [None if bound is None else rational(bound) for bound in (result.lower, result.upper)]


def _values(case: Case) -> dict[Value, Rational]:
    claimed = case.solution.objective
    return {Value.OWN: case.point.value} | ({} if claimed is None else {Value.CLAIMED: rational(claimed)})
