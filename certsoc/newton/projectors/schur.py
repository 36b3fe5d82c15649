"""Projection through the Schur complement, for programs with semidefinite blocks, in any arithmetic.

Call the side that is eliminated the long one, and B the block of Q that maps it to the short side. Let E = [B, I] on
the cones, F be B on the free coordinates, and C scale the long side's s and the short side's z. The moves u of the
short side and v of the long side's free coordinates solve

    E C'(near + C E'u) + F v = short residual,    F'u = -(residual of the long side's free coordinates),

where `near` holds the target. M = E C'C E' is factored, and conjugate gradients make up for its errors.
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

_SHIFTS = (0.0, 2.0**-50, 2.0**-46, 2.0**-42, 2.0**-36)  # of the diagonal of M, tried in turn until it has a factor
_GOAL = 2.0**-5  # of the accuracy that is asked for, at which conjugate gradients stop
_MOST_STEPS = 12  # of conjugate gradients
_CHEAP_QR, _DEAREST_QR = 2e7, 1e11  # products, up to which float64 takes E C' apart from the start, and at all
_DEAREST_LONG = 2e9  # products for M in long arithmetic


def affords_long(program: Program) -> bool:
    return Sides.of(program).products <= _DEAREST_LONG


class SchurProjector(Projector):
    """While `is_explicit`, the factor comes from the rows of E C', which in float64 loses half as many digits."""

    def __init__(self, program: Program) -> None:
        self.program, self.sides, self.blocks = program, Sides.of(program), cast(MatrixBlocks, program.algebra)
        enforce("schur", len(self.sides.short), "the order of the Schur complement")
        self.is_explicit, self.error = self.sides.products <= _CHEAP_QR, 0.0
        self.correctors = 2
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
                np.hstack([self.columns(rows[:, program.cone]), self._free_columns * self._weights])
            )
        else:
            self._free_columns = self._sparse[:, sides.free]
            self._lower = self._lower_of_complement()
        if len(sides.free):
            dense = self._free_columns if isinstance(self._free_columns, np.ndarray) else self._free_columns.toarray()
            self._reduced = substituted(arithmetic, self._lower, dense)
            self._free_lower = self._lower_of(self._reduced.T)

    def _lower_of(self, rows: Array) -> Array:
        """LL' = rows rows'. Householder's method keeps small columns accurate if the large ones come first."""
        check_time()
        if not len(rows):
            return rows[:, :0]
        if rows.dtype != object:
            from scipy.linalg import qr

            ordered = rows.take(np.argsort(-abs(rows).max(axis=0)), axis=1).T
            return np.asarray(qr(ordered, mode="raw", overwrite_a=True, check_finite=False)[1].T)
        if (lower := cholesky(self.arithmetic, product(self.arithmetic, rows, rows.T))) is None:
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

        matrix = self._complement.formed(self.columns)
        if len(self._weights):
            add_products(matrix, self._free_columns, self._free_columns @ diags_array(self._weights**2))
        diagonal = matrix.diagonal().copy()
        for shift in _SHIFTS:
            check_time()
            np.fill_diagonal(matrix, diagonal * (1 + shift))
            lower, failure = dpotrf(matrix.T, lower=1, clean=0)
            if not failure:
                return np.asarray(lower)
        if not self._turn_explicit():
            raise PrecisionLost
        return self._lower

    def _turn_explicit(self) -> bool:
        if self.is_explicit or self.arithmetic is not FLOAT64 or self.sides.products > _DEAREST_QR:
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

    def _scaled_residual(self, residual: Array) -> Array:
        """Of the long side. The solves of a round share it."""
        if self._residual is None or self._residual[0] is not residual:
            own = np.where(self._is_long, residual[self.program.cone], self.arithmetic.scalar(0))
            self._residual = residual, self.columns(own)
        return self._residual[1]

    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        solution = self._solved(target, residual, accuracy)
        if self.error > 1 and self._turn_explicit():
            solution = self._solved(target, residual, accuracy)
        if not np.isfinite(self.error):
            raise PrecisionLost
        return solution

    def _solved(self, target: Array, residual: Array, accuracy: Number) -> tuple[Array, Array]:
        arithmetic, cone, short, free = self.arithmetic, self.program.cone, self.sides.short, self.sides.free
        trim, on_cones = arithmetic.trim, target[cone]
        g = np.where(self._is_long, on_cones, -on_cones) + self._scaled_residual(residual)
        h, u, back = (arithmetic.zeros(size) for size in (self.program.size, len(short), self.program.size))
        h[cone] = self.columns.adjoint(g)
        best, step, last = (np.inf, g, h, u), None, None
        for count in range(_MOST_STEPS + 1):
            check_time()
            du, dv, square = self._correction(trim(residual[short] - self._across(h)), -residual[free] - back[free])
            error = 2 ** min(arithmetic.largest_log2(np.array([square / accuracy / accuracy])) / 2, 1000.0)
            if count and error < best[0]:
                best = error, g, h, u
            if (count and not _GOAL < error <= 16 * best[0]) or count == _MOST_STEPS:
                break
            if not (error or len(free)):
                best = 0.0, g, h, u
                break
            # With equations on u the steps are plain corrections, and otherwise they are conjugate.
            step = du if step is None or len(free) else trim(du + step * (square / last))
            change, last = self._back(step), square
            dg = self.columns(change[cone])
            length = arithmetic.scalar(1) if len(free) else trim(np.array([square / np.dot(dg, dg)]))[0]
            g, h, u, back = (
                trim(g + dg * length),
                h.copy(),
                trim(u + step * length),
                back + change if len(free) else back,
            )
            h[cone] = trim(h[cone] + self.columns.adjoint(dg) * length)
            h[free] += dv
        self.error, g, h, u = best
        move, scaled = np.where(self.sides.is_long, h, arithmetic.scalar(0)), arithmetic.zeros(self.program.size)
        move[short], scaled[cone] = u, np.where(self._is_long, g, g + on_cones)
        return move, scaled

    def slack_move(self, scaling: Scaling, move: Array, slack: Array, residual: Array) -> Array:
        """The long side's is read off its equations, which so keep none of the scaling's rounding errors."""
        cone, zero = self.program.cone, self.arithmetic.scalar(0)
        on_long = -(self._with_long_side(move)[cone] + residual[cone])
        if self._is_long.all():
            return on_long
        return np.where(self._is_long, on_long, scaling.cones.inverse(np.where(self._is_long, zero, slack)))
