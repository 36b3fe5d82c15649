"""Tries an answer to a problem with integer variables: they are rounded and fixed, and the rest is proved.

There is no branch and bound, so the only bound from the other side is that of the relaxation.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from gmpy2 import mpq

from certsoc.checker.claims import relative_gap
from certsoc.drivers.certification.nearest_point import (
    Nearby,
    Neighbourhood,
    integers_fixed,
    with_integers_fixed,
    without_added,
)
from certsoc.drivers.certification.trial import Trial
from certsoc.drivers.conflicts.members import conflict_of, member_names
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import approximate_text, exact_text, rational
from certsoc.model.problem import conic_of, form_name, user_value
from certsoc.results.findings.checker import Proof
from certsoc.results.result import Result
from certsoc.search.transforms.quadratics import Quadratics, stack_for
from certsoc.solutions import violations as measure
from certsoc.solutions.causes import objective_hint
from certsoc.solutions.check import allowance, broken_text, excess_text, value_text

NOT_OPTIMAL = "it is not optimal"
_SOLVERS_GAP = mpq(1, 10**4)  # within which integer solvers call a point optimal, unless told otherwise
_LISTED = 5  # members of a conflict that the reason names


@dataclass(frozen=True)
class IntegerTrial(Trial):
    def _on_status(self, claimed: str) -> Result:
        result = super()._on_status(claimed)
        relaxed = result.certificate
        if relaxed is None or relaxed.claim == "infeasible" or result.status == "undecided":
            return result
        if claimed == "unbounded" and relaxed.claim != "unbounded":
            return replace(result, reason="unbounded is claimed, but even the relaxation's objective is bounded")
        # Some multiple of a rational ray is whole, and leads from an integer point to ever better ones.
        has_ray = isinstance(relaxed.ray, Vector) and not relaxed.directions
        if has_ray and claimed == "infeasible-or-unbounded":
            return replace(
                result, reason="the problem is infeasible or unbounded, as a whole ray improves the objective"
            )
        if (found := self._any_point(result)) is not None:
            if result.status == "refuted":
                truth = "exists" if claimed == "infeasible" else "exists and the objective is bounded"
                reason = f"{claimed.replace('-', ' ')} is claimed, but a feasible integer point {truth}"
                return replace(found, status="refuted", reason=reason)
            if has_ray:
                return replace(result, reason="the problem is unbounded: it has an integer point and a whole ray")
        reason = "the relaxation is feasible, and without branch and bound it is not known whether an integer point is"
        return replace(result, status="undecided", reason=reason if found is None else "no rational ray was found")

    def _any_point(self, relaxed: Result) -> Result | None:
        for x in (self.solution.x, relaxed._answer.point[0] if relaxed._answer else None):
            if x is not None:
                fixed = with_integers_fixed(self.problem, measure.with_integers_rounded(self.problem, x))
                found = self.solve(fixed, gap=1, exact=True).certificate
                if found is not None and isinstance(found.x, Vector):
                    return self._proved("feasible", x=found.x[: len(x)], integral=True)
        return None

    def _on_point(self, x: Vector) -> Result:
        point = measure.measure_point(self.problem, x, relax=False)
        if not point.within(self.tol):
            return self._refuted(excess_text("the point", point.violations[0], self.tol))
        if (claimed := self.solution.objective) is not None:
            claimed, value = rational(claimed), point.value
            if abs(claimed - value) > allowance(value, max(self.gap, self.tol)):
                reason = f"the claimed objective, {value_text(claimed)}, is not that of the point, {value_text(value)}"
                return self._refuted(reason + objective_hint(self.problem, value, claimed))
        # An enclosure may fail to hold the integers still, where one lies in a cone that is cut to a ray.
        result = self._on_rounded(x, point.value, exact=False) or self._on_rounded(x, point.value, exact=True)
        return result or Result("undecided", reason="the search found no certificate that the checker accepts")

    def _on_rounded(self, x: Vector, value: Rational, *, exact: bool) -> Result | None:
        whole = measure.with_integers_rounded(self.problem, x)
        rounded, fixed = (
            measure.measure_point(self.problem, whole, relax=False),
            with_integers_fixed(self.problem, whole),
        )
        breaks = (
            None
            if rounded.within(self.tol)
            else f"with its integers rounded, the point {broken_text(rounded, self.tol)}"
        )

        def solve(*problem: Any, **options: Any) -> Result:
            return self.solve(*problem, exact=exact, **options)

        best = solve(fixed, gap=self.gap / 4)
        if best.status == "infeasible":
            return self._without_completion(best, whole, breaks)
        around = Neighbourhood(fixed, x)
        known = best.certificate.x if best.certificate else None
        if not rounded.violations:
            known = stack_for(fixed)[Quadratics].extended(whole, None)[0]
        nearby, failure = around.nearest(known, self.tol, solve)
        if nearby is not None and nearby.distance and not self._is_as_good(nearby, value):
            nearby = around.improved(nearby, self.tol, partial(solve, gap=self.gap / 4))
        reached = nearby and user_value(self.problem, nearby.objective)
        if nearby is None or not around.is_near(nearby, self.tol) or (breaks and not self._is_close(reached, value)):
            found = f"the nearest that was found is {exact_text(nearby.distance)} away" if nearby else "none was found"
            if breaks and (nearby or not failure):
                has = f" and has the objective {value_text(reached)}" if nearby else ""
                return self._refuted(f"{breaks}; of the feasible points with those integers, {found}{has}")
            reason = f"no feasible point with the same integers is proved to lie near the point: {failure or found}"
            return Result("undecided", reason=reason)
        nearby = replace(nearby, witness=without_added(integers_fixed(self.problem, whole), nearby.witness))
        return self._with_bounds(nearby, best, value)

    def _without_completion(self, fixed: Result, whole: Vector, breaks: str | None) -> Result:
        """The conflict of the fixed problem, in which the last blocks are the rounded values."""
        assert fixed._answer is not None
        conflict, integers = conflict_of(fixed._answer.problem, fixed._answer), self.problem.integers
        own, held = conflict.members[: -len(integers)], conflict.members[-len(integers) :]
        names = member_names(self.problem, own)
        names += [
            f"{form_name(self.problem, j)} = {whole.at(j)}" for j, used in zip(integers, held, strict=True) if used
        ]
        listed = ", ".join(names[:_LISTED]) + f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
        reason = (
            f"{f'{breaks}, and ' if breaks else ''}no point with the rounded integers is feasible: {listed} conflict"
        )
        return replace(self._refuted(reason), conflict=names, shortfall=fraction(conflict.shortfall))

    def _with_bounds(self, nearby: Nearby, fixed: Result, value: Rational) -> Result | None:
        relaxed = self.solve(self.problem, gap=self.gap / 4)
        result = self._integer_certificate(nearby, relaxed) or self._integer_certificate(nearby, Result("undecided"))
        if result is None:
            return None
        result = replace(result, statistics=relaxed.statistics)
        nearness = f"a feasible integer point lies within {exact_text(nearby.distance)} of the point in every variable"
        reason = nearness if nearby.distance else "the point is exactly feasible and whole"
        if result.status != "bounds" and self._agrees(result, self._values(value)):
            reason += f", and the objective is within the gap {exact_text(self.gap)} of the relaxation's optimum"
            return replace(result, status="confirmed", reason=reason)
        if (better := self._better(fixed, relaxed, value)) is None:
            return replace(result, status="feasible", reason=f"{reason}; whether it is optimal is not proved")
        result = replace(result, findings=tuple(f for f in result.findings if f.kind is not Proof.NOT_OPTIMAL))
        if self.solution.status == "optimal":
            return replace(result, status="refuted", reason=f"optimal is claimed, and {reason}, but {better}")
        return replace(result, status="feasible", reason=f"{reason}; {NOT_OPTIMAL}, as {better}")

    def _integer_certificate(self, nearby: Nearby, relaxed: Result) -> Result | None:
        near = nearby.centre, relaxed._answer.near[1] if relaxed._answer else None
        if not conic_of(self.problem).has_objective:
            return self._proved("feasible", near, x=nearby.witness, integral=True)
        own, other = ("upper", "lower") if self.problem.sense == "min" else ("lower", "upper")
        fields: dict[str, Any] = self._bound("upper", nearby.objective)
        if isinstance(nearby.witness, Vector):
            fields[own] = fraction(user_value(self.problem, nearby.objective))
        if (old := relaxed.certificate) is not None and old.y is not None:
            fields |= {"y": old.y, "faces": old.faces, other: getattr(old, other)}
            if relative_gap(fields["lower"], fields["upper"]) <= self.gap:
                fields["gap"] = fraction(self.gap)
        return self._proved("optimal" if "gap" in fields else "bounds", near, x=nearby.witness, integral=True, **fields)

    def _better(self, fixed: Result, relaxed: Result, value: Rational) -> str | None:
        """Names an integer point, met on the way, that is better than a solver's own gap would excuse."""
        if fixed.status == "unbounded":
            return "with the same integers the objective improves without limit"
        x = relaxed.certificate and relaxed.certificate.x
        is_whole = isinstance(x, Vector) and all(x.at(j).denominator == 1 for j in self.problem.integers)
        for result, which in (
            (relaxed if is_whole else None, "another integer point"),
            (fixed, "one with the same integers"),
        ):
            reached = result and (result.upper if self.problem.sense == "min" else result.lower)
            is_better = reached is not None and (rational(reached) < value) == (self.problem.sense == "min")
            if is_better and not self._is_close(rational(reached), value):
                return f"{which} reaches {approximate_text(rational(reached), 10)}"
        return None

    def _is_as_good(self, nearby: Nearby, value: Rational) -> bool:
        loss = (user_value(self.problem, nearby.objective) - value) * (1 if self.problem.sense == "min" else -1)
        return bool(loss <= allowance(value, self.gap / 4))

    def _is_close(self, reached: Rational, value: Rational) -> bool:
        return bool(abs(reached - value) <= allowance(value, max(self.gap, _SOLVERS_GAP)))

    def _refuted(self, reason: str) -> Result:
        """With what is known of the relaxation, apart from its point, which would pass for an answer."""
        relaxed = self.solve(self.problem, gap=self.gap)
        old, side = relaxed.certificate, "lower" if self.problem.sense == "min" else "upper"
        if old is not None and old.x is not None and old.y is not None:
            near = None, relaxed._answer.near[1] if relaxed._answer else None
            bound = self._proved("bounds", near, y=old.y, faces=old.faces, **{side: getattr(old, side)})
            relaxed = replace(bound or relaxed, statistics=relaxed.statistics)
        return replace(relaxed, status="refuted", reason=reason)
