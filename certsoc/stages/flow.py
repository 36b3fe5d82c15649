"""Decides a program: optimal, feasible, infeasible or unbounded.

Most programs have interior points on both sides once the plain faces are gone, and go straight to their optimum. For
the others, the primal is reduced until it has an interior point, and then its dual. After that there is no duality gap
and both optima are attained.
"""

from contextlib import suppress
from dataclasses import replace

from certsoc.deadline import GaveUp
from certsoc.model.conic import Conic
from certsoc.paper.section5_main_algorithm import PROCEDURES
from certsoc.results.answer import Answer
from certsoc.results.findings.search import Undecided, cause_of
from certsoc.results.statistics import current
from certsoc.search.candidate import Candidate
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.ipm.start import NO_START, Start
from certsoc.search.transforms.face import Reduction
from certsoc.search.transforms.preconditioning import Preconditioning
from certsoc.stages.bounds import Bounds
from certsoc.stages.central_path import Optimisation
from certsoc.stages.checked import accepted, required
from certsoc.stages.facial_reduction import fully_reduced, infeasible, reduced_once, unbounded
from certsoc.stages.options import Options
from certsoc.stages.pair import Pair
from certsoc.stages.paper_appendix import second_phase

_DIRECT_ATTEMPTS = 2  # before any hidden face is found, and after the first


def is_linear(conic: Conic) -> bool:
    return not (conic.cones.curved.any() or conic.quadratics)


def has_rational_optimum(conic: Conic) -> bool:
    return not (conic.cones.curved.any() or conic.quadratic_rows)


def decide(bounds: Bounds, options: Options, start: Start = NO_START) -> Answer:
    """The program of `bounds`, which keeps whatever was proved should this raise `GaveUp`."""
    is_lp = is_linear(bounds.conic)
    if is_lp and options.method == "auto" and options.numerics.arithmetic == "auto":
        from certsoc.stages.exact_optimum import by_simplex

        if answer := by_simplex(bounds):
            current().method = "simplex"
            return answer
    if bounds.gap:
        return _Flow(bounds, options, start).answer()
    from certsoc.stages.exact_optimum import by_crossover

    options = options if is_lp else replace(options, method="newton")
    return by_crossover(bounds, lambda: _Flow(bounds, options, start).answer())


class _Flow:
    def __init__(self, bounds: Bounds, options: Options, start: Start) -> None:
        self.stack, self.bounds, self.options, self.start = bounds.stack, bounds, options, start
        self.has_objective = bounds.conic.has_objective
        self.attempts = _DIRECT_ATTEMPTS if self.has_objective and options.method not in PROCEDURES else 0
        self.optimisation: Optimisation | None = None

    def answer(self) -> Answer:
        primal, inside = Reduction.of(self.stack.conic).presolved(), None
        while inside is None:
            if primal.farkas is not None:
                return required(infeasible(self.stack, primal, self.options))
            if answer := self._try_directly(primal):
                return answer
            primal, inside = self._reduce_primal(primal)
        if not self.has_objective:
            return required(accepted(self.stack.then(primal), replace(inside, claim="feasible")))
        self.bounds.add(inside.x, on=self.stack.then(primal))
        dual = self._reduce_dual(primal)
        if dual.farkas is not None:
            return required(unbounded(self.stack, primal, inside, dual, self.options))
        return required(self.bounds.optimal() or self._optimise(primal, dual))

    def _try_directly(self, primal: Reduction) -> Answer | None:
        """Follows the central path in the hope that both sides have an interior."""
        if not self.attempts or primal.presolved_dual.farkas is not None:
            return None
        self.optimisation = Optimisation(Pair(self.stack, primal, primal.presolved_dual), self.bounds, self.options)
        if answer := self.optimisation.attempt(self.start):
            return answer
        self.attempts, self.start = self.attempts - 1, self.optimisation.nearly_optimal()
        return None

    def _reduce_primal(self, primal: Reduction) -> tuple[Reduction, Candidate | None]:
        """Finds an interior point, or one more face."""
        try:
            return reduced_once(primal, self.options)
        except PrecisionRanOut as failure:
            if self.has_objective:
                with suppress(GaveUp):
                    self._reduce_dual(primal)  # for the sake of one bound
            raise PrecisionRanOut(Undecided.NO_PRIMAL_FACE(cause=cause_of(failure))) from None

    def _reduce_dual(self, primal: Reduction) -> Reduction:
        """Until it has an interior point, which gives a first bound, or is empty."""
        try:
            dual, inside = fully_reduced(primal.presolved_dual, self.options)
        except PrecisionRanOut as failure:
            raise PrecisionRanOut(Undecided.NO_DUAL_FACE(cause=cause_of(failure))) from None
        if inside is not None:
            self.bounds.add(y=inside.x, on=Pair(self.stack, primal, dual).on_faces)
        return dual

    def _optimise(self, primal: Reduction, dual: Reduction) -> Answer | None:
        """With interior points on both sides, and as much precision as it takes."""
        if self.options.method in PROCEDURES:
            return second_phase(Pair(self.stack, primal, dual), self.bounds, self.options)
        tried, pair = self.optimisation, Pair(self.stack, primal, dual, is_thorough=True)
        if tried is not None and tried.pair.primal is primal and tried.pair.dual is dual:
            before, now = (each.preconditioned[Preconditioning].count for each in (tried.pair, pair))
            if before == now:
                return tried.finish()
        return Optimisation(pair, self.bounds, self.options).finish()
