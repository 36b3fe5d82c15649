"""LDL' of a sparse symmetric quasi-definite matrix, with a fixed pattern and changing values.

The pattern is given as distinct coordinates of one triangle, with the whole diagonal.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array, spans
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic.base import Arithmetic

_MOST_PRODUCTS = 60_000_000  # in one factorisation by Python objects: about 20 s and 2 GB


class SupernodalLdl:
    """By the compiled kernels, in float64 or in multi-word floats."""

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


class Qdldl:
    """Stands in for `SupernodalLdl` in float64, where the kernels were not built."""

    def __init__(self, size: int, row: Array, col: Array) -> None:
        from scipy.sparse import csc_array

        row, col = np.minimum(row, col), np.maximum(row, col)
        self.order = np.argsort(col * size + row)
        pointers = np.concatenate([[0], np.cumsum(np.bincount(col, minlength=size))])
        self.matrix = csc_array((np.zeros(len(row)), row[self.order], pointers), shape=(size, size))
        self.solver: Any = None

    def factor(self, values: Array) -> None:
        import qdldl

        self.matrix.data = values[self.order]
        try:
            if self.solver is None:
                self.solver = qdldl.Solver(self.matrix, upper=True)
            else:
                self.solver.update(self.matrix, upper=True)
        except RuntimeError:
            raise ZeroDivisionError("a pivot is zero") from None
        pivots = self.solver.factors()[1]  # `update` stops at a zero pivot without a word
        if not (pivots.all() and np.isfinite(pivots).all()):
            raise ZeroDivisionError("a pivot is zero")

    def solve(self, rhs: Array) -> Array:
        return np.asarray(self.solver.solve(rhs))

    def pivots(self) -> Array:
        _, pivots, order = self.solver.factors()
        return np.asarray(pivots[np.argsort(order)])

    def products(self) -> float:
        counts = np.diff(self.solver.factors()[0].tocsc().indptr).astype(float) if self.solver else np.zeros(0)
        return float(counts @ counts) / 2


def float_ldl(size: int, row: Array, col: Array) -> SupernodalLdl | Qdldl:
    return SupernodalLdl(size, row, col) if kernels.native else Qdldl(size, row, col)


class TooManyProducts(Exception):
    """A factorisation by Python objects would take too long."""


class LongLdl:
    """In any long arithmetic, which may change from one factorisation to the next."""

    most_solves = 4  # that refinement should need

    def __init__(self, size: int, row: Array, col: Array) -> None:
        self._pattern = size, row, col
        self._ldl: SupernodalLdl | _ObjectLdl | None = None

    def factor(self, arithmetic: Arithmetic, values: Array) -> None:
        if not isinstance(self._ldl, kind := _ObjectLdl if values.dtype == object else SupernodalLdl):
            self._ldl = kind(*self._pattern)
        if isinstance(self._ldl, _ObjectLdl):
            self._ldl.arithmetic = arithmetic
        self._ldl.factor(values)

    def solve(self, rhs: Array, *, again: bool = False) -> Array:
        assert self._ldl is not None
        return self._ldl.solve(rhs)

    def products(self) -> float:
        return self._ldl.products() if self._ldl else 0


@dataclass(frozen=True)
class _Level:
    """Columns that do not depend on each other, and so are eliminated together."""

    entries: Array  # their places in L
    rows: Array
    columns: Array
    left: Array  # values[target] -= L[left] (L D)[right], with left and right counted within `entries`
    right: Array
    target: Array


class _ObjectLdl:
    """For numbers that are Python objects. The ordering and the pattern of L come from a float factorisation."""

    arithmetic: Arithmetic

    def __init__(self, size: int, row: Array, col: Array) -> None:
        pattern = Qdldl(size, row, col)
        pattern.factor(np.where(row == col, float(size), 1.0))
        lower, _, self.order = pattern.solver.factors()
        lower = lower.tocsc()
        lower.sort_indices()
        counts, rows = np.diff(lower.indptr).astype(np.int64), lower.indices.astype(np.int64)
        if int(counts @ (counts + 1)) // 2 > _MOST_PRODUCTS:
            raise TooManyProducts
        columns = np.repeat(np.arange(size), counts)
        self.size, self.keys = size, columns * size + rows
        rank = np.argsort(self.order)
        self.places = self._place(rank[row], rank[col])
        heights = _heights(counts, rows, lower.indptr)[columns]
        by_height = np.argsort(heights, kind="stable")
        self.levels = []
        for entries in np.split(by_height, np.flatnonzero(np.diff(heights[by_height])) + 1):
            check_time()
            above = entries - lower.indptr[columns[entries]] + 1
            left, right = spans(np.arange(len(entries)) - above + 1, above)
            target = self._place(rows[entries][left], rows[entries][right])
            self.levels.append(_Level(entries + size, rows[entries], columns[entries], left, right, target))

    def products(self) -> float:
        return sum(len(level.target) for level in self.levels)

    def _place(self, i: Array, j: Array) -> Array:
        """Values are kept as D and then L."""
        below = self.size + np.searchsorted(self.keys, np.minimum(i, j) * self.size + np.maximum(i, j))
        return np.where(i == j, i, below)

    def factor(self, values: Array) -> None:
        arithmetic, trim = self.arithmetic, self.arithmetic.trim
        self.values = work = arithmetic.zeros(self.size + len(self.keys))
        work[self.places] = trim(values)
        for level in self.levels:
            check_time()
            column = trim(work[level.entries])
            work[level.entries] = lower = trim(column / trim(work[level.columns]))
            np.subtract.at(work, level.target, lower[level.left] * column[level.right])
        work[: self.size] = trim(work[: self.size])

    def solve(self, rhs: Array) -> Array:
        trim, x = self.arithmetic.trim, rhs[self.order]
        for level in self.levels:
            np.subtract.at(x, level.rows, self.values[level.entries] * trim(x[level.columns]))
        x = trim(x / self.values[: self.size])
        for level in reversed(self.levels):
            np.subtract.at(x, level.columns, self.values[level.entries] * trim(x[level.rows]))
        solution = np.empty_like(x)
        solution[self.order] = trim(x)
        return solution


def _heights(counts: Array, rows: Array, pointers: Array) -> Array:
    """In the elimination tree, where a column's parent is the first row of L below its diagonal."""
    heights, children = [0] * len(counts), np.flatnonzero(counts)
    for child, parent in zip(children.tolist(), rows[pointers[children]].tolist(), strict=True):
        heights[parent] = max(heights[parent], heights[child] + 1)
    return np.array(heights, dtype=np.int64)
