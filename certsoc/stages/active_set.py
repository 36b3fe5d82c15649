"""Quadratic programs with linear rows, whose optimum is rational and follows from the active set."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from certsoc.deadline import GaveUp
from certsoc.exact import Matrix, Vector
from certsoc.model.cones import PLUS, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.numerics.arithmetic.dyadic import log2_sizes
from certsoc.search.simplex import solve_lp
from certsoc.search.transforms.face import Reduction
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import Answer

_DIGITS = (10, 20, 40, 100, 300, 1000)  # of the gaps at which the active set is guessed


def decide_exactly(problem: Problem, bounds: Bounds, by_core: Callable[[], Answer]) -> Answer:
    """`by_core` decides the problem to the gap that `bounds` has at the time."""
    conic = conic_of(problem)
    m, n = conic.a.shape
    for digits in _DIGITS:
        with bounds.loosened(Fraction(1, 10**digits)):
            near = by_core()
        if near.certificate.claim != "optimal":
            return near
        assert near.x is not None and near.y is not None
        found = solve_lp(_optimality_conditions(conic, near.x, near.y))
        if found is not None and found.status == "optimal" and found.x is not None:
            x, y = found.x[:n], found.x[n : n + m]
            bounds.add_point(Reduction.of(conic), x)
            bounds.add_multiplier(Reduction.of(conic), Reduction.of(conic.dual), Vector.join([y, x]))
            if answer := bounds.optimal():
                return answer
    raise GaveUp("the active set could not be identified")


def _optimality_conditions(conic: Conic, x: Vector, y: Vector) -> Conic:
    """Linear in (x, y), once each form or its multiplier is held to zero: whichever is the smaller at this pair."""
    assert conic.q is not None
    (m, n), cones = conic.a.shape, conic.cones
    multipliers = Vector.join([conic.gradient(x) - conic.a.T @ y, y])
    is_active, is_proper = log2_sizes(conic.forms(x)) <= log2_sizes(multipliers), cones.kind >= PLUS
    primal = np.where(is_proper & is_active, ZERO, cones.kind)
    dual = np.where(is_proper & ~is_active, ZERO, cones.dual().kind)
    return Conic(
        Matrix.stack([conic.a.placed((m, n + m)), Matrix.beside([conic.q, -conic.a.T])]),
        Vector.join([conic.b, conic.c]),
        Vector.zeros(n + m),
        Cones.linear(np.concatenate([primal[:n], dual[n:]])),
        Cones.linear(np.concatenate([primal[n:], dual[:n]])),
    )
