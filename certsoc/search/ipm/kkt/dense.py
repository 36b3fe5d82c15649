"""The KKT solver by a dense QR factorisation in float64.

Call the larger of x and y the long side, and B the block of Q that maps it to the short side. The solution d is the
point nearest to the long side's target on the plane C d = h, where C = [B W_long, inverse(W_short)].
"""

import numpy as np

from certsoc.exact import Array
from certsoc.numerics.arithmetic import Number
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import Program
from certsoc.search.ipm.kkt.solver import KktSolver


def suits_dense(program: Program, advantage: float) -> bool:
    """Whether dense products, if they run `advantage` times as fast as sparse ones, are the quicker way."""
    if program.is_quadratic:
        return False
    m, n = program.shape
    short, counts = (m, np.bincount(program.col)) if m <= n else (n, np.bincount(program.row))
    return bool(program.size * short**2 <= advantage * (counts @ counts + 50_000) and program.size * short < 3e7)


class DenseSolver(KktSolver):
    correctors = 12

    def __init__(self, program: Program) -> None:
        self.program, self.long_is_x = program, program.shape[0] <= program.shape[1]
        self.is_long, self.short = program.is_x == self.long_is_x, program.y if self.long_is_x else program.x

    def update(self) -> None:
        program, (m, n) = self.program, self.program.shape
        rows = np.zeros((min(m, n), program.size))
        if self.long_is_x:
            rows[program.row, program.col] = self.system.values
        else:
            rows[program.col, program.row + n] = -self.system.values
        rows[:, self.short] = np.eye(len(rows))
        self._factor(self.scaling.inverted_beside(self.long_is_x)(rows))

    def work(self) -> float:
        short = min(self.program.shape)
        return self.program.size * short * (0.5 * short + 30 + 10 * self.system.arithmetic.cost)

    def _factor(self, matrix: Array) -> None:
        """C' = basis R. Householder's method keeps small columns of C accurate if the large ones come first."""
        order = np.argsort(-abs(matrix).max(axis=0, initial=0))
        try:
            basis, self.triangle = np.linalg.qr(matrix.T[order])
            self.triangle_inverse = np.linalg.inv(self.triangle)
        except np.linalg.LinAlgError:
            raise PrecisionLost from None
        self.basis = np.empty_like(basis)
        self.basis[order] = basis

    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        # With the short side's target moved to the left: d - (0, target) = g + C'u and C (d - (0, target)) = residual.
        arithmetic, short = self.system.arithmetic, self.short
        near = target + self.scaling(np.where(self.is_long, residual, arithmetic.scalar(0)))
        near = arithmetic.floats(np.where(self.is_long, near, -near) / accuracy)
        plane = arithmetic.floats(self._precondition(residual[short]) / accuracy)
        coefficients = self.triangle_inverse.T @ plane - self.basis.T @ near
        scaled = self.basis @ coefficients + np.where(self.is_long, near, 0)
        if not np.isfinite(scaled).all():
            raise PrecisionLost
        scaled = arithmetic.from_floats(scaled) * accuracy
        move = self.scaling(scaled)
        move[short] = self._undo_preconditioner(arithmetic.from_floats(self.triangle_inverse @ coefficients) * accuracy)
        return move, scaled

    def preview(self, target: Array) -> Array:
        basis, is_long = self.basis[self.program.in_cone], self.is_long[self.program.in_cone]
        return np.asarray(np.where(is_long, target, 0) - basis @ (basis.T @ np.where(is_long, target, -target)))

    def _precondition(self, v: Array) -> Array:
        return v

    def _undo_preconditioner(self, u: Array) -> Array:
        return u
