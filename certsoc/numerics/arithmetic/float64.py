"""Hardware floats."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.numerics.arithmetic.base import Arithmetic, Number, Operator
from certsoc.numerics.arithmetic.dyadic import times_powers_of_two
from certsoc.numerics.arithmetic.integers import floats_of, whole


class Float64(Arithmetic):
    name = "float64"
    bits, overhead = 53, 1

    def active(self) -> AbstractContextManager[Any]:
        return np.errstate(all="ignore")  # NaN and infinity fail `positive`, which is how a search notices them

    def array(self, values: Vector, exponents: Array | int = 0) -> Array:
        floats = floats_of(values)
        if np.isfinite(floats).all() and not values.num[abs(floats) < 1e-290].any():
            return np.ldexp(floats, exponents)
        return times_powers_of_two(values, exponents).floats()

    def exact(self, values: Array) -> Vector:
        return Vector.from_floats(values)

    def rounded(self, values: Array, exponent: int) -> Vector:
        if not -500 < exponent < 0 or self.largest_log2(values) > 500:
            return super().rounded(values, exponent)
        return Vector(whole(np.rint(values * 2.0**-exponent)), 1 << -exponent)

    def from_floats(self, values: Array) -> Array:
        return values

    def floats(self, values: Array) -> Array:
        return values

    def log2(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log2(abs(values))

    def largest_log2(self, values: Array) -> float:
        largest = np.maximum.reduce(abs(values), axis=None, initial=0.0)
        return math.log2(largest) if largest else -math.inf

    def scalar(self, value: float) -> Number:
        return np.float64(value)

    def zeros(self, size: int) -> Array:
        return np.zeros(size)

    def power_of_two(self, exponent: float) -> Number:
        return np.float64(2.0 ** round(exponent) if exponent < 1023.5 else math.inf)

    def sqrt(self, values: Array) -> Array:
        return np.sqrt(values)

    def operator(self, shape: tuple[int, int], row: Array, col: Array, values: Array) -> Operator:
        if shape[0] * shape[1] < 4 * len(values) + 20_000:
            dense = np.zeros(shape)
            dense[row, col] = values
            return dense
        from scipy.sparse import csr_array

        return csr_array((values, col, np.searchsorted(row, np.arange(shape[0] + 1))), shape=shape)


FLOAT64 = Float64()
