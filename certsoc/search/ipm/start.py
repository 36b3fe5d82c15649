"""The first iterate of the newton method."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.search.algebra.program import DUAL, PRIMAL, System
from certsoc.search.algebra.scaling import PrecisionLost, Projector
from certsoc.search.ipm.iteration import Iterate, Round

Start: TypeAlias = tuple[Vector | None, Vector | None]  # another solver's x and y, where it gave them
NO_START: Start = (None, None)

_SHIFT = 1.5  # times the largest block: far enough into the cones that the residuals vanish before mu does
_WIDE_SHIFT = 4  # with matrices or a quadratic objective, whose solutions often lie far beyond the first guess
_ENLARGEMENT = 14  # bits
_WARM_MU = 2.0**-20  # beside the product of the two sides' typical sizes
_LEAST_MU = 2.0**-40  # where the given points are both zero on the cones


def first_iterate(system: System, projector: Projector, start: Start = NO_START) -> Iterate:
    program, arithmetic = system.program, system.arithmetic
    e = arithmetic.zeros(program.size)
    e[program.cone] = program.algebra.identity(arithmetic)
    if program.is_homogeneous:
        return Iterate(e, e)
    if any(point is not None for point in start):
        sizes = program.conic.a.shape[::-1]
        x, y = (Vector.zeros(size) if point is None else point for point, size in zip(start, sizes, strict=True))
        z = program.point_in(arithmetic, x, y)
        given = Iterate(z, system.skew(z) + system.q)
        if all(point is not None for point in start) and program.algebra.degree:
            return _recentred(system, given)
    at_centre, origin = Round(system, projector, Iterate(e, e)), arithmetic.zeros(program.size)
    forms: list[Array] = []
    for side in (PRIMAL, DUAL):
        q = system.q
        if side == DUAL and program.is_quadratic:  # the costs are the gradient at the first x
            q = q + system.skew(np.where(program.is_x, forms[PRIMAL], origin))
        size = arithmetic.largest_log2(q[program.y if side == PRIMAL else program.x])
        unit = arithmetic.power_of_two(size if np.isfinite(size) else 0)
        if start[side] is None:  # the shortest solution of this side's equations
            shortest = at_centre.projected(Iterate(origin, origin), side, -q / unit)
            point = at_centre.of_side(side, shortest.z, shortest.s)
        else:
            point = at_centre.of_side(side, given.z, _on_cones(system, given.s)) / unit
        floats = arithmetic.floats(point[program.cone])
        factor = _WIDE_SHIFT if program.has_matrices or program.is_quadratic else _SHIFT
        if not np.isfinite(shift := factor * np.sqrt(program.algebra.sums(floats * floats).max(initial=1.0))):
            raise PrecisionLost
        forms.append((point + e * arithmetic.scalar(shift)) * unit)
    return Iterate(*(arithmetic.trim(at_centre.of_side(side, *forms)) for side in (PRIMAL, DUAL)))


def enlarged(round_: Round, lagging: int) -> Iterate:
    """A new start, deep inside the cones. Steps shrink a side by any factor, but grow it only half a bit at a time."""
    arithmetic, program, iterate = round_.arithmetic, round_.program, round_.iterate
    e = arithmetic.zeros(program.size)
    e[program.cone] = program.algebra.identity(arithmetic)
    shifts = [
        arithmetic.power_of_two(size + 2 + _ENLARGEMENT * (side == lagging)) for side, size in enumerate(round_.sizes)
    ]
    forms = [round_.of_side(side, iterate.z, iterate.s) + e * shift for side, shift in enumerate(shifts)]
    return Iterate(*(arithmetic.trim(round_.of_side(side, *forms)) for side in (PRIMAL, DUAL)))


def _on_cones(system: System, s: Array) -> Array:
    kept = system.arithmetic.zeros(len(s))
    kept[system.program.cone] = s[system.program.cone]
    return kept


def _recentred(system: System, given: Iterate) -> Iterate:
    """The pair with z o s = mu e and the given difference v = z - s, once the two sides have comparable sizes.

    It is z = (v + sqrt(v^2 + 4 mu e)) / 2, which leaves the large eigenvalues of both as they were.
    """
    program, arithmetic, blocks = system.program, system.arithmetic, system.program.algebra
    z, s, is_x = given.z[program.cone], given.s[program.cone], program.is_x[program.cone]
    sizes = np.array([arithmetic.largest_log2(np.where(mask, z, s)) for mask in (is_x, ~is_x)])
    primal, dual = (arithmetic.power_of_two(size) for size in np.where(np.isfinite(sizes), sizes, 0))
    z_unit, s_unit = np.where(is_x, primal, dual), np.where(is_x, dual, primal)
    z, s = arithmetic.floats(z / z_unit) / blocks.stretch, arithmetic.floats(s / s_unit) * blocks.stretch
    v = z - s
    mu = max(_WARM_MU * float(v @ v), abs(float(z @ s)), _LEAST_MU) / blocks.degree
    root = blocks.square_root(blocks.product(v, v) + 4 * mu * blocks.identity(FLOAT64))
    if not np.isfinite(root).all():
        raise PrecisionLost
    iterate = Iterate(given.z.copy(), arithmetic.zeros(program.size))
    iterate.z[program.cone] = arithmetic.from_floats((root + v) / 2 * blocks.stretch) * z_unit
    iterate.s[program.cone] = arithmetic.from_floats((root - v) / 2 / blocks.stretch) * s_unit
    return Iterate(arithmetic.trim(iterate.z), arithmetic.trim(iterate.s))
