"""Projection through the Schur complement, for programs with semidefinite blocks, in any arithmetic.

sides.py names the long and the short side, and B. Let E = [B, I] on the cones, F be B on the free coordinates, and C
scale the long side's s and the short side's z. The moves u of the short side, and v of the long side's free
coordinates, solve

    E C'(near + C E'u) + P u + F v = short residual,    F'u = -(residual of those free coordinates),

where `near` holds the target. M = E C'C E' + P is factored, and conjugate gradients make up for the factor's errors.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.limits import enforce
from certsoc.numerics.arithmetic import FLOAT64, Number
from certsoc.numerics.arithmetic.words import words_reach
from certsoc.search.algebra.congruence import MatrixScaling
from certsoc.search.algebra.matrix_blocks import MatrixBlocks
from certsoc.search.algebra.program import Program, System
from certsoc.search.algebra.scaling import PrecisionLost, Projector, Scaling
from certsoc.search.ipm.kkt.schur_factors import CholeskyFactor, LongFactor, QrFactor, SchurFactor, SparseFactor
from certsoc.search.ipm.kkt.sides import Sides

_GOAL = 2.0**-5  # of the accuracy that is asked for, at which conjugate gradients stop
_POOR = 2.0**-2  # of it, beyond which the factor is not good enough
_LEAST_GAIN = 2.0**-10  # the accuracy of a projection, beside its length
_MOST_STEPS = 12  # of conjugate gradients
_CHEAP_QR, _LARGEST_QR = (
    3e6,
    3e7,
)  # products up to which float64 takes QR from the start, and entries up to which at all
_DEAREST_QR = {False: 1e11, True: 1e9}  # products, by `is_rounded`: such a search is often only a second opinion
_CHEAP_CUBES = 4e6  # of the orders of the blocks, added up
_DEAREST_LONG = {True: 1e10, False: 3e8}  # products for a round, with the compiled kernels and without


def affords_long(program: Program) -> bool:
    return _long_products(program) <= _DEAREST_LONG[words_reach(256)]


def _long_products(program: Program) -> float:
    sides = Sides.of(program)
    m = len(sides.short)
    return m * (m * (m / 6 + len(sides.free)) + 4 * len(program.row) + 60 * program.size) + 30 * _cubes(program)


def _cubes(program: Program) -> int:
    return sum(len(stack.own) * stack.order**3 for stack in cast(MatrixBlocks, program.algebra).stacks)


class SchurProjector(Projector):
    """In float64 it goes on to a more accurate factor by itself, once the present one fails."""

    error = 0.0

    def __init__(self, program: Program) -> None:
        self.program, self.sides, self.blocks = program, Sides.of(program), cast(MatrixBlocks, program.algebra)
        sides, size = self.sides, len(self.sides.short)
        if not sides.is_sparse:
            enforce("schur", size, "the order of the Schur complement")
        entries = size * (len(self.blocks.first) + len(sides.free))
        products = size * (entries + 2 * _cubes(program))
        self._qr_products = products
        self._kinds: list[type[SchurFactor]] = [SparseFactor if sides.is_sparse else CholeskyFactor]
        affordable = entries <= _LARGEST_QR and products <= _DEAREST_QR[program.is_rounded]
        if affordable and not (program.is_quadratic or sides.is_sparse):
            self._kinds = [*self._kinds[: products > _CHEAP_QR], QrFactor]
        # A further corrector takes apart each matrix once more, and reuses the factor.
        self.correctors = 2 if _cubes(program) < max(_CHEAP_CUBES, size**3 / 30) else 0
        self._factor: SchurFactor | None = None
        self._is_trusted = True  # the last factor needed no refinement
        is_used = ~sides.is_long
        is_used[program.a.col if sides.long_is_x else program.a.row] = True
        self._is_used, self._is_long = is_used[program.cone], sides.is_long[program.cone]

    def rescale(self, system: System, scaling: Scaling) -> None:
        self.system, self.arithmetic = system, system.arithmetic
        self.columns = cast(MatrixScaling, scaling.cones).and_of_z(not self.sides.long_is_x)
        self._residual: tuple[Array, Array] | None = None
        assert scaling.shares is not None
        size = scaling.free_x if self.sides.long_is_x else scaling.free_y
        self._weights = self.arithmetic.from_floats(scaling.shares[self.sides.free]) * size
        if self._factor is None or self._factor.system is not system:
            self._kinds = self._kinds if self.arithmetic is FLOAT64 else [LongFactor]
            self._factor = self._kinds[0](system, self.sides)
        try:
            self._factor.update(self.columns, self._weights)
        except PrecisionLost:
            if not self._refactored():
                raise

    def work(self) -> float:
        if self.arithmetic is not FLOAT64:
            return _long_products(self.program) * self.arithmetic.cost / 3
        order = len(self.sides.short)
        dense = self._qr_products / 3 if self._kinds[0] is QrFactor else order * order * (order / 50 + 30)
        return (
            2e6 * len(self.blocks.stacks) + 3 * _cubes(self.program) + (3000 * order if self.sides.is_sparse else dense)
        )

    def _refactored(self) -> bool:
        if len(self._kinds) == 1:
            return False
        del self._kinds[0]
        self._factor = self._kinds[0](self.system, self.sides)
        self._factor.update(self.columns, self._weights)
        return True

    def _across(self, v: Array) -> Array:
        return self.sides.across(self.system, v)

    def _back(self, u: Array) -> Array:
        return self.sides.back(self.system, u)

    def _curvature(self, u: Array) -> Array:
        return self.sides.curvature(self.system, u)

    def _correction(self, on_short: Array, on_free: Array) -> tuple[Array, Array, Number]:
        return cast(SchurFactor, self._factor).solve(on_short, on_free)

    def _scaled_residual(self, residual: Array, accuracy: Number) -> Array:
        """Of the long side. The solves of a round share it, and rounding noise is not worth scaling."""
        if self._residual is None or self._residual[0] is not residual:
            own = np.where(self._is_long, residual[self.program.cone], self.arithmetic.scalar(0))
            if self.arithmetic is FLOAT64:
                for stack, factor in zip(self.blocks.stacks, self.columns.factors, strict=True):
                    part = own[stack.span]
                    if part.any() and np.sqrt(part @ part) * np.square(factor.matrices()).sum() < _GOAL * accuracy / 8:
                        own[stack.span] = 0
            self._residual = residual, self.columns(own)
        return self._residual[1]

    def _first(self, target: Array, residual: Array, accuracy: Number) -> tuple[Array, Array, Array, Number]:
        """near + C E'u, u, v and u'Mu, as far as the factors know."""
        arithmetic, cone = self.arithmetic, self.program.cone
        near = np.where(self._is_long, target, -target) + self._scaled_residual(residual, accuracy)
        h = arithmetic.zeros(self.program.size)
        h[cone] = self.columns.adjoint(near, self._is_used)
        on_short = arithmetic.trim(residual[self.sides.short] - self._across(h))
        u, v, square = self._correction(on_short, -residual[self.sides.free])
        return arithmetic.trim(near + self.columns(self._back(u)[cone])), u, v, square

    def estimate(self, target: Array, residual: Array, accuracy: Number) -> Array | None:
        if self.arithmetic is not FLOAT64 or not self._is_trusted:
            return None
        g = self._first(target, residual, accuracy)[0]
        return np.where(self._is_long, g, g + target)

    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        solution = self._solved(target[self.program.cone], residual, accuracy, only is not None)
        if self.error > _POOR and self._refactored():
            solution = self._solved(target[self.program.cone], residual, accuracy, only is not None)
        if not np.isfinite(self.error):
            raise PrecisionLost
        return solution

    def _solved(self, target: Array, residual: Array, accuracy: Number, is_projection: bool) -> tuple[Array, Array]:
        arithmetic, cone, short, free = self.arithmetic, self.program.cone, self.sides.short, self.sides.free
        trim, zero = arithmetic.trim, arithmetic.scalar(0)
        g, u, v, square = self._first(target, residual, zero if is_projection else accuracy)
        if is_projection and square > 0:  # the round has only a guess at the length of the move
            accuracy = min(accuracy, arithmetic.sqrt(np.array([square]))[0] * arithmetic.scalar(_LEAST_GAIN))
        h = arithmetic.zeros(self.program.size)
        h[cone], h[free] = self.columns.adjoint(g), v
        best, step, last = (np.inf, g, h, u), None, None
        for count in range(_MOST_STEPS + 1):
            check_time()
            on_free = -residual[free] - self._back(u)[free] if len(free) else v
            du, dv, square = self._correction(trim(residual[short] - self._across(h) - self._curvature(u)), on_free)
            error = 2 ** min(arithmetic.largest_log2(np.array([square / accuracy / accuracy])) / 2, 1000.0)
            best = (error, g, h, u) if error < best[0] else best
            if not count and not is_projection:
                self._is_trusted = error < _GOAL
            if not _GOAL < error <= 16 * best[0] or count == _MOST_STEPS:
                break
            # With equations on u the steps are plain corrections, and otherwise they are conjugate.
            step, last = du if step is None or len(free) else trim(du + step * (square / last)), square
            dg = self.columns(self._back(step)[cone])
            weight = np.dot(dg, dg) + np.dot(step, self._curvature(step))
            length = arithmetic.scalar(1) if len(free) else trim(np.array([square / weight]))[0]
            g, h, u = trim(g + dg * length), h.copy(), trim(u + step * length)
            h[cone] = trim(h[cone] + self.columns.adjoint(dg) * length)
            h[free] += dv
        self.error, g, h, u = best
        move, scaled = np.where(self.sides.is_long, h, zero), arithmetic.zeros(self.program.size)
        move[short], scaled[cone] = u, np.where(self._is_long, g, g + target)
        return move, scaled

    def slack_move(self, scaling: Scaling, move: Array, slack: Array, residual: Array) -> Array:
        """The long side's is read off its equations, which so keep none of the scaling's rounding errors."""
        cone, zero = self.program.cone, self.arithmetic.scalar(0)
        on_long = -(self._back(move[self.sides.short])[cone] + residual[cone])
        if self._is_long.all():
            return on_long
        return np.where(self._is_long, on_long, scaling.cones.inverse(np.where(self._is_long, zero, slack)))
