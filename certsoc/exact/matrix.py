"""Exact sparse matrices over the rationals."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from gmpy2 import mpz

from certsoc.exact import counted
from certsoc.exact.counted import Array
from certsoc.exact.vector import Rational, Vector, objects
from certsoc.exact.work import spend
from certsoc.limits import enforce

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SLAB = 1 << 14  # products held at once, which matters where each is thousands of digits long
_SETTING_UP = 20_000  # operations, for the indices of even the smallest matrix


def enforce_fill(entries: float, what: str) -> None:
    """Products can be far larger than their factors, so they get a twentieth of the limit on a file's entries."""
    enforce("entries", int(20 * entries), f"{what}, with {int(entries)} entries that count 20 times,")


def spans(starts: Array, counts: Array) -> tuple[Array, Array]:
    """The ranges from starts[i], counts[i] long, end to end: for each member its i, and the member itself."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) + (starts - counts.cumsum() + counts)[owner]


def run_starts(keys: Array) -> Array:
    """Where each run of equal keys begins."""
    is_new = np.ones(len(keys), dtype=bool)
    is_new[1:] = keys[1:] != keys[:-1]
    return is_new.nonzero()[0]


@dataclass(frozen=True, eq=False)
class Matrix:
    """The nonzero entries of a matrix, sorted by row and then by column. Build one with `Matrix.of`."""

    shape: tuple[int, int]
    row: Array
    col: Array
    entries: Vector

    @staticmethod
    def of(shape: tuple[int, int], row: Array, col: Array, entries: Vector) -> Matrix:
        """From coordinates in any order. Entries at the same place add up."""
        spend(_SETTING_UP + 100 * len(row))
        keys = np.asarray(row, dtype=np.int64) * shape[1] + np.asarray(col, dtype=np.int64)
        order = np.argsort(keys, kind="stable")
        keys, num = keys[order], entries.num[order]
        starts = run_starts(keys)
        if len(starts) < len(keys):
            keys, num = keys[starts], counted.sums(num, starts)
        kept = num.astype(bool)
        rows, cols = np.divmod(keys[kept], max(shape[1], 1))
        return Matrix(shape, rows, cols, Vector(num[kept], entries.den))

    @staticmethod
    def zeros(rows: int, cols: int) -> Matrix:
        return Matrix((rows, cols), np.zeros(0, np.int64), np.zeros(0, np.int64), Vector.zeros(0))

    @staticmethod
    def diagonal(entries: Vector) -> Matrix:
        index = np.flatnonzero(entries.nonzero())
        return Matrix((len(entries), len(entries)), index, index, entries[index])

    @staticmethod
    def identity(size: int) -> Matrix:
        return Matrix.diagonal(Vector(np.ones(size, dtype=object)))

    @staticmethod
    def column(entries: Vector) -> Matrix:
        index = np.flatnonzero(entries.nonzero())
        return Matrix((len(entries), 1), index, np.zeros_like(index), entries[index])

    @staticmethod
    def stack(parts: Sequence[Matrix]) -> Matrix:
        """One above another."""
        tops = np.cumsum([0, *(part.shape[0] for part in parts)])
        row = np.concatenate([part.row + top for part, top in zip(parts, tops, strict=False)])
        col = np.concatenate([part.col for part in parts])
        return Matrix((int(tops[-1]), parts[0].shape[1]), row, col, Vector.join([part.entries for part in parts]))

    @staticmethod
    def beside(parts: Sequence[Matrix]) -> Matrix:
        return Matrix.stack([part.T for part in parts]).T

    @cached_property
    def T(self) -> Matrix:
        order = self.col.astype(np.uint16 if self.shape[1] < 2**16 else np.int64).argsort(kind="stable")  # by radix
        return Matrix((self.shape[1], self.shape[0]), self.col[order], self.row[order], self.entries[order])

    @cached_property
    def pointers(self) -> Array:
        """Row i has the entries pointers[i] to pointers[i + 1] - 1."""
        return np.bincount(self.row + 1, minlength=self.shape[0] + 1).cumsum()

    @cached_property
    def floats(self) -> csr_array:
        """The same pattern with `Vector.floats` entries. Shared, so not to be changed in place."""
        from scipy.sparse import csr_array

        return csr_array((self.entries.floats(), self.col, self.pointers), shape=self.shape)

    def keep(self, mask: Array) -> Matrix:
        """The same shape, with only the masked entries."""
        if mask.dtype == bool and len(mask) == len(self.row) and mask.all():
            return self
        return Matrix(self.shape, self.row[mask], self.col[mask], self.entries[mask])

    def select(self, rows: Array, cols: Array) -> Matrix:
        """The submatrix on distinct rows and columns, in the order given."""
        spend(_SETTING_UP + 10 * sum(self.shape) + 30 * len(self.row))
        new_col, rows = np.full(self.shape[1], -1), np.asarray(rows, dtype=np.int64)
        new_col[cols] = np.arange(len(cols))
        row, kept = spans(self.pointers[rows], self.pointers[rows + 1] - self.pointers[rows])
        order = ((col := new_col[self.col[kept]]) >= 0).nonzero()[0]
        if ((keys := row[order] * len(cols) + col[order])[1:] < keys[:-1]).any():
            order = order[keys.argsort(kind="stable")]
        return Matrix((len(rows), len(cols)), row[order], col[order], self.entries[kept[order]])

    def __neg__(self) -> Matrix:
        return Matrix(self.shape, self.row, self.col, -self.entries)

    def __abs__(self) -> Matrix:
        return Matrix(self.shape, self.row, self.col, abs(self.entries))

    def __mul__(self, factor: Rational) -> Matrix:
        return Matrix(self.shape, self.row, self.col, self.entries * factor) if factor else Matrix.zeros(*self.shape)

    def largest_by_row(self) -> Vector:
        """The largest size of an entry in each row."""
        starts, num = run_starts(self.row), np.zeros(self.shape[0], dtype=object)
        num[self.row[starts]] = counted.largest(self.entries.num, starts)
        return Vector(num, self.entries.den)

    def placed(self, shape: tuple[int, int], top: int = 0, left: int = 0) -> Matrix:
        """As a block of a larger matrix."""
        return Matrix(shape, self.row + top, self.col + left, self.entries)

    def congruent(self, step: Matrix) -> Matrix:
        """(I + step)' self (I + step), for a symmetric matrix."""
        half = self.times(step)
        return self + (half + half.T + step.T.times(half))  # so that the other entries change denominator only once

    def __add__(self, other: Matrix) -> Matrix:
        if not len(other.row):
            return self
        row, col = np.concatenate([self.row, other.row]), np.concatenate([self.col, other.col])
        return Matrix.of(self.shape, row, col, Vector.join([self.entries, other.entries]))

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __matmul__(self, x: Vector) -> Vector:
        if len(x) != self.shape[1]:
            raise ValueError(f"a matrix of shape {self.shape} cannot multiply a vector of length {len(x)}")
        spend(_SETTING_UP + 10 * self.shape[0] + 20 * len(self.row))
        nonzero = x.nonzero()
        used = self if nonzero.all() else self.keep(nonzero[self.col])
        num = np.zeros(self.shape[0], dtype=object)
        for begin in range(0, len(used.row), _SLAB):
            slab = slice(begin, begin + _SLAB)
            starts = run_starts(used.row[slab])
            sums = counted.dots(used.entries.num[slab], x.num[used.col[slab]], starts)
            if begin:  # the first row may have begun in the slab before
                sums[:1] = counted.add(sums[:1], num[used.row[begin : begin + 1]])
            num[used.row[slab][starts]] = sums
        return Vector(num, counted.product(self.entries.den, x.den))

    def times(self, other: Matrix) -> Matrix:
        """The matrix product."""
        spend(_SETTING_UP + 10 * self.shape[1] + 20 * len(self.row))
        # Entry (i, k) meets every entry of row k of the other matrix.
        counts = np.diff(other.pointers)[self.col]
        if counts.sum() > _SLAB and (product := _dense_product(self, other, counts.sum())) is not None:
            return product
        _enforce_product(counts.sum(), self, other)
        spend(50 * counts.sum())
        left, right = spans(other.pointers[self.col], counts)
        shape = (self.shape[0], other.shape[1])
        return Matrix.of(shape, self.row[left], other.col[right], self.entries[left] * other.entries[right])


def _enforce_product(entries: int, left: Matrix, right: Matrix) -> None:
    """Where a product outgrows its factors, one long number in them can fill all of it."""
    enforce_fill(entries, "a product of matrices")
    if entries > _SLAB + len(left.row) + len(right.row):
        length = sum(max(map(sys.getsizeof, factor.entries.num)) for factor in (left, right))
        enforce("bytes", int(entries) * length, "the memory that a product of matrices may take")


def _dense_product(left: Matrix, right: Matrix, products: int) -> Matrix | None:
    """By FLINT, on the rows and columns in use. None where a sparse product is the quicker way."""
    from certsoc.exact.dense import flint_product

    rows, inner, cols = np.unique(left.row), np.intersect1d(left.col, right.row), np.unique(right.col)
    held = len(inner) * (len(rows) + len(cols)) + len(rows) * len(cols)
    kinds = {*map(type, left.entries.num), *map(type, right.entries.num)}
    if 2 * held > products or len(rows) * len(inner) * len(cols) > 100 * products or not kinds <= {int, mpz}:
        return None
    _enforce_product(held, left, right)
    spend(50 * held)
    factors = []
    for part in (left.select(rows, inner), right.select(inner, cols)):
        counted.spend_on_each(part.entries.num)
        factors.append(np.zeros(part.shape, dtype=object))
        factors[-1][part.row, part.col] = objects(map(int, part.entries.num))
    entries = Vector(flint_product(*factors).ravel(), counted.product(left.entries.den, right.entries.den))
    return Matrix.of((left.shape[0], right.shape[1]), rows.repeat(len(cols)), np.tile(cols, len(rows)), entries)
