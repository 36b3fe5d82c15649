"""From the user's question about an optimal value to the problems that flow.py decides: exact, nearby or uncertain."""

from fractions import Fraction
from typing import Any

from certsoc.drivers.nearby.sensitivity import sensitivity_cautions
from certsoc.drivers.running import run
from certsoc.errors import InputError
from certsoc.model.problem import Problem, conic_of
from certsoc.paper.section5_main_algorithm import PROCEDURES
from certsoc.results.answer import Answer
from certsoc.results.findings.nearby import Caution
from certsoc.results.findings.search import Undecided, cause_of
from certsoc.results.result import Result
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.ipm.start import NO_START, Start
from certsoc.search.transforms.data import Uncertain
from certsoc.search.transforms.quadratics import Quadratics, stack_for
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import advice
from certsoc.stages.flow import decide, has_rational_optimum
from certsoc.stages.options import Options, number, require_second_order, share

DEFAULT_GAP = Fraction(1, 10**6)
_FINE_GAP = Fraction(1, 10**10)  # below which the slack of squares from a float factor would be felt


def solve_from(
    problem: Problem, options: Options, start: Start = NO_START, *, gap: Any, within: Any = None, robust: Any = None
) -> Result:
    """Integrality is ignored. A gap of None is the default one, and more digits while they are cheap."""
    require_second_order(problem, options.method)
    search = _Optimum(problem, options, start, gap, within, robust)
    return run(search.answer, options, search.salvaged)


class _Optimum:
    def __init__(self, problem: Problem, options: Options, start: Start, gap: Any, within: Any, robust: Any) -> None:
        self.problem, self.options, self.start, self.wants_digits = problem, options, start, gap is None
        self.gap = DEFAULT_GAP if gap is None else number(gap, "gap", at_least=0)
        self.within, self.robust = share(within, "within"), share(robust, "robust")
        if self.within and self.robust:
            raise InputError("within and robust cannot be combined: one is about some nearby data, and one about all")
        if not self.gap and self.robust:
            raise InputError("a gap of 0 cannot hold for all nearby data; give a larger gap with robust")
        if not self.gap and not has_rational_optimum(conic_of(problem)):
            raise InputError("a gap of 0 needs a linear program or a QP with linear rows: others may be irrational")
        self._bounds: Bounds | None = None

    def answer(self) -> Answer:
        if self.robust:
            from certsoc.drivers.robust import decide_robustly

            return decide_robustly(self._new_bounds(), self.options)
        if self.within:
            return self._within(self.within)
        try:
            return self._exact()
        except PrecisionRanOut as failure:
            raise PrecisionRanOut(Undecided.MAYBE_ROUNDED(cause=cause_of(failure))) from None

    def salvaged(self) -> Answer | None:
        """Whichever bounds were proved before the search gave up."""
        return None if self._bounds is None else self._bounds.salvaged()

    def _new_bounds(self) -> Bounds:
        """The paper's method takes no quadratic objective as it is."""
        options, data = self.options, Uncertain(conic_of(self.problem), self.robust) if self.robust else None
        by_paper = options.method in PROCEDURES and bool(self.gap)
        stack = stack_for(self.problem, data, exact=options.exact or self.gap < _FINE_GAP, objective_too=by_paper)
        _ = stack[Quadratics].convexity  # a matrix that is not convex is refused before any search
        self._bounds = Bounds(stack, self.gap, options.exact, wants_digits=self.wants_digits)
        return self._bounds

    def _exact(self) -> Answer:
        bounds = self._new_bounds()
        x, y = bounds.stack[Quadratics].extended(*self.start)
        return decide(bounds, self.options, (x, y and y[: len(bounds.conic.b)]))

    def _within(self, within: Fraction) -> Answer:
        from certsoc.drivers.nearby.shifts import convexified
        from certsoc.drivers.nearby.strategies import WITHIN, Question, best_answer

        base = convexified(self.problem, within)
        _ = base[Quadratics].convexity  # refused if that is not enough
        answer, findings = best_answer(WITHIN, Question(base, self.gap or DEFAULT_GAP, self.options, self._exact))
        with advice("measuring how far errors in the data move the value") as lapse:
            findings += sensitivity_cautions(answer, within)
        if not self.gap and answer.certificate.claim == "optimal-nearby":
            findings.append(Caution.GAP_NOT_ZERO())
        return answer.noting(*findings, *lapse)
