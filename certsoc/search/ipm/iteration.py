"""One iteration of the interior-point method: scale so that z and s are one point l, factor once, and predict.

With q = 0 the predictor leads to P l / 2 and R l / 2, the paper's two projections, so the same iteration serves the
paper's question and optimisation. step.py goes on from the predictor to the next iterate.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from certsoc.exact import Array
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import Number
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import DUAL, PRIMAL, System
from certsoc.search.ipm.kkt.solver import KktSolver, Scaling

# A free coordinate has no cone to scale it by, so it is scaled like a half-line that is far from its boundary.
_FREE_ROOM, _LEAST_FREE_ROOM = 13, 5.0  # bits by which that half-line exceeds the largest coordinate on its side
NOISE_BITS = 5  # of the arithmetic, that rounding errors are taken to fill
_SMALLEST_SHARE = 0.3  # its own size counts as at least condition^-0.3 of the largest, so that it can grow
_FLOAT_RANGE = 200  # bits, which keep squares of such shares far from underflow
_EMPTY_SIDE = 1000  # bits below sqrt(mu), as the size of a side that is all zero

_ACCURACY = 2.0**-4  # of a KKT solve, beside the entries of l: errors this small barely shorten a step
_PROJECTION_BITS = 16  # by which projecting one side is to shrink its residual
_LONGEST_PROJECTION = 10  # bits above l. A longer move leaves the cones, so its errors are measured against this
_CLEANING_SHARES = (1.0, 0.7, 0.35, 0.1)  # of the way to the equations, tried in turn
_CLEANING_MARGIN = 1.4  # times as far must still be inside the cones

# That of z, the scaled one of s on the cones, and the residual that they take away.
Moves: TypeAlias = tuple[Array, Array, Array]
Steps: TypeAlias = tuple[float, ...]  # a length for each side


class Iterate(NamedTuple):
    z: Array
    s: Array


@dataclass(frozen=True, eq=False)
class Direction:
    moves: Moves | None  # None in a preview
    dz: Array  # the scaled moves on the cones, in float64 and in units of sqrt(mu)
    ds: Array
    max_steps: Steps  # for each side, the step at which it meets the boundary


class Iteration:
    """Use it while its arithmetic is active. Iterations share a KKT solver, which factors again for an earlier one."""

    def __init__(self, system: System, kkt: KktSolver, iterate: Iterate) -> None:
        """Finds W, the point l that it takes both z and s to, and mu = l'l / degree."""
        self.system, self.kkt, self.iterate = system, kkt, iterate
        self.arithmetic, self.program, self.cone = system.arithmetic, system.program, system.program.cone
        arithmetic, program, cone, (z, s) = self.arithmetic, self.program, self.cone, iterate
        w, point = cone.scaling(arithmetic, z[program.in_cone], s[program.in_cone])
        mu = np.dot(point, point) / cone.degree if cone.degree else arithmetic.scalar(1)
        self.unit = arithmetic.trim(arithmetic.sqrt(np.array([mu])))[0]
        self.log2_mu = arithmetic.largest_log2(np.array([mu]))
        least = self.log2_mu / 2 - _EMPTY_SIDE
        self.sizes = [max(arithmetic.largest_log2(program.of_side(side, z, s)), least) for side in (PRIMAL, DUAL)]
        if not math.isfinite(self.log2_mu + sum(self.sizes)):
            raise PrecisionLost
        # The condition of W is about the product of the two sides' sizes, over mu.
        self.log2_condition = max(0.0, sum(self.sizes) - self.log2_mu)
        # Noise in dependent rows is multiplied by the square of W, so float64 affords less room as the condition grows.
        self._room = min(_FREE_ROOM, max(_LEAST_FREE_ROOM, (arithmetic.bits - NOISE_BITS - self.log2_condition) / 2))
        free_x, free_y = (arithmetic.power_of_two(size + self._room - self.log2_mu / 2) for size in self.sizes)
        self.scaling = Scaling(program, w, free_x, free_y, self._shares())
        # However small mu is, l / sqrt(mu) has a length near that of e. So steps can be chosen in float64.
        self.point, self.accuracy = arithmetic.floats(point / self.unit), self.unit * arithmetic.scalar(_ACCURACY)
        self.residual = self.residual_of(iterate)

    def residual_of(self, iterate: Iterate) -> Array:
        return iterate.s - self.system.skew(iterate.z) - self.system.q

    def _shares(self) -> Array:
        shares, least = np.ones(self.program.size), max(-_SMALLEST_SHARE * self.log2_condition, -_FLOAT_RANGE)
        for free, size in zip((self.program.free_x, self.program.free_y), self.sizes, strict=True):
            if free.stop > free.start:
                unit = self.arithmetic.power_of_two(size)
                own = abs(self.arithmetic.floats(self.iterate.z[free] / unit)) * 2.0 ** (round(size) - size)
                shares[free] = np.fmax(own, 2.0**least) * 2.0**-self._room
        return shares

    def direction(self, target: Array, residual: Array) -> Direction:
        """`target` is the sum of the two scaled moves, in float64 and in units of sqrt(mu)."""
        arithmetic, cone = self.arithmetic, self.program.in_cone
        if not math.isfinite(target @ target):
            raise PrecisionLost
        on_cones = arithmetic.from_floats(target) * self.unit
        self.kkt.use(self.system, self.scaling)
        move, scaled = self.kkt.solve(self.system.padded(on_cones), residual, self.accuracy)
        dz = scaled[cone]
        return self.measured(arithmetic.floats(dz / self.unit), target, (move, on_cones - dz, residual))

    def measured(self, dz: Array, target: Array, moves: Moves | None) -> Direction:
        ds = target - dz
        by_block = self.cone.inverse_steps(self.scaling.on_cone, self.point, dz, ds)
        primal, dual = largest_by_side(self.program.block_is_x, *by_block)
        if not math.isfinite(primal + dual):
            raise PrecisionLost
        return Direction(moves, dz, ds, (1 / max(primal, 1e-100), 1 / max(dual, 1e-100)))

    @cached_property
    def predictor(self) -> Direction:
        """The direction that would take mu and the residual to zero, if the step had no second-order term."""
        self.kkt.use(self.system, self.scaling)
        if (dz := self.kkt.estimate(-self.point, self.unit, self.residual, self.accuracy)) is not None:
            return self.measured(dz, -self.point, None)
        return self.direction(-self.point, self.residual)

    def projected(self, iterate: Iterate, side: int | None, residual: Array) -> Iterate:
        """Moves one side, or with None both, by the shortest scaled step that takes away its residual.

        With a quadratic objective the dual side has its own x, the point of the tangent, which need not be in a cone.
        """
        arithmetic, program = self.arithmetic, self.program
        equations = None if side is None else program.is_x == (side == DUAL)
        residual = residual if equations is None else np.where(equations, residual, arithmetic.scalar(0))
        size = min(arithmetic.largest_log2(self.scaling(residual)) - self._room, self.log2_mu / 2 + _LONGEST_PROJECTION)
        if not np.isfinite(size):
            return iterate
        accuracy = arithmetic.power_of_two(size - _PROJECTION_BITS)
        self.kkt.use(self.system, self.scaling)
        move, scaled = self.kkt.solve(arithmetic.zeros(program.size), residual, accuracy, equations)
        both = side is None or (side == DUAL and program.is_quadratic)
        steps = both or side == PRIMAL, both or side == DUAL
        return self.moved(iterate, move, -scaled[program.in_cone], residual, steps)

    def cleaned(self) -> Iterate:
        """Each side moved as far toward its equations as leaves it well inside its cones."""
        iterate, error = self.iterate, self.kkt.error
        for side in (None,) if self.program.is_quadratic else (PRIMAL, DUAL):
            goal = self.projected(iterate, side, self.residual)
            for share in _CLEANING_SHARES:
                if self.is_inside(self._between(iterate, goal, _CLEANING_MARGIN * share), side):
                    iterate = self._between(iterate, goal, share)
                    break
        # One side's projection is the easier task, so its success does not make the iterate a sound one to return to.
        self.kkt.error = max(error, self.kkt.error)
        return iterate

    def _between(self, start: Iterate, end: Iterate, share: float) -> Iterate:
        weight, trim = self.arithmetic.scalar(share), self.arithmetic.trim
        return Iterate(trim(start.z + (end.z - start.z) * weight), trim(start.s + (end.s - start.s) * weight))

    def moved(self, iterate: Iterate, move: Array, slack: Array, residual: Array, steps: Steps) -> Iterate:
        arithmetic, program = self.arithmetic, self.program
        primal, dual = map(arithmetic.scalar, steps)
        s, slack = iterate.s.copy(), self.kkt.slack_move(self.scaling, move, slack, residual)
        s[program.in_cone] += by_side(slack, program.x.stop - program.in_cone.start, dual, primal)
        return Iterate(arithmetic.trim(iterate.z + by_side(move, program.x.stop, primal, dual)), arithmetic.trim(s))

    def is_inside(self, iterate: Iterate, side: int | None) -> bool:
        if side is None:
            return self.is_inside(iterate, PRIMAL) and self.is_inside(iterate, DUAL)
        forms = self.program.of_side(side, *iterate)[self.program.in_cone]
        return bool(self.cone.inside(self.arithmetic, forms, self.program.is_dual[side]).all())


def by_side(v: Array, split: int, before: Number, after: Number) -> Array:
    """v times one number before the split, and times another from there on."""
    if split == 0 or split == len(v) or before is after:
        return np.asarray(v * (before if split else after))
    result = np.empty_like(v)
    np.multiply(v[:split], before, out=result[:split])
    np.multiply(v[split:], after, out=result[split:])
    return result


def largest_by_side(mask: Array, u: Array, v: Array) -> tuple[float, float]:
    """The largest of 0, u on the mask and v off it, and the same with u and v exchanged. A NaN is kept."""
    if kernels.native:
        return kernels.native.largest_by_side(mask, u, v)  # type: ignore[no-any-return]
    return float(np.where(mask, u, v).max(initial=0)), float(np.where(mask, v, u).max(initial=0))
