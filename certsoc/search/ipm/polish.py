"""From an iterate to an exact point whose residual is far below its distance to the boundary."""

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Vector
from certsoc.numerics.arithmetic.integers import affine
from certsoc.results.statistics import phase
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import DUAL, PRIMAL
from certsoc.search.ipm.iteration import Iterate, Iteration

_CLEARANCE = 30  # bits between the residual and the thinnest block


def projected(iteration: Iteration, side: int) -> Iterate | None:
    """The iterate with one side moved onto its equations, if that side stays inside its cones."""
    with phase("search"), iteration.arithmetic.active():
        iterate = iteration.projected(iteration.iterate, side, iteration.residual)
        return iterate if iteration.is_inside(iterate, side) else None


def polished(iteration: Iteration, side: int, iterate: Iterate) -> Vector:
    """A point of the conic, or of its dual. Raises PrecisionLost if the KKT solver cannot get it near its equations.

    Corrections are the shortest in the scaled space, since any other would ruin the thin directions.
    """
    arithmetic, program, cone = iteration.arithmetic, iteration.program, iteration.cone
    conic, own = program.conic, program.is_x == (side == PRIMAL)
    with phase("rounding"), arithmetic.active():
        zero = arithmetic.scalar(0)
        margins = cone.log2_margins(arithmetic, program.of_side(side, *iterate)[program.in_cone], program.is_dual[side])
        thinnest = margins.min(initial=iteration.sizes[side])
        # An equation's residual is left for the rounding to take away. One in a cone need only be small when scaled.
        allowed = np.full(program.size, thinnest - _CLEARANCE)
        allowed[program.in_cone] = cone.spread(iteration.log2_mu - np.log2(cone.sizes)) / 2 - 6
        # Rounding a thin coordinate to the grid calls for a correction, which errs by 2^-45 in the thick ones.
        grid = round(min(thinnest - _CLEARANCE - 16, 2 * thinnest - iteration.sizes[side] + 10))
        # Where no cone is near, as between wide bounds, it is the objective that a coarse grid would spoil.
        curvature = arithmetic.largest_log2(iteration.system.p_values)
        if not program.is_homogeneous:
            for_objective = min(iteration.log2_mu - iteration.sizes[1 - side], (iteration.log2_mu - curvature) / 2)
            grid = min(grid, round(for_objective) - 20)
        p_grid = grid - round(max(curvature, -_CLEARANCE))
        parts: dict[int, Vector] = {}
        excesses, expected = [np.inf] * 2, np.inf
        grids = {side: grid, PRIMAL: p_grid} if side == DUAL and program.is_quadratic else {side: grid}
        while True:
            check_time()
            for part, exponent in grids.items():
                move = arithmetic.rounded(iterate.z[program.sides[part]], exponent)
                parts[part] = program.point_of(part, move, parts.get(part))
            point = Vector.join(list(parts.values()))
            if expected <= 0:
                return point
            slack = affine(conic.a, point, conic.b) if side == PRIMAL else affine(conic.dual.a, point, conic.c)
            residual = np.where(own, zero, iterate.s - iteration.system.slack(1 - side, slack))
            weighed = residual.copy()
            weighed[program.in_cone] = iteration.scaling.on_cone(residual[program.in_cone])
            excess = arithmetic.log2(weighed) - allowed
            excesses.append(excess.max(initial=0))
            if excesses[-1] <= 0:
                return point
            if not excesses[-1] < excesses[-3] - 4:
                if excesses[-1] < _CLEARANCE - 8 and (excess[program.in_cone] < 4).all():
                    return point
                raise PrecisionLost
            negligible = np.zeros(program.size, dtype=bool)
            negligible[program.in_cone] = cone.spread(np.maximum.reduceat(excess[program.in_cone], cone.starts) < -2)
            start = Iterate(arithmetic.zeros(program.size), iterate.s)
            iterate = iteration.projected(start, side, np.where(negligible, zero, residual))
            # A measured error bounds the share of the residual that is left, which may spare one more exact product.
            if iteration.kkt.error and excess[program.in_cone].max(initial=0) <= 0:
                expected = excesses[-1] + np.log2(iteration.kkt.error)
