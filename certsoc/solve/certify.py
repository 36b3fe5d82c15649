"""Turns another solver's approximate answer into a proof, or disproves it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from certsoc import deadline
from certsoc.certificate import Witness
from certsoc.check import solution_violations as measure
from certsoc.check.solution import allowance, constant_hint, excess_text, value_text
from certsoc.errors import InputError
from certsoc.exact import Rational, Vector, fraction
from certsoc.formats.solutions import Solution, solution_of
from certsoc.numerals import approximate_text, exact_text, rational, rounded
from certsoc.problem import Problem, conic_of, user_value
from certsoc.solve.nearest_point import Nearby, Neighbourhood
from certsoc.solve.optimum import solve_from
from certsoc.solve.result import Result
from certsoc.solve.running import require_continuous
from certsoc.stages.checked import accepted
from certsoc.stages.flow import is_linear
from certsoc.stages.options import Options, number, seconds_of

_TIGHTENINGS = (4, 10**4, 10**12, 10**36, 10**108)  # the gap is divided by each in turn


def certify(
    problem: Problem,
    solution: Any,
    *,
    gap: Any = "1e-6",
    tol: Any = "1e-6",
    method: str = "auto",
    arithmetic: str = "auto",
    precision: int | None = None,
    exact: bool = False,
    relax: bool = False,
    time_limit: float | None = None,
) -> Result:
    """Is the solution right? It may be a path, a vector, a mapping from names to values, or from `read_solution`.

    "confirmed": a feasible point lies near its point and its objective is within `gap` of the optimum, or the problem
    is infeasible or unbounded as it says. "refuted": it has a violation beyond `tol`, or its value or status is proved
    wrong. Otherwise "undecided". `reason` says why, and the certificate proves the bounds or the true status.
    """
    start = time.perf_counter()
    options = Options.of(method, arithmetic, precision, exact)
    require_continuous(problem, relax)
    gap, tol = (rational(number(value, name, at_least=0)) for name, value in (("gap", gap), ("tol", tol)))
    seconds = seconds_of(time_limit)
    solver = partial(solve_from, options=options)
    with deadline.time_limit(seconds):
        answer = measure.with_rays_marked(problem, solution_of(solution, problem), tol)
        result = _Trial(problem, answer, gap, tol, solver).verdict()
    reason = f"{result.reason}{' (all of this is about the relaxation)' * bool(problem.integers)}"
    return replace(result, reason=reason, lines=(*result.lines, *answer.notes), seconds=time.perf_counter() - start)


@dataclass(frozen=True)
class _Trial:
    problem: Problem
    solution: Solution
    gap: Rational
    tol: Rational
    solve: Callable[..., Result]

    def verdict(self) -> Result:
        solution = self.solution
        if solution.status not in (None, "optimal"):
            return self._on_status(solution.status)
        if solution.farkas is not None:
            return self._on_status("infeasible")
        if solution.ray is not None:
            return self._on_status("infeasible-or-unbounded" if solution.x is None else "unbounded")
        if solution.x is None:
            raise InputError("the solution has multipliers but no point, so there is no answer to certify")
        return self._on_point(solution.x)

    def _on_status(self, claimed: str) -> Result:
        solution = self.solution
        result = (
            self._proved("infeasible", y=solution.farkas)
            or self._proved("unbounded", x=solution.x, ray=solution.ray)
            or self.solve(self.problem, gap=self.gap or "1e-6")
        )
        certificate, claim = result.certificate, claimed.replace("-", " ")
        has_point = certificate is not None and certificate.x is not None
        has_bound = result.status == "feasible" or (certificate is not None and certificate.y is not None)
        if result.status in claimed.split("-or-"):
            return replace(result, status="confirmed", reason=f"the problem is {result.status}")
        if result.status in ("infeasible", "unbounded"):
            truth = f"the problem is {result.status}"
        elif has_point and claimed == "infeasible":
            truth = "a feasible point exists"
        elif has_bound and (has_point or claimed == "unbounded"):
            truth = "the objective has a finite optimal value" if has_point else "the objective is bounded"
        else:
            return result
        return replace(result, status="refuted", reason=f"{claim} is claimed, but {truth}")

    def _on_point(self, x: Vector) -> Result:
        point = measure.measure_point(self.problem, x, relax=True)
        if not point.within(self.tol):
            reason = excess_text("the point", point.violations[0], self.tol)
            return replace(self.solve(self.problem, gap=self.gap), status="refuted", reason=reason)
        values = {"the objective of the point": point.value}
        if self.solution.objective is not None:
            values["the claimed objective"] = rational(self.solution.objective)
        for result in self._ever_tighter(x):
            if result.status in ("infeasible", "unbounded"):
                return replace(result, status="refuted", reason=f"there is no optimum: the problem is {result.status}")
            if fault := self._fault(result, values):
                return replace(result, status="refuted", reason=fault)
            if self._agrees(result, values):
                return self._with_nearby_point(result, x, values)
            if result.status == "undecided":
                return result
        return replace(result, status="undecided", reason="the objective is too near the edge of the gap to decide")

    def _ever_tighter(self, x: Vector) -> Iterator[Result]:
        """The solution's own proof if it has one, and then the solver's."""
        if (y := self.solution.y) is not None:
            tangent, constant = (conic := conic_of(self.problem)).tangent(x)
            if own := self._optimal(x, conic.objective(x), y=y, **self._bound("lower", constant - tangent.b.dot(y))):
                yield own
        gaps = [self.gap / divisor for divisor in _TIGHTENINGS]
        for gap in [gaps[0], 0] if is_linear(conic_of(self.problem)) else gaps:
            yield self.solve(self.problem, gap=gap, start=(x, y))

    def _bounds(self, result: Result) -> tuple[Rational | None, Rational | None]:
        if result.status == "feasible":
            return rational(self.problem.constant), rational(self.problem.constant)
        lower, upper = (None if bound is None else rational(bound) for bound in (result.lower, result.upper))
        return lower, upper

    def _fault(self, result: Result, values: dict[str, Rational]) -> str | None:
        lower, upper = self._bounds(result)
        for name, value in values.items():
            for bound, sign, side, limit in ((upper, 1, "above", "at most"), (lower, -1, "below", "at least")):
                if bound is not None and (excess := sign * (value - bound)) > allowance(value, self.gap):
                    return (
                        f"{name}, {value_text(value)}, is {side} the optimum, which is {limit} "
                        f"{value_text(bound, up=sign > 0)}: off by {approximate_text(excess)}"
                        f"{constant_hint(self.problem, excess)}, more than the gap {exact_text(self.gap)} allows"
                    )
        return None

    def _agrees(self, result: Result, values: dict[str, Rational]) -> bool:
        return all(
            bound is not None and abs(value - bound) <= allowance(value, self.gap)
            for bound in self._bounds(result)
            for value in values.values()
        )

    def _with_nearby_point(self, result: Result, x: Vector, values: dict[str, Rational]) -> Result:
        around = Neighbourhood(self.problem, x)
        nearby, failure = around.nearest(result.certificate.x if result.certificate else None, self.tol, self.solve)
        agreement = f"the objective is within the gap {exact_text(self.gap)} of the optimum"
        if nearby is None or not around.is_near(nearby, self.tol):
            found = f"the nearest that was found is {exact_text(nearby.distance)} away" if nearby else "none was found"
            reason = f"{agreement}, but no feasible point is proved to lie near the point: {failure or found}"
            return replace(result, status="undecided", reason=reason)
        # Where the nearby point gives a good enough bound, the certificate holds that point.
        rebuilt = self._rebuilt(result, nearby)
        if rebuilt is not None and self._agrees(rebuilt, values):
            result = replace(rebuilt, x=nearby.centre.floats(), y=result.y, statistics=result.statistics)
        nearness = f"a feasible point lies within {exact_text(nearby.distance)} of the point in every variable"
        reason = f"{nearness if nearby.distance else 'the point is exactly feasible'}, and {agreement}"
        return replace(result, status="confirmed", reason=reason)

    def _rebuilt(self, result: Result, nearby: Nearby) -> Result | None:
        old = result.certificate
        if old is None or old.y is None:
            return self._proved("feasible", x=nearby.witness)
        side = "lower" if self.problem.sense == "min" else "upper"
        return self._optimal(nearby.witness, nearby.objective, y=old.y, faces=old.faces, **{side: getattr(old, side)})

    def _optimal(self, x: Witness, objective: Rational, **dual: Any) -> Result | None:
        return self._proved("optimal", x=x, gap=fraction(self.gap), **self._bound("upper", objective), **dual)

    def _bound(self, side: str, value: Rational) -> dict[str, Fraction]:
        """A bound on the minimisation as the user's bound, rounded outward well within the gap."""
        is_upper, bound = (side == "upper") == (self.problem.sense == "min"), user_value(self.problem, value)
        if self.gap:
            bound = rounded(bound, 17 + len(str(1 // self.gap)), up=is_upper)
        return {"upper" if is_upper else "lower": fraction(bound)}

    def _proved(self, claim: str, **fields: Any) -> Result | None:
        """None unless the checker accepts these fields."""
        if (answer := accepted(self.problem, claim, **fields)) is None:
            return None
        certificate = answer.certificate
        parts = zip((certificate.x, certificate.y), self.problem.shape[::-1], strict=True)
        x, y = (part[:size].floats() if isinstance(part, Vector) else None for part, size in parts)
        return Result(claim, certificate.lower, certificate.upper, certificate, None, answer.report.lines, x, y)
