"""LDL' by the compiled kernels, in float64 or in multi-word floats."""

from __future__ import annotations

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.numerics import kernels


class SupernodalLdl:
    """The pattern is given as distinct coordinates of one triangle, with the whole diagonal."""

    def __init__(self, size: int, row: Array, col: Array) -> None:
        self._analysis, self._order, self._length, self._products = kernels.native.analyse(size, row, col, check_time)
        self._storage = np.zeros(0)

    def factor(self, values: Array) -> None:
        """In the numbers that the values have. Raises ZeroDivisionError if a pivot is zero or not finite."""
        if self._storage.dtype != values.dtype or len(self._storage) != self._length:
            del self._storage  # before the next one takes its memory
            self._storage = np.zeros(self._length, dtype=values.dtype)
        kernels.native.factor(self._analysis, values, self._storage, kernels.threads(), check_time)

    def solve(self, rhs: Array) -> Array:
        return np.asarray(kernels.native.solve(self._analysis, self._storage, rhs, check_time))

    def pivots(self) -> Array:
        """D, in the matrix's own order."""
        return self._storage[self._length - 2 * len(self._order) :][np.argsort(self._order)]

    def products(self) -> float:
        """How many a factorisation takes."""
        return float(self._products)
