"""Tries an answer against data near the user's, where rounding decides the exact ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from certsoc.drivers.certification.integer_trial import IntegerTrial
from certsoc.drivers.certification.nearest_point import Neighbourhood, is_near, with_integers_fixed
from certsoc.drivers.certification.trial import Trial
from certsoc.drivers.nearby.regularised import convexified, shift_for_point, shifted_to
from certsoc.drivers.running import result_of
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import exact_text, rational, rounded
from certsoc.model.problem import restated
from certsoc.model.quadratic import NotConvex
from certsoc.results.result import Result
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.quadratics import reshifted
from certsoc.search.transforms.stack import Stack
from certsoc.solutions import violations as measure
from certsoc.solutions.check import allowance, excess_text, value_text
from certsoc.stages.checked import accepted

_TIGHTENINGS = (4, 400)  # the gap is divided by each in turn, as far as float64 reaches


@dataclass(frozen=True)
class NearbyTrial(Trial):
    """A claim that there is no optimum is still tried on the exact data."""

    within: Fraction

    def _on_point(self, x: Vector) -> Result:
        """The exact data are among the nearby ones, so a point that is right for either is right."""
        result = self.solve(self.problem, gap=(self.gap or 1) / _TIGHTENINGS[0], within=self.within)
        on_exact_data = partial(Trial(self.problem, self.solution, self.gap, self.tol, self.solve)._on_point, x)
        point = measure.measure_point(self.problem, x, relax=True)
        if not point.within(self.tol):
            return replace(result, status="refuted", reason=excess_text("the point", point.violations[0], self.tol))
        if result.within is None:
            return on_exact_data()
        if (nearby := self._on_nearby_data(x, self._values(point.value), result)).status == "confirmed":
            return nearby
        try:
            exact = on_exact_data()
        except NotConvex as failure:
            # Raising the diagonals only makes a point's objective worse, so one that beats their optimum may be right.
            if not self._beats(point.value, nearby):
                return nearby
            exact = Result("undecided", reason=failure.cause)
        if exact.status == "confirmed":
            return replace(exact, reason=f"for the exact data, {exact.reason}")
        if exact.status == "undecided" and nearby.status == "refuted":
            why = exact.reason or exact.cause
            reason = f"{nearby.reason}; but it may be right for the exact data, which are undecided: {why}"
            return replace(nearby, status="undecided", reason=reason)
        return nearby

    def _beats(self, value: Rational, result: Result) -> bool:
        lower, upper = self._bounds(result)
        if lower is None or upper is None:
            return False
        margin = lower - value if self.problem.sense == "min" else value - upper
        return bool(margin > allowance(value, self.gap))

    def _on_nearby_data(self, x: Vector, values: dict[str, Rational], result: Result) -> Result:
        if not (self._fault(result, values) or self._agrees(result, values)):
            result = self.solve(self.problem, gap=self.gap / _TIGHTENINGS[1], within=self.within)
        scope = f"for data within {exact_text(rational(self.within))} of these"
        if fault := self._fault(result, values):
            return replace(result, status="refuted", reason=f"{scope}, {fault}")
        if not self._agrees(result, values) or result.certificate is None or result.within is None:
            return replace(result, status="undecided", reason="the objective is too near the edge of the gap to decide")
        base, proof = convexified(self.problem, self.within), result.certificate
        y, m = proof.y if isinstance(proof.y, Vector) else Vector.zeros(0), len(base.conic.b)
        assert isinstance(proof.x, Vector)
        for candidate in _candidates(self, base, x, proof.x):
            answer = shifted_to(base, candidate, y[:m], y[m:], fraction(self.gap))
            if answer and answer.x and self._agrees(found := result_of(answer), values):
                distance = rounded((answer.x - x).largest(), 2, up=True)
                if is_near(distance, x, self.tol):
                    nearness = f"a feasible point lies within {exact_text(distance)} of the point in every variable"
                    reason = (
                        f"{scope}, {nearness if distance else 'the point is feasible'}, and the objective is within "
                        f"the gap {exact_text(self.gap)} of the optimum"
                    )
                    return replace(found, status="confirmed", reason=reason, statistics=result.statistics)
        reason = (
            f"{scope}, the objective is within the gap of the optimum, but no feasible point was found near the point"
        )
        return replace(result, status="undecided", reason=reason)


@dataclass(frozen=True)
class NearbyIntegerTrial(IntegerTrial):
    within: Fraction

    def _without_completion(self, fixed: Result, whole: Vector, breaks: str | None) -> Result:
        """With these integers the exact data have no point, but nearby data may."""
        base, integers = convexified(self.problem, self.within), list(self.problem.integers)
        held = convexified(with_integers_fixed(self.problem, whole), self.within)
        for candidate in _candidates(self, held, whole, whole):
            entries = candidate[: len(whole)].rationals()
            entries[integers] = whole.rationals()[integers]
            x, shift = shift_for_point(base, Vector.of(entries))
            answer = accepted(reshifted(base, shift), Candidate("feasible", x=x, integral=True))
            if answer and answer.x and is_near((answer.x - whole).largest(), whole, self.tol):
                value = measure.measure_point(self.problem, answer.x, relax=False).value
                reason = (
                    f"for data within {exact_text(rational(self.within))} of these, a feasible integer point with the "
                    f"objective {value_text(value)} lies near the point; whether it is optimal is not proved"
                )
                return replace(result_of(answer), reason=reason)
        return super()._without_completion(fixed, whole, breaks)


def _candidates(trial: NearbyTrial | NearbyIntegerTrial, base: Stack, x: Vector, known: Vector) -> Iterator[Vector]:
    """The given point, a known one, and about the nearest that nearby data allow."""
    yield x
    yield known
    convex = restated(base.problem, base[Shifted].conic)
    program = Neighbourhood(convex, x).distance_program()
    found = trial.solve(program, gap=min(trial.tol, 1) / 10, within=trial.within / 2)._answer
    if found is not None and found.near[0] is not None:
        yield found.near[0]
