"""The first iterate of the interior-point method."""

from typing import TypeAlias

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import DUAL, PRIMAL, System
from certsoc.search.ipm.iteration import Iterate, Iteration
from certsoc.search.ipm.kkt.solver import KktSolver

Start: TypeAlias = tuple[Vector | None, Vector | None]  # another solver's x and y, where it gave them
NO_START: Start = (None, None)

_QUADRATIC_SHIFT = 4  # the least `start_shift` with a quadratic objective, whose solution often lies far away
_ENLARGEMENT = 14  # bits
_WARM_MU = 2.0**-20  # beside the product of the two sides' typical sizes
_LEAST_MU = 2.0**-40  # where the given points are both zero on the cones


def first_iterate(system: System, kkt: KktSolver, start: Start) -> Iterate:
    program, arithmetic = system.program, system.arithmetic
    e = system.padded(program.cone.central_point(arithmetic))
    if program.is_homogeneous:
        return Iterate(e, e)
    if any(point is not None for point in start):
        sizes = program.conic.a.shape[::-1]
        x, y = (Vector.zeros(size) if point is None else point for point, size in zip(start, sizes, strict=True))
        z = program.point_in(arithmetic, x, y)
        given = Iterate(z, system.skew(z) + system.q)
        if all(point is not None for point in start) and program.cone.degree:
            return _recentred(system, given)
    at_centre, origin = Iteration(system, kkt, Iterate(e, e)), arithmetic.zeros(program.size)
    forms: list[Array] = []
    for side in (PRIMAL, DUAL):
        q = system.q
        if side == DUAL and program.is_quadratic:  # the costs are the gradient at the first x
            q = q + system.skew(np.where(program.is_x, forms[PRIMAL], origin))
        size = arithmetic.largest_log2(q[program.y if side == PRIMAL else program.x])
        unit = arithmetic.power_of_two(size if np.isfinite(size) else 0)
        if start[side] is None:  # the shortest solution of this side's equations
            shortest = at_centre.projected(Iterate(origin, origin), side, -q / unit)
            point = program.of_side(side, *shortest)
        else:
            point = program.of_side(side, given.z, system.padded(given.s[program.in_cone])) / unit
        floats = arithmetic.floats(point[program.in_cone])
        factor = max(program.cone.start_shift, _QUADRATIC_SHIFT if program.is_quadratic else 0)
        if not np.isfinite(shift := factor * np.sqrt(program.cone.sums(floats * floats).max(initial=1.0))):
            raise PrecisionLost
        forms.append((point + e * arithmetic.scalar(shift)) * unit)
    return Iterate(*(arithmetic.trim(program.of_side(side, *forms)) for side in (PRIMAL, DUAL)))


def enlarged(iteration: Iteration, too_small: int) -> Iterate:
    """A new start, far inside the cones. Steps shrink a side by any factor, but grow it only half a bit at a time."""
    arithmetic, program, forms = iteration.arithmetic, iteration.program, []
    e = iteration.system.padded(program.cone.central_point(arithmetic))
    for side, size in enumerate(iteration.sizes):
        shift = arithmetic.power_of_two(size + 2 + (_ENLARGEMENT if side == too_small else 0))
        forms.append(program.of_side(side, *iteration.iterate) + e * shift)
    return Iterate(*(arithmetic.trim(program.of_side(side, *forms)) for side in (PRIMAL, DUAL)))


def _recentred(system: System, given: Iterate) -> Iterate:
    """The central pair with the given difference z - s, once the two sides have comparable sizes.

    That leaves the large parts of both as they were.
    """
    program, arithmetic, cone = system.program, system.arithmetic, system.program.cone
    z, s, is_x = given.z[program.in_cone], given.s[program.in_cone], program.is_x[program.in_cone]
    sizes = np.array([arithmetic.largest_log2(np.where(mask, z, s)) for mask in (is_x, ~is_x)])
    primal, dual = (arithmetic.power_of_two(size) for size in np.where(np.isfinite(sizes), sizes, 0))
    z_unit, s_unit = np.where(is_x, primal, dual), np.where(is_x, dual, primal)
    z, s = arithmetic.floats(z / z_unit) / cone.stretch, arithmetic.floats(s / s_unit) * cone.stretch
    v = z - s
    mu = max(_WARM_MU * float(v @ v), abs(float(z @ s)), _LEAST_MU) / cone.degree
    z, s = cone.central_pair(v, mu)
    if not np.isfinite(z + s).all():
        raise PrecisionLost
    with_free = given.z.copy()
    with_free[program.in_cone] = arithmetic.from_floats(z * cone.stretch) * z_unit
    s = system.padded(arithmetic.from_floats(s / cone.stretch) * s_unit)
    return Iterate(arithmetic.trim(with_free), arithmetic.trim(s))
