"""Tries the claims of another solver's answer to a problem without integer variables."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from certsoc.drivers.certification.nearest_point import Nearby, Neighbourhood
from certsoc.drivers.running import result_of
from certsoc.errors import InputError
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import approximate_text, exact_text, rational, rounded
from certsoc.model.certificate import Witness
from certsoc.model.problem import Problem, conic_of, user_value
from certsoc.results.result import Result
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.quadratics import stack_for
from certsoc.solutions import violations as measure
from certsoc.solutions.causes import objective_hint
from certsoc.solutions.check import allowance, excess_text, value_text
from certsoc.solutions.formats import Solution
from certsoc.stages.checked import accepted
from certsoc.stages.flow import is_linear

_TIGHTENINGS = (4, 10**4, 10**12, 10**36, 10**108)  # the gap is divided by each in turn
_OWN, _CLAIMED = "the objective of the point", "the claimed objective"
_WORST_FIRST = ("refuted", "undecided", "feasible-nearby", "feasible", "confirmed")


@dataclass(frozen=True)
class Trial:
    problem: Problem
    solution: Solution
    gap: Rational
    tol: Rational
    solve: Callable[..., Result]

    def verdict(self) -> Result:
        """Every claim must hold, so the worst verdict on any of them is the verdict."""
        x, results = self.solution.x, []
        for claim in self._claims():
            if claim == "optimal" and x is None:
                raise InputError("the solution has no point, so there is no answer to certify")
            results.append(self._on_point(x) if claim == "optimal" and x is not None else self._on_status(claim))
            if results[-1].status == "refuted":
                break
        results = [each if each.reason else replace(each, reason=str(each.cause)) for each in results]
        return min(results, key=lambda result: _WORST_FIRST.index(result.status))

    def _claims(self) -> list[str]:
        """The status, and what the vectors claim by being there."""
        solution = self.solution
        claims = [solution.status] if solution.status else []
        if not claims and solution.x is not None and solution.objective is not None and solution.ray is None:
            claims.append("optimal")
        if solution.farkas is not None:
            claims.append("infeasible")
        if solution.ray is not None:
            claims.append("infeasible-or-unbounded" if solution.x is None or solution.status else "unbounded")
        if {"infeasible", "unbounded"} & set(claims[:1]):
            claims = [claim for claim in claims if claim != "infeasible-or-unbounded"]
        return list(dict.fromkeys(claims)) or ["optimal"]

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
        values = self._values(point.value)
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

    def _values(self, value: Rational) -> dict[str, Rational]:
        claimed = {} if self.solution.objective is None else {_CLAIMED: rational(self.solution.objective)}
        return {_OWN: value} | claimed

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
        if result.status.startswith("feasible"):
            return rational(self.problem.constant), rational(self.problem.constant)
        lower, upper = (None if bound is None else rational(bound) for bound in (result.lower, result.upper))
        return lower, upper

    def _fault(self, result: Result, values: dict[str, Rational]) -> str | None:
        lower, upper = self._bounds(result)
        for name, value in values.items():
            for bound, sign, side, limit in ((upper, 1, "above", "at most"), (lower, -1, "below", "at least")):
                if bound is not None and (excess := sign * (value - bound)) > allowance(value, self.gap):
                    hint = objective_hint(self.problem, values[_OWN], value) if name == _CLAIMED else ""
                    return (
                        f"{name}, {value_text(value)}, is {side} the optimum, which is {limit} "
                        f"{value_text(bound, up=sign > 0)}: off by {approximate_text(excess)}"
                        f", more than the gap {exact_text(self.gap)} allows{hint}"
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
            result = replace(rebuilt, y=result.y, statistics=result.statistics)
        nearness = f"a feasible point lies within {exact_text(nearby.distance)} of the point in every variable"
        reason = f"{nearness if nearby.distance else 'the point is exactly feasible'}, and {agreement}"
        return replace(result, status="confirmed", reason=reason)

    def _rebuilt(self, result: Result, nearby: Nearby) -> Result | None:
        old = result.certificate
        if old is None or old.y is None:
            return self._proved("feasible", (nearby.centre, None), x=nearby.witness)
        side = "lower" if self.problem.sense == "min" else "upper"
        near = nearby.centre, result._answer.near[1] if result._answer else None
        dual = {"y": old.y, "faces": old.faces, side: getattr(old, side)}
        return self._optimal(nearby.witness, nearby.objective, near=near, **dual)

    def _optimal(self, x: Witness, objective: Rational, **dual: Any) -> Result | None:
        return self._proved("optimal", x=x, gap=fraction(self.gap), **self._bound("upper", objective), **dual)

    def _bound(self, side: str, value: Rational) -> dict[str, Any]:
        """A bound on the minimisation as the user's bound, rounded outward well within the gap."""
        is_upper, bound = (side == "upper") == (self.problem.sense == "min"), user_value(self.problem, value)
        if self.gap:
            bound = rounded(bound, 17 + len(str(1 // self.gap)), up=is_upper)
        return {"upper" if is_upper else "lower": fraction(bound)}

    def _proved(
        self, claim: str, near: tuple[Vector | None, Vector | None] | None = None, **fields: Any
    ) -> Result | None:
        """None unless the checker accepts these fields. `near` is needed where a witness is not written out."""
        x, y = near or (None, None)
        answer = accepted(stack_for(self.problem), Candidate(claim, near_x=x, near_y=y, **fields))
        return None if answer is None else result_of(answer)
