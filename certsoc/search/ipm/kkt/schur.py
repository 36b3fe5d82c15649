"""The KKT solver through the Schur complement, for programs with semidefinite blocks, in any arithmetic.

sides.py names the long and the short side, and B. Let E = [B, I] on the cones, F be B on the free coordinates, and C
scale the long side's s and the short side's z. The moves u of the short side, and v of the long side's free
coordinates, solve

    E C'(near + C E'u) + P u + F v = short residual,    F'u = -(residual of those free coordinates),

where `near` holds the target. M = E C'C E' + P is factored, and conjugate gradients make up for the factor's errors.
"""

from typing import cast

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.limits import enforce
from certsoc.numerics.arithmetic import FLOAT64, Number
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.product import ProductScaling
from certsoc.search.algebra.program import Program
from certsoc.search.ipm.kkt.schur_factors import FACTORS
from certsoc.search.ipm.kkt.sides import sides_of
from certsoc.search.ipm.kkt.solver import KktSolver, Scaling

_GOAL = 2.0**-5  # of the accuracy that is asked for, at which conjugate gradients stop
_POOR = 2.0**-2  # of it, beyond which the factor is not good enough
_LEAST_GAIN = 2.0**-10  # the accuracy of a projection, beside its length
_MOST_STEPS = 12  # of conjugate gradients
_CHEAP_CUBES = 4e6  # of the orders of the blocks, added up


class SchurSolver(KktSolver):
    def __init__(self, program: Program, factors: tuple[str, ...]) -> None:
        """Once one of the `factors` fails, the next takes over within the same solve."""
        self.program, self.sides, self._factors = program, sides_of(program), factors
        sides, size = self.sides, len(self.sides.short)
        if not sides.is_sparse:
            enforce("schur", size, "the order of the Schur complement")
        # A further corrector takes apart each matrix once more, and reuses the factor.
        self.correctors = 2 if sides.cubes < max(_CHEAP_CUBES, size**3 / 30) else 0
        self._is_trusted = True  # the last factor needed no refinement
        is_used = ~sides.is_long
        is_used[program.a.col if sides.long_is_x else program.a.row] = True
        self._is_used, self._is_long = is_used[program.in_cone], sides.is_long[program.in_cone]

    def convert(self) -> None:
        self.arithmetic, self._factor = self.system.arithmetic, FACTORS[self._factors[0]](self.system, self.sides)

    def update(self) -> None:
        scaling, long_is_x = self.scaling, self.sides.long_is_x
        self.columns = cast(ProductScaling, scaling.inverted_beside(long_is_x).on_cone)
        self._residual: tuple[Array, Array] | None = None
        size = scaling.free_x if long_is_x else scaling.free_y
        self._weights = self.arithmetic.from_floats(scaling.shares[self.sides.free]) * size
        try:
            self._factor.update(self.columns, self._weights)
        except PrecisionLost:
            if not self._refactored():
                raise

    def work(self) -> float:
        sides, order = self.sides, len(self.sides.short)
        if self._factors[0] == "long":
            return sides.long_products * self.arithmetic.cost / 3
        factoring = {"sparse": 3000 * order, "cholesky": order**2 * (order / 50 + 30), "qr": sides.qr_products / 3}
        stacks = sum(not part.cone.has_spectrum for part in self.columns.cone.parts)
        return 2e6 * stacks + 3 * sides.cubes + factoring[self._factors[0]]

    def _refactored(self) -> bool:
        if len(self._factors) == 1:
            return False
        self._factors = self._factors[1:]
        self.convert()
        self._factor.update(self.columns, self._weights)
        return True

    def _scaled_residual(self, residual: Array, accuracy: Number) -> Array:
        """Of the long side. The solves of an iteration share it, and rounding noise is not worth scaling."""
        if self._residual is None or self._residual[0] is not residual:
            own = np.where(self._is_long, residual[self.program.in_cone], self.arithmetic.scalar(0))
            if self.arithmetic is FLOAT64:
                for (cone, places, _), w in zip(self.columns.cone.parts, self.columns.parts, strict=True):
                    if cone.has_spectrum or not (part := own[places]).any():
                        continue
                    if np.sqrt(part @ part) * np.square(w.by()).sum() < _GOAL * accuracy / 8:
                        own[places] = 0
            self._residual = residual, self.columns(own)
        return self._residual[1]

    def _first(self, target: Array, residual: Array, accuracy: Number) -> tuple[Array, Array, Array, Number]:
        """near + C E'u, u, v and u'Mu, as far as the factors know."""
        arithmetic, cone = self.arithmetic, self.program.in_cone
        near = np.where(self._is_long, target, -target) + self._scaled_residual(residual, accuracy)
        h = self.system.padded(self.columns.adjoint.only_at(near, self._is_used))
        on_short = arithmetic.trim(residual[self.sides.short] - self.sides.across(self.system, h))
        u, v, square = self._factor.solve(on_short, -residual[self.sides.free])
        return arithmetic.trim(near + self.columns(self.sides.back(self.system, u)[cone])), u, v, square

    def estimate(self, target: Array, unit: Number, residual: Array, accuracy: Number) -> Array | None:
        if self.arithmetic is not FLOAT64 or not self._is_trusted:
            return None
        g = self._first(target * unit, residual, accuracy)[0] / unit
        return np.where(self._is_long, g, g + target)

    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        solution = self._solved(target[self.program.in_cone], residual, accuracy, only is not None)
        if self.error > _POOR and self._refactored():
            solution = self._solved(target[self.program.in_cone], residual, accuracy, only is not None)
        if not np.isfinite(self.error):
            raise PrecisionLost
        return solution

    def _solved(self, target: Array, residual: Array, accuracy: Number, is_projection: bool) -> tuple[Array, Array]:
        arithmetic, cone, short, free = self.arithmetic, self.program.in_cone, self.sides.short, self.sides.free
        trim, zero = arithmetic.trim, arithmetic.scalar(0)
        g, u, v, square = self._first(target, residual, zero if is_projection else accuracy)
        if is_projection and square > 0:  # the caller has only a guess at the length of the move
            accuracy = min(accuracy, arithmetic.sqrt(np.array([square]))[0] * arithmetic.scalar(_LEAST_GAIN))
        h = self.system.padded(self.columns.adjoint(g))
        h[free] = v
        best, step, last = (np.inf, g, h, u), None, None
        for count in range(_MOST_STEPS + 1):
            check_time()
            on_free = -residual[free] - self.sides.back(self.system, u)[free] if len(free) else v
            left = residual[short] - self.sides.across(self.system, h) - self.sides.curvature(self.system, u)
            du, dv, square = self._factor.solve(trim(left), on_free)
            error = 2 ** min(arithmetic.largest_log2(np.array([square / accuracy / accuracy])) / 2, 1000.0)
            best = (error, g, h, u) if error < best[0] else best
            if not count and not is_projection:
                self._is_trusted = error < _GOAL
            if not _GOAL < error <= 16 * best[0] or count == _MOST_STEPS:
                break
            # With equations on u the steps are plain corrections, and otherwise they are conjugate.
            step = du if step is None or len(free) else trim(du + step * (square / last))
            dg = self.columns(self.sides.back(self.system, step)[cone])
            weight = np.dot(dg, dg) + np.dot(step, self.sides.curvature(self.system, step))
            length = arithmetic.scalar(1) if len(free) else trim(np.array([square / weight]))[0]
            g, h, u, last = trim(g + dg * length), h.copy(), trim(u + step * length), square
            h[cone] = trim(h[cone] + self.columns.adjoint(dg) * length)
            h[free] += dv
        self.error, g, h, u = best
        move = np.where(self.sides.is_long, h, zero)
        move[short] = u
        return move, self.system.padded(np.where(self._is_long, g, g + target))

    def slack_move(self, scaling: Scaling, move: Array, slack: Array, residual: Array) -> Array:
        """The long side's is read off its equations, which so keep none of the scaling's rounding errors."""
        cone, zero = self.program.in_cone, self.arithmetic.scalar(0)
        on_long = -(self.sides.back(self.system, move[self.sides.short])[cone] + residual[cone])
        if self._is_long.all():
            return on_long
        return np.where(self._is_long, on_long, scaling.on_cone.inverse(np.where(self._is_long, zero, slack)))
