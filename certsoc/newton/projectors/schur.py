"""Projection through the Schur complement, for programs with semidefinite blocks, in any arithmetic.

Call the side that is eliminated the long one, and B the block of Q that maps it to the short side. Let E = [B, I] on
the cones, F be B on the free coordinates, and C scale the long side's s and the short side's z. The moves u of the
short side and v of the long side's free coordinates solve

    E C'(near + C E'u) + F v = short residual,    F'u = -(residual of the long side's free coordinates),

where `near` holds the target. A quadratic objective adds Pu to the first. M = E C'C E' + P is factored,
and conjugate gradients make up for its errors.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy.sparse import csr_array, diags_array

from certsoc.arithmetic import FLOAT64, Number
from certsoc.core.matrix_blocks import MatrixBlocks, MatrixScaling
from certsoc.core.program import Program, System
from certsoc.core.scaling import PrecisionLost, Projector, Scaling
from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.limits import enforce
from certsoc.linalg.stacks import cholesky, product, substituted
from certsoc.newton.projectors.complement import Complement, add_products
from certsoc.newton.projectors.sides import Sides

_SHIFTS = (0.0, 2.0**-48, 2.0**-43, 2.0**-36)  # of the diagonal of M, tried in turn until it has a factor
_GOAL = 2.0**-5  # of the accuracy that is asked for, at which conjugate gradients stop
_POOR = 2.0**-2  # of it, beyond which the factor is not good enough
_LEAST_GAIN = 2.0**-10  # the accuracy of a projection, beside its length
_MOST_STEPS = 12  # of conjugate gradients
_CHEAP_QR, _DEAREST_QR = 2e6, 1e11  # products, up to which float64 takes E C' apart from the start, and at all
_CHEAP_CUBES = 4e6  # of the orders of the blocks, added up
_DEAREST_LONG = 2e9  # products for M in long arithmetic


def affords_long(program: Program) -> bool:
    return Sides.of(program).products <= _DEAREST_LONG


class SchurProjector(Projector):
    """While `is_explicit`, the factor comes from the rows of E C', which in float64 loses half as many digits."""

    def __init__(self, program: Program) -> None:
        self.program, self.sides, self.blocks = program, Sides.of(program), cast(MatrixBlocks, program.algebra)
        enforce("schur", len(self.sides.short), "the order of the Schur complement")
        self.is_explicit, self.error = self.sides.products <= _CHEAP_QR and not program.is_quadratic, 0.0
        # A further corrector takes apart each matrix once more, and reuses the factor.
        cubes = sum(len(stack.own) * stack.order**3 for stack in self.blocks.stacks)
        self.correctors = 2 if cubes < max(_CHEAP_CUBES, len(self.sides.short) ** 3 / 30) else 0
        self._is_trusted, self._shifts = True, list(_SHIFTS)  # the last factor needed no refinement
        self._is_used = ~self.sides.is_long
        self._is_used[program.col if self.sides.long_is_x else program.row + program.y.start] = True
        self._is_used = self._is_used[program.cone]
        self._is_long = self.sides.is_long[program.cone]

    def rescale(self, system: System, scaling: Scaling) -> None:
        self.system, self.arithmetic, self.scaling = system, system.arithmetic, scaling
        self.columns = cast(MatrixScaling, scaling.cones).and_of_z(not self.sides.long_is_x)
        self._residual: tuple[Array, Array] | None = None
        # Adding F w^2 F' to M changes no solution. It makes M regular, and w is as for a half-line of that size.
        assert scaling.shares is not None
        free = self.sides.free
        self._weights = self.arithmetic.from_floats(scaling.shares[free]) * (
            scaling.free_x if self.sides.long_is_x else scaling.free_y
        )
        self._factor()

    def _factor(self) -> None:
        arithmetic, program, sides = self.arithmetic, self.program, self.sides
        if self.is_explicit or arithmetic is not FLOAT64:
            rows = sides.dense(self.system)
            self._free_columns = rows[:, sides.free]
            self._lower = self._lower_of(
                np.hstack([self.columns(rows[:, program.cone]), self._free_columns * self._weights]), is_main=True
            )
        else:
            self._free_columns = self._sparse[:, sides.free]
            self._lower = self._lower_of_complement()
        if len(sides.free):
            dense = self._free_columns if isinstance(self._free_columns, np.ndarray) else self._free_columns.toarray()
            self._reduced = substituted(arithmetic, self._lower, dense)
            self._free_lower = self._lower_of(self._reduced.T)

    def _lower_of(self, rows: Array, *, is_main: bool = False) -> Array:
        """LL' = rows rows'. Householder's method keeps small columns accurate if the large ones come first."""
        check_time()
        if not len(rows):
            return rows[:, :0]
        if rows.dtype == np.float64:
            from scipy.linalg import qr

            ordered = rows.take(np.argsort(-abs(rows).max(axis=0)), axis=1).T
            return np.asarray(qr(ordered, mode="raw", overwrite_a=True, check_finite=False)[1].T)
        gram = product(self.arithmetic, rows, rows.T)
        if is_main:
            self._add_curvature(gram)
        if (lower := cholesky(self.arithmetic, gram)) is None:
            raise PrecisionLost
        return lower

    @cached_property
    def _sparse(self) -> Any:
        row, col, values = self.sides.entries(self.system)
        return csr_array((values, (row, col)), shape=(len(self.sides.short), self.program.size))

    @cached_property
    def _complement(self) -> Complement:
        befores = [factor.before for factor in self.columns.factors]
        return Complement(self.blocks, self._sparse[:, self.program.cone], befores)

    def _lower_of_complement(self) -> Array:
        from scipy.linalg.lapack import dpotrf

        for shift in self._shifts[:]:
            matrix = self._complement.formed(self.columns)
            if len(self._weights):
                add_products(matrix, self._free_columns, self._free_columns @ diags_array(self._weights**2))
            self._add_curvature(matrix)
            np.fill_diagonal(matrix, matrix.diagonal() * (1 + shift))
            check_time()
            lower, failure = dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
            if not failure:
                return np.asarray(lower)
            self._shifts.remove(shift)
            self._is_trusted = False
        if not self._turn_explicit():
            raise PrecisionLost
        return self._lower

    def _add_curvature(self, matrix: Array) -> None:
        if self.program.is_quadratic:
            p, short = self.program.p, self.sides.short
            kept = np.isin(p.row, short) & np.isin(p.col, short)
            matrix[np.searchsorted(short, p.row[kept]), np.searchsorted(short, p.col[kept])] += self.system.p_values[
                kept
            ]

    def _turn_explicit(self) -> bool:
        can = self.arithmetic is FLOAT64 and self.sides.products <= _DEAREST_QR and not self.program.is_quadratic
        if self.is_explicit or not can:
            return False
        self.is_explicit = True
        self._factor()
        return True

    def _across(self, h: Array) -> Array:
        """[E, F] h."""
        program, system = self.program, self.system
        if self.sides.long_is_x:
            return np.asarray((h[program.y] + system.a @ h[program.x])[self.sides.short - program.y.start])
        return np.asarray((h[program.x] - system.a_transposed @ h[program.y])[self.sides.short])

    def _back(self, u: Array) -> Array:
        """The transpose of that, on all coordinates."""
        whole = self.arithmetic.zeros(self.program.size)
        whole[self.sides.short] = u
        return self._with_long_side(whole)

    def _with_long_side(self, whole: Array) -> Array:
        program, system = self.program, self.system
        if self.sides.long_is_x:
            return np.concatenate([system.a_transposed @ whole[program.y], whole[program.y]])
        return np.concatenate([whole[program.x], -(system.a @ whole[program.x])])

    def _correction(self, on_short: Array, on_free: Array) -> tuple[Array, Array, Number]:
        """The u and v for these right sides as far as the factors know, and u'Mu."""
        arithmetic, v = self.arithmetic, on_free
        if len(on_free):
            on_short = on_short + self._free_columns @ (on_free * self._weights * self._weights)
        half = substituted(arithmetic, self._lower, on_short)
        if len(on_free):
            v = substituted(arithmetic, self._free_lower, half @ self._reduced - on_free)
            v = substituted(arithmetic, self._free_lower, v, backward=True)
            half = half - self._reduced @ v
        return substituted(arithmetic, self._lower, half, backward=True), v, np.dot(half, half) + arithmetic.scalar(0)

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
        if self.error > _POOR and self._turn_explicit():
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

    def _curvature(self, u: Array) -> Array:
        """P u. Where there is a P, the short side is x."""
        if not self.program.is_quadratic:
            return self.arithmetic.zeros(len(u))
        x = self.arithmetic.zeros(self.program.x.stop)
        x[self.sides.short] = u
        return np.asarray((self.system.p @ x)[self.sides.short])

    def slack_move(self, scaling: Scaling, move: Array, slack: Array, residual: Array) -> Array:
        """The long side's is read off its equations, which so keep none of the scaling's rounding errors."""
        cone, zero = self.program.cone, self.arithmetic.scalar(0)
        on_long = -(self._with_long_side(move)[cone] + residual[cone])
        if self._is_long.all():
            return on_long
        return np.where(self._is_long, on_long, scaling.cones.inverse(np.where(self._is_long, zero, slack)))
