"""Decides a program: optimal, feasible, infeasible or unbounded.

Most programs have interior points on both sides once the plain faces are gone, and go straight to their optimum. For
the others, the primal is reduced until it has an interior point, and then its dual. After that there is no duality gap
and both optima are attained.
"""

from __future__ import annotations

from contextlib import suppress

from certsoc.cones import LORENTZ
from certsoc.conic import Conic
from certsoc.core.ladder import PrecisionRanOut
from certsoc.core.start import NO_START, Start
from certsoc.deadline import GaveUp
from certsoc.problem import Problem, conic_of
from certsoc.solve import rays
from certsoc.solve.answer import Answer, accepted, required
from certsoc.solve.bounds import Bounds
from certsoc.solve.faces import Reduction
from certsoc.solve.optimum import Optimisation, Pair
from certsoc.solve.options import Options
from certsoc.solve.published import PROCEDURES
from certsoc.solve.reduce import Inside, fully_reduced, reduced_once
from certsoc.solve.two_phase import second_phase

_DIRECT_ATTEMPTS = 2  # before any hidden face is found, and after the first


def is_linear(conic: Conic) -> bool:
    return bool((conic.cones.kind < LORENTZ).all())


def decide(problem: Problem, bounds: Bounds, options: Options, start: Start = NO_START) -> Answer:
    """`bounds` keeps whatever was proved, should this raise `GaveUp`."""
    if is_linear(conic_of(problem)):
        from certsoc.solve.vertex import decide_linear

        return decide_linear(problem, bounds, options, lambda: _decide(problem, bounds, options, start))
    return _decide(problem, bounds, options, start)


def _decide(problem: Problem, bounds: Bounds, options: Options, start: Start) -> Answer:
    conic = conic_of(problem)
    has_objective = bool(conic.c.nonzero().any())
    attempts = _DIRECT_ATTEMPTS if has_objective and options.method not in PROCEDURES else 0
    primal, inside = Reduction.of(conic).presolved(), None
    while inside is None:
        if primal.farkas is not None:
            return required(rays.infeasible(problem, primal, options))
        if attempts and (dual := Reduction.of(primal.conic.dual).presolved()).farkas is None:
            optimisation = Optimisation(Pair(primal, dual), bounds, options)
            if answer := optimisation.attempt(start):
                return answer
            attempts, start = attempts - 1, optimisation.nearly_optimal()
        try:
            primal, inside = reduced_once(primal, options)
        except PrecisionRanOut as failure:
            if has_objective:
                with suppress(GaveUp):
                    _reduced_dual(primal, bounds, options)
            raise _no_face(failure, "the feasible set") from None
    if not has_objective:
        return required(
            accepted(problem, "feasible", x=primal.point(inside.witness), near=(primal.x(inside.near), None))
        )
    return required(_with_interior(problem, primal, inside, bounds, options))


def _with_interior(
    problem: Problem, primal: Reduction, inside: Inside, bounds: Bounds, options: Options
) -> Answer | None:
    bounds.add_point(primal, inside.witness)
    try:
        dual = _reduced_dual(primal, bounds, options)
    except PrecisionRanOut as failure:
        raise _no_face(failure, "the set of multipliers") from None
    if dual.farkas is not None:
        return rays.unbounded(problem, primal, inside, dual, options)
    if answer := bounds.optimal():
        return answer
    if options.method in PROCEDURES:
        return second_phase(Pair(primal, dual), bounds, options)
    return Optimisation(Pair(primal, dual), bounds, options).finish()


def _reduced_dual(primal: Reduction, bounds: Bounds, options: Options) -> Reduction:
    dual, inside = fully_reduced(Reduction.of(primal.conic.dual), options)
    if inside is not None:
        bounds.add_multiplier(primal, dual, inside.witness)
    return dual


def _no_face(failure: PrecisionRanOut, name: str) -> PrecisionRanOut:
    return PrecisionRanOut(
        f"{name} shows neither an interior point nor a rational face (it may be irrational): {failure}"
    )
