"""One round of the newton method: rescale so that both iterates are one point l, factor once, and project.

With q = 0 the predictor leads to P l / 2 and R l / 2, the paper's two projections, so the same round serves the
paper's question and optimisation. step.py goes on from the predictor to the next iterate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, cast

import numpy as np

from certsoc.exact import Array
from certsoc.numerics.arithmetic import Number
from certsoc.search.algebra.compiled import largest_by_side
from certsoc.search.algebra.jordan import Algebra
from certsoc.search.algebra.lorentz import Automorphism
from certsoc.search.algebra.program import DUAL, PRIMAL, System
from certsoc.search.algebra.scaling import PrecisionLost, Projector, Scaling

# A free coordinate has no cone to scale it by, so it is scaled like a half-line that is far from its boundary.
_FREE_ROOM, _LEAST_FREE_ROOM = 13, 5.0  # bits by which that half-line exceeds the largest coordinate on its side
_NOISE_BITS = 5  # of the arithmetic, that rounding errors are taken to fill
_SMALLEST_SHARE = 0.3  # its own size counts as at least 2^(-0.3 depth) of the largest, so that it can grow
_FLOAT_RANGE = 200  # bits, which keep squares of such shares far from underflow
_EMPTY_SIDE = 1000  # bits below sqrt(mu), as the size of a side that is all zero

_ACCURACY = 2.0**-4  # of a projection, beside the entries of l: errors this small barely shorten a step
_PROJECTION_BITS = 16  # by which projecting one side is to shrink its residual
_LONGEST_PROJECTION = 10  # bits above l. A longer move leaves the cones, so its errors are measured against this
_CLEANING_SHARES = (1.0, 0.7, 0.35, 0.1)  # of the way to the equations, tried in turn
_CLEANING_MARGIN = 1.4  # times as far must still be inside the cones

# That of z, the scaled one of s on the cones, and the residual that they take away.
Moves: TypeAlias = tuple[Array, Array, Array]
Steps: TypeAlias = tuple[float, ...]  # a length for each side


@dataclass(frozen=True, eq=False)
class Iterate:
    z: Array
    s: Array


@dataclass(frozen=True, eq=False)
class Direction:
    moves: Moves | None  # None in a preview
    dz: Array  # the scaled moves on the cones, in float64 and in units of sqrt(mu)
    ds: Array
    reach: Steps  # for each side, the step at which it meets the boundary


class Round:
    """Use it while its arithmetic is active, and `resume` it after its projector has served another round."""

    def __init__(self, system: System, projector: Projector, iterate: Iterate) -> None:
        self.system, self.projector, self.iterate = system, projector, iterate
        self.arithmetic, self.program = system.arithmetic, system.program
        self.blocks: Algebra = self.program.algebra
        self.least_sigma = 0.0  # a user who needs mu to fall by no more than some factor says so here
        self.lagging: int | None = None  # a side that its user finds far too small, so that the path starts again
        self.step_error = 0.0  # the projector's, once the step has been taken
        self._rescale()
        self.residual = iterate.s - system.skew(iterate.z) - system.q
        self.resume()

    def resume(self) -> None:
        """Takes the projector, if another round has it."""
        if self.projector.factored is not self.scaling:
            self.projector.factored = None  # the factorisation may fail halfway
            with self.arithmetic.active():
                self.projector.rescale(self.system, self.scaling)
            self.projector.factored = self.scaling

    def _rescale(self) -> None:
        """Sets W, the point l that it takes both iterates to, and mu, which is l's mean square eigenvalue."""
        arithmetic, program, blocks, z, s = self.arithmetic, self.program, self.blocks, self.iterate.z, self.iterate.s
        on_cones = blocks.scaling_between(arithmetic, s[program.cone], z[program.cone])
        point = blocks.meeting_point(on_cones, s[program.cone])
        mu = np.dot(point, point) / blocks.degree if blocks.degree else arithmetic.scalar(1)
        self.unit = arithmetic.trim(arithmetic.sqrt(np.array([mu])))[0]
        self.log2_mu = arithmetic.largest_log2(np.array([mu]))
        least = self.log2_mu / 2 - _EMPTY_SIDE
        self.sizes = [max(arithmetic.largest_log2(self.of_side(side, z, s)), least) for side in (PRIMAL, DUAL)]
        if not math.isfinite(self.log2_mu + sum(self.sizes)):
            raise PrecisionLost
        self.scaling = Scaling(program, cast(Automorphism, on_cones), *self._free_scaling())
        # However deep the iterate lies, l / sqrt(mu) is near e. So steps can be chosen in float64.
        self.point, self.identity = arithmetic.floats(point / self.unit), program.identity
        self.accuracy = self.unit * arithmetic.scalar(_ACCURACY)
        self._approach = blocks.approach_from(self.point)

    def _free_scaling(self) -> tuple[Number, Number, Array]:
        arithmetic = self.arithmetic
        # Noise in dependent rows is multiplied by the square of W, so float64 can afford less room as it goes deeper.
        self._room = min(_FREE_ROOM, max(_LEAST_FREE_ROOM, (arithmetic.bits - _NOISE_BITS - self.depth) / 2))
        free_x, free_y = (arithmetic.power_of_two(size + self._room - self.log2_mu / 2) for size in self.sizes)
        shares, least = np.ones(self.program.size), max(-_SMALLEST_SHARE * self.depth, -_FLOAT_RANGE)
        for free, size in zip((self.program.free_x, self.program.free_y), self.sizes, strict=True):
            if free.stop > free.start:
                unit = arithmetic.power_of_two(size)
                own = abs(arithmetic.floats(self.iterate.z[free] / unit)) * 2.0 ** (round(size) - size)
                shares[free] = np.fmax(own, 2.0**least) * 2.0**-self._room
        return free_x, free_y, shares

    def of_side(self, side: int, z: Array, s: Array) -> Array:
        """The primal forms x and Ax + b, or the dual ones c - A'y and y."""
        x, y = self.program.sides
        return np.concatenate((z[x], s[y]) if side == PRIMAL else (s[x], z[y]))

    @property
    def depth(self) -> float:
        """In bits, how far mu lies below the product of the two sides' sizes. The condition of W is about 2^depth."""
        return max(0.0, sum(self.sizes) - self.log2_mu)

    def aim(self, sigma: float) -> Array:
        """What a step wants of z o s, in units of mu.

        That is sigma e, but a block's smaller eigenvalues must stay above the rounding errors of its larger ones. A few
        large blocks may lag behind for that, as long as they leave the user's goal within reach.
        """
        program, arithmetic = self.program, self.arithmetic
        if self.depth - math.log2(sigma) > arithmetic.bits - 3 * _NOISE_BITS and not program.has_matrices:
            blocks = program.blocks
            heads = sum(arithmetic.log2(v[program.cone][blocks.starts]) for v in (self.iterate.z, self.iterate.s))
            floors = np.exp2(heads - self.log2_mu + _NOISE_BITS - arithmetic.bits) * (blocks.sizes - 1) ** 0.25
            if floors.sum() < self.least_sigma * blocks.degree:
                return np.asarray(self.identity * blocks.spread(np.maximum(sigma, floors)))
        return sigma * self.identity

    def direction(self, target: Array, residual: Array) -> Direction:
        """`target` is the sum of the two scaled moves, in float64 and in units of sqrt(mu)."""
        arithmetic, cone = self.arithmetic, self.program.cone
        if not math.isfinite(target @ target):
            raise PrecisionLost
        padded = arithmetic.zeros(self.program.size)
        padded[cone] = on_cones = arithmetic.from_floats(target) * self.unit
        move, scaled = self.projector.solve(padded, residual, self.accuracy)
        return self.measured(
            arithmetic.floats(scaled[cone] / self.unit), target, (move, on_cones - scaled[cone], residual)
        )

    def measured(self, dz: Array, target: Array, moves: Moves | None) -> Direction:
        ds = target - dz
        speeds = largest_by_side(self.program.block_is_x, self._approach(dz), self._approach(ds))
        if not math.isfinite(sum(speeds)):
            raise PrecisionLost
        return Direction(moves, dz, ds, (1 / max(speeds[0], 1e-100), 1 / max(speeds[1], 1e-100)))

    @cached_property
    def predictor(self) -> Direction:
        """The direction that would take mu and the residual to zero, if the step had no second-order term."""
        target = -self.arithmetic.from_floats(self.point) * self.unit if self.program.has_matrices else None
        if target is not None and (d := self.projector.estimate(target, self.residual, self.accuracy)) is not None:
            return self.measured(d / self.unit, -self.point, None)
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
        move, scaled = self.projector.solve(arithmetic.zeros(program.size), residual, accuracy, equations)
        both = side is None or (side == DUAL and program.is_quadratic)
        return self.moved(
            iterate, move, -scaled[program.cone], residual, (both or side == PRIMAL, both or side == DUAL)
        )

    def cleaned(self) -> Iterate:
        """Each side moved as far toward its equations as leaves it well inside its cones."""
        iterate, error = self.iterate, self.projector.error
        for side in (None,) if self.program.is_quadratic else (PRIMAL, DUAL):
            goal = self.projected(iterate, side, self.residual)
            for share in _CLEANING_SHARES:
                if self.is_inside(self._between(iterate, goal, _CLEANING_MARGIN * share), side):
                    iterate = self._between(iterate, goal, share)
                    break
        # One side's projection is the easier task, so its success does not make the iterate a sound one to return to.
        self.projector.error = max(error, self.projector.error)
        return iterate

    def _between(self, start: Iterate, end: Iterate, share: float) -> Iterate:
        weight, trim = self.arithmetic.scalar(share), self.arithmetic.trim
        return Iterate(trim(start.z + (end.z - start.z) * weight), trim(start.s + (end.s - start.s) * weight))

    def moved(self, iterate: Iterate, move: Array, slack: Array, residual: Array, steps: Steps) -> Iterate:
        arithmetic, program = self.arithmetic, self.program
        primal, dual = map(arithmetic.scalar, steps)
        s, slack = iterate.s.copy(), self.projector.slack_move(self.scaling, move, slack, residual)
        s[program.cone] += by_side(slack, program.x.stop - program.cone.start, dual, primal)
        return Iterate(arithmetic.trim(iterate.z + by_side(move, program.x.stop, primal, dual)), arithmetic.trim(s))

    def is_inside(self, iterate: Iterate, side: int | None) -> bool:
        if side is None:
            return self.is_inside(iterate, PRIMAL) and self.is_inside(iterate, DUAL)
        return bool(self.blocks.inside(self.arithmetic, self.entries(iterate, side)).all())

    def entries(self, iterate: Iterate, side: int) -> Array:
        """One side's forms on the cones, as the algebra measures them."""
        return self.blocks.entries(self.arithmetic, self.of_side(side, iterate.z, iterate.s)[self.program.cone], side)


def by_side(v: Array, split: int, before: Number, after: Number) -> Array:
    """v times one number before the split, and times another from there on."""
    if split == 0 or split == len(v) or before is after:
        return np.asarray(v * (before if split else after))
    result = np.empty_like(v)
    np.multiply(v[:split], before, out=result[:split])
    np.multiply(v[split:], after, out=result[split:])
    return result
