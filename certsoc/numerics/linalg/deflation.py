"""Solves a sparse quasi-definite system that is too ill-conditioned for its factorisation.

Refinement against a regularised factorisation gains half of that one's precision a step, except along directions in
which the matrix is nearly singular. Near a nondegenerate solution there are few of those. Each is found when refinement
stalls on it, refined until it is as accurate as its small image requires, and from then on solved for directly.
"""

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array, Vector
from certsoc.numerics.arithmetic.base import Arithmetic
from certsoc.numerics.linalg.equilibrate import balance
from certsoc.numerics.linalg.ldl import LongLdl, float_ldl

_PROGRESS = 3  # bits, below which a step of refinement has stalled
_MOST_DIRECTIONS = 40


class DeflatedLdl:
    """The pattern is as in ldl.py, and `signs` are those of the diagonal.

    The `leading` rows and columns are equilibrated among themselves. The others, numbered in `col`, are fitted to them.
    """

    most_solves = _MOST_DIRECTIONS + 4

    def __init__(self, size: int, row: Array, col: Array, signs: Array, leading: int, *, in_float64: bool) -> None:
        self.size, self.row, self.col, self.leading = size, row, col, leading
        self.ldl = float_ldl(size, row, col) if in_float64 else LongLdl(size, row, col)
        self.signs = np.where(row == col, signs[row], 0.0)
        entries = np.concatenate([np.arange(len(row)), np.flatnonzero(row != col)])
        rows, cols = np.concatenate([row, col[row != col]]), np.concatenate([col, row[row != col]])
        order = np.argsort(rows, kind="stable")
        self.whole = rows[order], cols[order], entries[order]

    def factor(self, arithmetic: Arithmetic, values: Array) -> None:
        self.arithmetic, (rows, cols, entries) = arithmetic, self.whole
        sizes, inner = arithmetic.log2(values), self.col < self.leading
        exponents = balance(self.size, self.row[inner], self.col[inner], sizes[inner], is_data=False)
        largest = np.zeros(self.size)
        np.maximum.at(largest, self.col[~inner], (sizes + exponents[self.row])[~inner])
        exponents -= np.rint(largest).astype(np.int64)
        self.units = arithmetic.array(Vector(np.ones(self.size, dtype=object)), exponents)
        values = arithmetic.trim(values * self.units[self.row] * self.units[self.col])
        self.matrix = arithmetic.operator((self.size, self.size), rows, cols, values[entries])
        if isinstance(self.ldl, LongLdl):
            shift = arithmetic.from_floats(self.signs) * arithmetic.power_of_two(8 - arithmetic.bits / 2)
            self.ldl.factor(arithmetic, values + shift)
        else:
            self.ldl.factor(arithmetic.floats(values) + self.signs * 2.0**-25)
        self.directions: list[tuple[Array, Array]] = []  # each with its image; the images are orthonormal

    def solve(self, rhs: Array, *, again: bool = False) -> Array:
        """As far as refinement gets, up to half of the precision. Asked `again`, it goes on past one more direction."""
        x, residual = self.arithmetic.zeros(self.size), rhs * self.units
        goal = self.arithmetic.largest_log2(residual) - self.arithmetic.bits * (0.9 if again else 0.5)
        x, residual, size = self._refined(x, residual, goal)
        if again and size > goal:
            self._deflate(residual, size)
            x, _, _ = self._refined(x, residual, goal)
        return np.asarray(x * self.units)

    def _refined(self, x: Array, residual: Array, goal: float) -> tuple[Array, Array, float]:
        trim, size = self.arithmetic.trim, self.arithmetic.largest_log2(residual)
        while size > goal:
            check_time()
            step, previous = self._rough(residual, size), size
            x, residual = trim(x + step), trim(residual - self.matrix @ step)
            # A direction is used only once all else is gone, since its image holds a little of all else.
            if self.arithmetic.largest_log2(residual) > previous - _PROGRESS:
                for direction, image in self.directions:
                    share = np.dot(image, residual)
                    x, residual = trim(x + direction * share), trim(residual - image * share)
            if (size := self.arithmetic.largest_log2(residual)) > previous - _PROGRESS:
                break
        return x, residual, size

    def _rough(self, residual: Array, size: float) -> Array:
        if isinstance(self.ldl, LongLdl):
            return self.ldl.solve(residual)
        unit = self.arithmetic.power_of_two(size)
        step = self.ldl.solve(self.arithmetic.floats(residual / unit))
        if not np.isfinite(step).all():
            raise ZeroDivisionError("a pivot is zero")
        return np.asarray(self.arithmetic.from_floats(step) * unit)

    def _deflate(self, residual: Array, size: float) -> None:
        """Refining K u = 0 from a start along the stalled residual leaves only the nearly singular part of u."""
        if len(self.directions) == _MOST_DIRECTIONS or not np.isfinite(size):
            raise ZeroDivisionError("the matrix is nearly singular in too many directions")
        start = self._rough(residual, size)
        direction, negated, _ = self._refined(start, -(self.matrix @ start), size - self.arithmetic.bits)
        length = self.arithmetic.sqrt(np.array([np.dot(negated, negated)]))[0]
        if not length > 0:
            raise ZeroDivisionError("the matrix is singular")
        self.directions.append((self.arithmetic.trim(direction / length), self.arithmetic.trim(negated / -length)))
