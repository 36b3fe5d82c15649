"""Linear programs, and quadratic ones with linear rows, whose optimum is rational and can be had exactly."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from certsoc.deadline import GaveUp
from certsoc.exact import Vector
from certsoc.model.cones import PLUS, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic.integers import log2_sizes
from certsoc.results.answer import Answer
from certsoc.results.findings.search import Undecided
from certsoc.search.candidate import Candidate
from certsoc.search.simplex import solve_lp
from certsoc.search.transforms.builder import Builder
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import accepted

# Of the gaps at which the optimal face of a linear program is guessed, and the active set of a quadratic one.
_LINEAR_DIGITS, _QUADRATIC_DIGITS = (9, 20, 60, 200, 600, 2000), (10, 20, 40, 100, 300, 1000)


def by_simplex(bounds: Bounds, near: tuple[Vector, Vector] | None = None) -> Answer | None:
    """From a basis that HiGHS guesses, or from an accurate x and y."""
    if (found := solve_lp(bounds.conic, near)) is None:
        return None
    if found.claim != "optimal":
        return accepted(bounds.stack, found)
    if not bounds.conic.has_objective:
        return accepted(bounds.stack, Candidate("feasible", x=found.x))
    bounds.add(found.x, found.y)
    return bounds.optimal()


def by_crossover(bounds: Bounds, decide: Callable[[], Answer]) -> Answer:
    """From ever more accurate points. `decide` finds them, to the gap that `bounds` has at the time."""
    is_linear = bounds.conic.q is None
    for digits in _LINEAR_DIGITS if is_linear else _QUADRATIC_DIGITS:
        with bounds.loosened(Fraction(1, 10**digits)):
            near = decide()
        if near.certificate.claim != "optimal":
            return near
        assert near.x is not None and near.y is not None
        if answer := bounds.optimal() or (by_simplex if is_linear else _on_active_set)(bounds, (near.x, near.y)):
            return answer
    raise GaveUp(Undecided.NO_OPTIMAL_FACE() if is_linear else Undecided.NO_ACTIVE_SET())


def _on_active_set(bounds: Bounds, near: tuple[Vector, Vector]) -> Answer | None:
    found, n = solve_lp(_optimality_conditions(bounds.conic, *near)), len(bounds.conic.c)
    if found is None or found.claim != "optimal" or found.point is None:
        return None
    x, y = found.point[:n], found.point[n:]
    bounds.add(x, Vector.join([y, x]))
    return bounds.optimal()


def _optimality_conditions(conic: Conic, near_x: Vector, near_y: Vector) -> Conic:
    """Linear in (x, y), once each form or its multiplier is held to zero: whichever is the smaller at this pair."""
    assert conic.q is not None
    n, cones = len(conic.c), conic.cones
    multipliers = Vector.join([conic.gradient(near_x) - conic.a.T @ near_y, near_y])
    is_active, is_proper = log2_sizes(conic.forms(near_x)) <= log2_sizes(multipliers), cones.kind >= PLUS
    primal = Cones.linear(np.where(is_proper & is_active, ZERO, cones.kind))
    dual = Cones.linear(np.where(is_proper & ~is_active, ZERO, cones.dual().kind))
    builder = Builder()
    x, y = builder.variables(primal[:n]), builder.variables(dual[n:])
    builder.constrain(x.mapped(conic.a) + conic.b, primal[n:])
    builder.constrain(x.mapped(conic.q) - y.mapped(conic.a.T) + conic.c, dual[:n])
    return builder.built().conic
