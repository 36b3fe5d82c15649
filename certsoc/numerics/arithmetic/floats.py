"""Floats that are NumPy dtypes, so that no Python object is made: the hardware's, and the kernels' longer ones."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array, Vector, objects
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic.base import Arithmetic, Number, Operator
from certsoc.numerics.arithmetic.integers import floats_of, times_powers_of_two, whole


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


class Words(Arithmetic):
    """Floats of 2 to 16 words. An overflow or a division by zero gives NaN, which fails `positive` as in float64."""

    name, overhead = "multiword", 15

    def __init__(self, bits: int) -> None:
        """The shortest floats that have these bits."""
        self.bits = min(length for length in kernels.native.DTYPES if length >= bits)
        self.dtype = kernels.native.DTYPES[self.bits]

    def active(self) -> AbstractContextManager[Any]:
        return np.errstate(all="ignore")

    def _own(self, values: Array) -> Array:
        """An array of objects may hold our scalars."""
        return np.asarray(values, dtype=self.dtype)

    def array(self, values: Vector, exponents: Array | int = 0) -> Array:
        zeros = int(values.den & -values.den).bit_length() - 1
        if (odd := values.den >> zeros) == 1:
            numbers = self._own(values.num)
        else:  # a division is dear, and decimal data repeat
            entries = values.num.tolist()
            place = {entry: k for k, entry in enumerate(dict.fromkeys(entries))}
            numbers = (self._own(objects(place)) / self._own(objects([odd])))[np.fromiter(map(place.get, entries), int)]
        return np.asarray(np.ldexp(numbers, np.asarray(exponents, dtype=np.int64) - zeros))

    def converted(self, source: Arithmetic, values: Array) -> Array:
        return super().converted(source, values) if values.dtype == object else self._own(values)

    def exact(self, values: Array) -> Vector:
        sizes = self.log2(values)
        return self.rounded(values, min(0, int(sizes[np.isfinite(sizes)].min(initial=self.bits)) - self.bits - 1))

    def rounded(self, values: Array, exponent: int) -> Vector:
        integers = kernels.native.integers(self._own(values), exponent)
        return Vector(integers, 1 << -exponent) if exponent < 0 else Vector(integers << exponent)

    def from_floats(self, values: Array) -> Array:
        return self._own(values)

    def floats(self, values: Array) -> Array:
        return values.astype(np.float64)

    def log2(self, values: Array) -> Array:
        return np.asarray(np.log2(self._own(values)))

    def sqrt(self, values: Array) -> Array:
        return np.asarray(np.sqrt(self._own(values)))

    def zeros(self, size: int) -> Array:
        return np.zeros(size, dtype=self.dtype)

    def power_of_two(self, exponent: float) -> Number:
        return np.ldexp(self._own(np.ones(1)), np.int64(round(exponent)))[0]

    def operator(self, shape: tuple[int, int], row: Array, col: Array, values: Array) -> Operator:
        return _SparseOperator(np.searchsorted(row, np.arange(shape[0] + 1)), col, self._own(values))

    def product(self, left: Array, right: Array) -> Array:
        """An entry may lose 24 bits more than its terms would, taken one by one."""
        multiply = kernels.native.times_transposed
        return np.asarray(multiply(self._own(left), self._own(right).T, kernels.threads(), check_time))


@dataclass(frozen=True, eq=False)
class _SparseOperator:
    pointers: Array
    col: Array
    values: Array

    def __matmul__(self, vector: Array) -> Array:
        product = kernels.native.sparse_product
        return np.asarray(product(self.pointers, self.col, self.values, vector, kernels.threads(), check_time))
