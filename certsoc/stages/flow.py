"""Decides a program: optimal, feasible, infeasible or unbounded.

Most programs have interior points on both sides once the plain faces are gone, and go straight to their optimum. For
the others, the primal is reduced until it has an interior point, and then its dual. After that there is no duality gap
and both optima are attained.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from certsoc.deadline import GaveUp
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.paper.section5_main_algorithm import PROCEDURES
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.ipm.start import NO_START, Start
from certsoc.search.transforms.face import Reduction
from certsoc.stages import rays
from certsoc.stages.bounds import Bounds
from certsoc.stages.central_path import Optimisation, Pair
from certsoc.stages.checked import Answer, accepted, required
from certsoc.stages.facial_reduction import Inside, fully_reduced, reduced_once
from certsoc.stages.options import Options
from certsoc.stages.paper_appendix import second_phase

_DIRECT_ATTEMPTS = 2  # before any hidden face is found, and after the first


def is_linear(conic: Conic) -> bool:
    return not (conic.cones.curved.any() or conic.quadratics)


def has_rational_optimum(conic: Conic) -> bool:
    return not (conic.cones.curved.any() or conic.quadratic_rows)


def decide(problem: Problem, bounds: Bounds, options: Options, start: Start = NO_START) -> Answer:
    """`bounds` keeps whatever was proved, should this raise `GaveUp`."""
    if is_linear(conic_of(problem)):
        from certsoc.stages.vertex import decide_linear

        return decide_linear(problem, bounds, options, lambda: _Flow(problem, bounds, options, start).answer())
    if not bounds.gap:
        from certsoc.stages.active_set import decide_exactly

        newton = replace(options, method="newton")
        return decide_exactly(problem, bounds, lambda: _Flow(problem, bounds, newton, start).answer())
    return _Flow(problem, bounds, options, start).answer()


class _Flow:
    def __init__(self, problem: Problem, bounds: Bounds, options: Options, start: Start) -> None:
        self.problem, self.bounds, self.options, self.start = problem, bounds, options, start
        self.has_objective = conic_of(problem).has_objective
        self.attempts = _DIRECT_ATTEMPTS if self.has_objective and options.method not in PROCEDURES else 0
        self.optimisation: Optimisation | None = None

    def answer(self) -> Answer:
        primal, inside = Reduction.of(conic_of(self.problem)).presolved(), None
        while inside is None:
            if primal.farkas is not None:
                return required(rays.infeasible(self.problem, primal, self.options))
            if answer := self._try_directly(primal):
                return answer
            primal, inside = self._reduce_primal(primal)
        if not self.has_objective:
            x, near = primal.point(inside.witness), primal.x(inside.near)
            return required(accepted(self.problem, "feasible", x=x, near=(near, None)))
        self.bounds.add_point(primal, inside.witness)
        dual = self._reduce_dual(primal)
        if dual.farkas is not None:
            return required(rays.unbounded(self.problem, primal, inside, dual, self.options))
        return required(self.bounds.optimal() or self._optimise(primal, dual))

    def _try_directly(self, primal: Reduction) -> Answer | None:
        """Follows the central path in the hope that both sides have an interior."""
        if not self.attempts or primal.dual.farkas is not None:
            return None
        self.optimisation = Optimisation(Pair(primal, primal.dual), self.bounds, self.options)
        if answer := self.optimisation.attempt(self.start):
            return answer
        self.attempts, self.start = self.attempts - 1, self.optimisation.nearly_optimal()
        return None

    def _reduce_primal(self, primal: Reduction) -> tuple[Reduction, Inside | None]:
        """Finds an interior point, or one more face."""
        try:
            return reduced_once(primal, self.options)
        except PrecisionRanOut as failure:
            if self.has_objective:
                with suppress(GaveUp):
                    self._reduce_dual(primal)  # for the sake of one bound
            raise _no_face(failure, "the feasible set") from None

    def _reduce_dual(self, primal: Reduction) -> Reduction:
        """Until it has an interior point, which gives a first bound, or is empty."""
        try:
            dual, inside = fully_reduced(primal.dual, self.options)
        except PrecisionRanOut as failure:
            raise _no_face(failure, "the set of multipliers") from None
        if inside is not None:
            self.bounds.add_multiplier(primal, dual, inside.witness)
        return dual

    def _optimise(self, primal: Reduction, dual: Reduction) -> Answer | None:
        """With interior points on both sides, and as much precision as it takes."""
        if self.options.method in PROCEDURES:
            return second_phase(Pair(primal, dual), self.bounds, self.options)
        tried, pair = self.optimisation, Pair(primal, dual, is_thorough=True)
        is_same = tried is not None and tried.pair.primal is primal and tried.pair.dual is dual
        if tried is not None and is_same and (tried.pair.sharpened.count == pair.sharpened.count):
            return tried.finish()
        return Optimisation(pair, self.bounds, self.options).finish()


def _no_face(failure: PrecisionRanOut, name: str) -> PrecisionRanOut:
    return PrecisionRanOut(
        f"{name} shows neither an interior point nor a rational face (it may be irrational): {failure}"
    )
