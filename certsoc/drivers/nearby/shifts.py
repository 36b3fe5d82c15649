"""Shifts the data to a given point and multipliers.

A pair that lies inside the cones and nearly meets the equations is exactly feasible, on both sides, once b and c are
shifted by what it violates.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.checker.nearby import shifted, sizes
from certsoc.drivers.nearby.sensitivity import value_scale
from certsoc.exact import Vector, power_of_two
from certsoc.exact.numerals import rational
from certsoc.model.certificate import Shift
from certsoc.model.cones import KINDS, Cones
from certsoc.model.problem import Problem, conic_of
from certsoc.numerics.arithmetic.integers import log2_of, on_grid
from certsoc.numerics.margins import shortfall
from certsoc.numerics.squares import lifted_point
from certsoc.results.answer import Answer
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.quadratics import Quadratics, reshifted, stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import accepted

_MOST_EFFECT = mpq(1, 4)  # of the value, or of 1 or the largest cost if that is less, that the shift may account for
_LEAST_DIAGONAL_SHIFT = power_of_two(-46)  # of the largest entry: the smallest that float64 can see


def convexified(problem: Problem, within: Fraction) -> Stack:
    """With the diagonal of each quadratic shifted, if that is needed and allowed, until it is clearly definite."""
    conic, diagonals = conic_of(problem), []
    rows, cost = sizes(conic)
    for row, q in conic.quadratics.items():
        from certsoc.numerics.linalg.convexity import least_diagonal_shift

        most = rational(within) * (cost if row < 0 else rows.at(row))
        diagonals.append(least_diagonal_shift(q, q.entries.largest() * _LEAST_DIAGONAL_SHIFT, most))
    shift = Shift(Vector.zeros(len(conic.b)), Vector.zeros(len(conic.c)), Vector.of(diagonals))
    return stack_for(problem, Shifted(shifted(conic, shift), shift, within))


def shifted_to(base: Stack, x: Vector, y: Vector, p: Vector, gap: Fraction) -> Answer | None:
    """The checked answer for the data that make x feasible, and y too with the objective's tangent at p."""
    conic, n = base.conic, base.problem.shape[1]
    x, shift = shift_for_point(base, x)
    if not conic.has_objective:
        return accepted(reshifted(base, shift), Candidate("feasible", x=x))
    y = _with_squares_balanced(base, y + _repair(conic.rows.dual(), y))
    costs = _repair(conic.variables.dual(), conic.gradient(p) - conic.a.T @ y)
    bounds = Bounds(reshifted(base, replace(shift, c=shift.c + costs[:n])), gap)
    bounds.add(x, y if conic.q is None else Vector.join([y, p]))
    return bounds.optimal()


def shift_for_point(base: Stack, x: Vector) -> tuple[Vector, Shift]:
    """The point in the extended formulation, moved into its cones, and the shift that makes it feasible."""
    conic, (m, n) = base.conic, base.problem.shape
    x = lifted_point(base[Quadratics].squares, x[:n] + _repair(conic.variables[:n], x[:n]))
    return x, replace(base[Shifted].shift, b=base[Shifted].shift.b + _repair(conic.rows, conic.a @ x + conic.b)[:m])


def _with_squares_balanced(base: Stack, y: Vector) -> Vector:
    """The cost of a square's variable cannot shift, so its cone's multiplier (u, v, t) takes the u that balances."""
    start = base.problem.shape[0]
    parts = [y[:start]]
    for part in base[Quadratics].squares:
        cone, u = y[start : (start := start + 3 * len(part.weights))], 1 if part.row < 0 else abs(y.at(part.row))
        t = cone[2::3]
        if not u:  # the row is idle, and so are its squares
            parts.append(Vector.zeros(len(cone)))
            continue
        unit = int(log2_of(t.largest() ** 2 / u or 1)) - 64
        v = on_grid(t * t * (1 / (2 * rational(u))), unit) + Vector.of([power_of_two(unit)] * len(t))
        parts.append(Vector.join([Vector.of([u] * len(t)), v, t])[np.arange(len(cone)).reshape(3, -1).T.ravel()])
    return Vector.join(parts)


def _repair(cones: Cones, values: Vector) -> Vector:
    """A short vector that brings the values into the cones: to zero if linear, and else along the identity."""
    outside = cones.position(values.num) < 0
    linear = Vector(np.where(cones.spread(outside) & ~cones.curved, -values.num, 0), values.den)
    amounts = [0] * len(outside)
    for block in np.flatnonzero(outside & cones.curved[cones.starts]).tolist():
        span = slice(cones.starts[block], cones.starts[block] + cones.sizes[block])
        needed = shortfall(KINDS[cones.kind[span.start]], values[span].rationals())
        amounts[block] = power_of_two(int(log2_of(needed) + 2))
    return linear + along_identity(cones, Vector.of(amounts)[cones.block])


def along_identity(cones: Cones, amounts: Vector) -> Vector:
    """A move into the first cones, by an amount for each coordinate. It is 0 on equations and free coordinates."""
    return amounts * Vector(cones.centre[: len(amounts)].astype(object))


def is_due_to_shift(answer: Answer) -> bool:
    """A diagonal shift stops even a plainly unbounded objective, at a value that only the shift explains.

    It then accounts for much of the value, or its gradient holds off much of the objective's.
    """
    x, y, shift, bound = answer.x, answer.y, answer.certificate.shift, answer.certificate.upper
    if x is None or y is None or shift is None or bound is None:
        return False
    conic = conic_of(answer.problem)
    gradient = Vector.zeros(len(x))  # that the diagonal shifts add to the Lagrangian
    for (row, q), amount in zip(conic.quadratics.items(), shift.diagonals.rationals(), strict=True):
        used = np.unique(q.row)
        gradient += x[used].scatter(used, len(x)) * (amount * (1 if row < 0 else abs(y.at(row))))
    if abs(shift.c.dot(x)) + gradient.dot(x) / 2 > _MOST_EFFECT * value_scale(answer.problem, bound):
        return True
    # The threshold lies halfway, in digits, between an error in the costs and the costs themselves.
    costs = max(sizes(conic)[1], conic.gradient(x).largest())
    return bool(gradient.largest() ** 2 > rational(answer.certificate.within) * costs**2)
