"""From the user's question about an optimal value to the problems that flow.py decides: exact, nearby or uncertain."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from certsoc import deadline
from certsoc.drivers.nearby.fragility import FLOAT64, differs, patience
from certsoc.errors import InputError
from certsoc.model.problem import Problem, conic_of
from certsoc.model.quadratic import NotConvex
from certsoc.paper.section5_main_algorithm import PROCEDURES
from certsoc.results.answer import Answer
from certsoc.results.finding import Quoted
from certsoc.results.findings.search import Undecided, cause_of
from certsoc.search.ipm.path import Stalled
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.ipm.start import NO_START, Start
from certsoc.search.transforms.data import Uncertain
from certsoc.search.transforms.quadratics import Quadratics, stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import advice
from certsoc.stages.flow import decide, has_rational_optimum
from certsoc.stages.options import Options

DEFAULT_GAP = Fraction(1, 10**6)
_FINE_GAP = Fraction(1, 10**10)  # below which the slack of squares from a float factor would be felt


@dataclass(frozen=True)
class Goal:
    gap: Fraction | None = None  # None is the default gap, and more digits while they are cheap
    within: Fraction | None = None
    robust: Fraction | None = None


class Optimum:
    """One search for an optimal value."""

    def __init__(self, problem: Problem, goal: Goal, options: Options, start: Start = NO_START) -> None:
        self.problem, self.goal, self.options, self.start = problem, goal, options, start
        self.gap = DEFAULT_GAP if goal.gap is None else goal.gap
        if goal.within is not None and goal.robust is not None:
            raise InputError("within and robust cannot be combined: one is about some nearby data, and one about all")
        if not self.gap and goal.robust is not None:
            raise InputError("a gap of 0 cannot hold for all nearby data; give a larger gap with robust")
        if not self.gap and not has_rational_optimum(conic_of(problem)):
            raise InputError("a gap of 0 needs a linear program or a QP with linear rows: others may be irrational")
        self._bounds: Bounds | None = None

    def answer(self) -> Answer:
        if self.goal.robust is not None:
            from certsoc.drivers.robust import decide_robustly

            return decide_robustly(self._posed(), self.options)
        try:
            answer = self._exact() if self.goal.within is None else self._as_meant(self.goal.within)
        except PrecisionRanOut as failure:
            if self.goal.within is not None:
                raise
            raise PrecisionRanOut(Undecided.MAYBE_ROUNDED(cause=cause_of(failure))) from None
        is_loose = not self.gap and answer.certificate.claim == "optimal-nearby"
        return (
            answer.noting(Quoted.TEXT(text="a gap of 0 is only for the exact data, so these bounds differ"))
            if is_loose
            else answer
        )

    def salvaged(self) -> Answer | None:
        """Whichever bounds were proved before the search gave up."""
        return None if self._bounds is None else self._bounds.salvaged()

    def _posed(self) -> Bounds:
        """The paper's method takes no quadratic objective as it is."""
        options, data = self.options, Uncertain(conic_of(self.problem), self.goal.robust) if self.goal.robust else None
        by_paper = options.method in PROCEDURES and bool(self.gap)
        stack = stack_for(self.problem, data, exact=options.exact or self.gap < _FINE_GAP, objective_too=by_paper)
        _ = stack[Quadratics].convexity  # a matrix that is not convex is refused before any search
        self._bounds = Bounds(stack, self.gap, options.exact, wants_digits=self.goal.gap is None)
        return self._bounds

    def _exact(self) -> Answer:
        bounds = self._posed()
        x, y = bounds.stack[Quadratics].extended(*self.start)
        return decide(bounds, self.options, (x, y and y[: len(bounds.conic.b)]))

    def _as_meant(self, within: Fraction) -> Answer:
        from certsoc.drivers.nearby.loosened import as_meant, unsteadiness
        from certsoc.drivers.nearby.regularised import convexified, has_plain_ray

        began, base, gap = time.monotonic(), convexified(self.problem, within), self.gap or DEFAULT_GAP
        _ = base[Quadratics].convexity  # refused if that is not enough
        answer = self._exact_or_nearby(base, within, gap)
        if has_plain_ray(self.problem, answer, within):
            return answer
        with advice("looking for an answer that depends less on errors in the data") as failure:
            answer = as_meant(base, answer, gap, self.options, patience(began))
            answer = answer.noting(*(Quoted.TEXT(text=line) for line in unsteadiness(base, answer)))
        return answer.noting(*failure)

    def _exact_or_nearby(self, base: Stack, within: Fraction, gap: Fraction) -> Answer:
        """The nearby answer comes first, since it is quick where the exact one is slow."""
        from certsoc.drivers.nearby.regularised import has_plain_ray, nearby_answer

        began, numerics = time.monotonic(), self.options.numerics
        if near := nearby_answer(base, gap, numerics, may_climb=within < FLOAT64.distance / 100 or gap < _FINE_GAP):
            with suppress(deadline.GaveUp, InputError), deadline.time_limit(patience(began)):
                exact = self._exact()
                if has_plain_ray(self.problem, exact, within) or not differs(self.problem, exact, near):
                    return exact
            return near
        try:
            return self._exact()
        except (PrecisionRanOut, Stalled, NotConvex) as failure:
            if near := nearby_answer(base, gap, numerics, may_climb=True):
                return near
            raise deadline.GaveUp(f"no answer was found for nearby data, and for the exact data: {failure}") from None
