"""Dense matrices of long floats: multi-word ones as they are, and those of MPFR as the midpoints of FLINT balls."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
from flint import arb, arb_mat

from certsoc.exact import Array, objects
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.numerics.arithmetic.multiple import flint_precision


def balls(values: Array) -> Array:
    """From MPFR numbers, exactly."""
    pairs = map(gmpy2.mpfr.as_mantissa_exp, values.tolist())
    return objects(arb((int(mantissa), int(exponent))) for mantissa, exponent in pairs)


def _mpfr(ball: Any) -> Any:
    mantissa, exponent = ball.mid().man_exp()
    value, shift = gmpy2.mpfr(int(mantissa)), int(exponent)
    return gmpy2.mul_2exp(value, shift) if shift >= 0 else gmpy2.div_2exp(value, -shift)


def working_precision() -> Any:
    """Gives FLINT the precision that MPFR has."""
    return flint_precision(gmpy2.get_context().precision)


@dataclass(frozen=True, eq=False)
class DenseMatrix:
    """Multiplies vectors of MPFR numbers."""

    matrix: Any

    @staticmethod
    def of(entries: Array) -> DenseMatrix:
        """From floats, ints or balls, exactly."""
        return DenseMatrix(arb_mat(*entries.shape, entries.ravel().tolist()))

    def divided(self, divisor: int) -> DenseMatrix:
        with working_precision():
            return DenseMatrix((self.matrix * (1 / arb(divisor)).mid()).mid())

    @cached_property
    def T(self) -> DenseMatrix:
        return DenseMatrix(self.matrix.transpose())

    def times(self, other: DenseMatrix) -> DenseMatrix:
        with working_precision():
            return DenseMatrix((self.matrix * other.matrix).mid())

    def entries(self) -> Array:
        """As balls."""
        return objects(self.matrix.entries()).reshape(self.matrix.nrows(), self.matrix.ncols())

    def __matmul__(self, vector: Array) -> Array:
        with working_precision():
            return objects(map(_mpfr, (self.matrix * arb_mat(len(vector), 1, balls(vector).tolist())).entries()))


@dataclass(frozen=True, eq=False)
class WordMatrix:
    """The same for multi-word floats."""

    arithmetic: Arithmetic
    matrix: Array

    @cached_property
    def T(self) -> WordMatrix:
        return WordMatrix(self.arithmetic, self.matrix.T.copy())

    def times(self, other: WordMatrix) -> WordMatrix:
        return WordMatrix(self.arithmetic, self.arithmetic.product(self.matrix, other.matrix))

    def entries(self) -> Array:
        return self.matrix

    def __matmul__(self, vector: Array) -> Array:
        return self.arithmetic.product(self.matrix, vector[:, None])[:, 0]


def mpfr_product(left: Array, right: Array) -> Array:
    first, second = (DenseMatrix.of(balls(part.ravel()).reshape(part.shape)) for part in (left, right))
    return objects(map(_mpfr, first.times(second).entries().ravel())).reshape(len(left), right.shape[1])
