"""Answers for data near the user's.

A regularised iterate lies inside the cones and nearly meets the equations. So it is exactly feasible, on both sides,
once b and c are shifted by what it violates. Regularisation keeps it from the huge multipliers or variables by which
rounding errors would act as constraints or as freedoms, which makes its value the one that was meant.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.checker.nearby import sizes
from certsoc.exact import Matrix, Rational, Vector, fraction, power_of_two
from certsoc.exact.numerals import rational, rounded
from certsoc.model.certificate import Shift
from certsoc.model.cones import KINDS, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.numerics.arithmetic.dyadic import entry_sizes, log2_of, log2_sizes, on_grid
from certsoc.readers.squares import lifted_point
from certsoc.results.answer import Answer
from certsoc.search.candidate import Candidate, centre_of
from certsoc.search.ipm.precision import Numerics
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.quadratics import Quadratics, reshifted, stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import accepted
from certsoc.stages.regularised_path import regularised_points

_MOST_EFFECT = mpq(1, 4)  # of the value, or of 1 or the largest cost if that is less, that the shift may account for
_NOISE = 46  # bits below the largest entry of its row, from which an entry may be a rounded zero
_LEAST_LIFT = 46  # bits below the largest entry: the smallest raise of a diagonal that float64 can see


def convexified(problem: Problem, within: Fraction) -> Stack:
    """With the diagonal of each quadratic raised, if that is needed and allowed, until it is clearly definite."""
    conic = conic_of(problem)
    rows, cost = sizes(conic)
    limits = {row: rational(within) * (cost if row < 0 else rows.at(row)) for row in conic.quadratics}
    lifts = Vector.of(_lift(q, limits[row]) for row, q in conic.quadratics.items())
    shift = Shift(Vector.zeros(len(conic.b)), Vector.zeros(len(conic.c)), lifts)
    return stack_for(problem, Shifted.of(conic, shift, within))


def _lift(q: Matrix, limit: Rational) -> Rational:
    from certsoc.numerics.linalg.convexity import least_lift

    return least_lift(q, q.entries.largest() * power_of_two(-_LEAST_LIFT), limit)


def nearby_answer(base: Stack, gap: Fraction, numerics: Numerics, *, may_climb: bool) -> Answer | None:
    """`base` holds the distance that is allowed, and any part of the shift that is already chosen."""
    conic = base.conic
    if answer := _along_path(base, conic, gap, numerics, may_climb):
        return answer
    # An entry such as cos(pi/2) = 6e-17 can pass for one in other units, and then acts as a constraint after all.
    is_noise = entry_sizes(conic.a) < log2_sizes(conic.a.largest_by_row())[conic.a.row] - _NOISE
    return (
        _along_path(base, replace(conic, a=conic.a.keep(~is_noise)), gap, numerics, False) if is_noise.any() else None
    )


def _along_path(base: Stack, conic: Conic, gap: Fraction, numerics: Numerics, may_climb: bool) -> Answer | None:
    m = len(conic.b)
    for found in regularised_points(base, conic, gap, numerics, may_climb):
        assert found.point is not None and found.multipliers is not None
        if answer := shifted_to(base, found.point, found.multipliers[:m], found.multipliers[m:], gap):
            return None if hangs_on_shift(base.problem, answer) else answer
    return None


def hangs_on_shift(problem: Problem, answer: Answer) -> bool:
    """A raised diagonal stops even a plainly unbounded objective, at a value that only the raise explains.

    The raise then accounts for much of the value, or its gradient holds off much of the objective's.
    """
    x, y, shift, bound = answer.x, answer.y, answer.certificate.shift, answer.certificate.upper
    if x is None or y is None or shift is None or bound is None:
        return False
    conic = conic_of(problem)
    gradient = Vector.zeros(len(x))  # that the raises add to the Lagrangian
    for (row, q), lift in zip(conic.quadratics.items(), shift.diagonals.rationals(), strict=True):
        raised = np.unique(q.row)
        gradient += x[raised].scatter(raised, len(x)) * (lift * (1 if row < 0 else abs(y.at(row))))
    if abs(shift.c.dot(x)) + gradient.dot(x) / 2 > _MOST_EFFECT * value_scale(problem, bound):
        return True
    # The threshold lies halfway, in digits, between an error in the costs and the costs themselves.
    costs = max(sizes(conic)[1], conic.gradient(x).largest())
    return bool(gradient.largest() ** 2 > rational(answer.certificate.within) * costs**2)


def has_plain_ray(problem: Problem, answer: Answer, within: Fraction) -> bool:
    """Whether the objective improves along the answer's ray for all costs within the distance."""
    if (ray := answer.certificate.ray) is None or answer.certificate.directions:
        return False
    conic, direction = conic_of(problem), centre_of(ray)[: problem.shape[1]]
    return bool(-conic.c.dot(direction) > rational(within) * sizes(conic)[1] * sum(abs(direction).rationals()))


def value_scale(problem: Problem, value: Fraction) -> Rational:
    """What a change of this value is measured against: itself without the constant, or the costs if it is near 0."""
    return max(abs(rational(value - problem.constant)), min(1, sizes(conic_of(problem))[1]))


def shifted_to(base: Stack, x: Vector, y: Vector, p: Vector, gap: Fraction) -> Answer | None:
    """The checked answer for the data that make x feasible, and y too with the objective's tangent at p."""
    conic, n = base.conic, base.problem.shape[1]
    x, shift = shift_for_point(base, x)
    if not conic.has_objective:
        return accepted(reshifted(base, shift), Candidate("feasible", x=x))
    y = _with_squares_balanced(base, y + repair(conic.rows.dual(), y))
    costs = repair(conic.variables.dual(), conic.gradient(p) - conic.a.T @ y)
    bounds = Bounds(reshifted(base, replace(shift, c=shift.c + costs[:n])), gap)
    bounds.add(x, y if conic.q is None else Vector.join([y, p]))
    return bounds.optimal()


def shift_for_point(base: Stack, x: Vector) -> tuple[Vector, Shift]:
    """The point in the posed problem, moved into the cones of the variables, and the shift that makes it feasible."""
    conic, (m, n) = base.conic, base.problem.shape
    x = lifted_point(base[Quadratics].squares, x[:n] + repair(conic.variables[:n], x[:n]))
    return x, replace(base[Shifted].shift, b=base[Shifted].shift.b + repair(conic.rows, conic.a @ x + conic.b)[:m])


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


def repair(cones: Cones, values: Vector) -> Vector:
    """A short vector that brings the values into the cones: to zero if linear, and else along the identity."""
    outside = cones.position(values.num) < 0
    linear = Vector(np.where(cones.spread(outside) & ~cones.curved, -values.num, 0), values.den)
    amounts = [0] * len(outside)
    for block in np.flatnonzero(outside & cones.curved[cones.starts]).tolist():
        span = slice(cones.starts[block], cones.starts[block] + cones.sizes[block])
        amounts[block] = power_of_two(
            int(log2_of(KINDS[cones.kind[span.start]].shortfall(values[span].rationals())) + 2)
        )
    return linear + Vector.of(amounts)[cones.block] * Vector(cones.signs.astype(object))


def distance(conic: Conic, shift: Shift) -> Fraction:
    """The least `within` of two digits that allows the shift."""
    rows, cost = sizes(conic)
    moved = shift.b.nonzero()
    shares = [
        max(abs(shift.b[moved].rationals()) / rows[moved].rationals(), default=0),
        shift.c.largest() / (cost or 1),
    ]
    for row, lift in zip(conic.quadratics, shift.diagonals.rationals(), strict=True):
        shares.append(lift / (cost if row < 0 else rows.at(row)))
    return fraction(rounded(max(shares), 2, up=True))
