"""Exact vectors and sparse matrices over the rationals.

Entries share one denominator, so that arithmetic runs on integers: five times faster than on fractions. Where
unrelated denominators would make the shared one huge, the numerators are themselves rationals. Nothing outside
`Vector.of` needs to know which.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from gmpy2 import lcm, mpq, mpz
from numpy.typing import NDArray

from certsoc.limits import enforce

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Array: TypeAlias = NDArray[Any]
Rational: TypeAlias = Any  # gmpy2.mpq, which has no type stubs

_LONG_BITS = 1500  # past this GMP multiplies faster than Python's int
_SLAB = 1 << 14  # products held at once, which matters where each is thousands of digits long


def objects(values: Iterable[Any]) -> Array:
    return np.fromiter(values, dtype=object)


def fraction(value: Rational) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def power_of_two(exponent: int) -> Rational:
    return mpq(2) ** int(exponent)


def _integer(value: Any) -> Any:
    return int(value) if value.bit_length() < _LONG_BITS else mpz(value)


def enforce_fill(entries: float, what: str) -> None:
    """Products can be far larger than their factors, so they get a twentieth of the limit on a file's entries."""
    enforce("entries", int(20 * entries), f"{what}, with {int(entries)} entries that count 20 times,")


def _shared_denominator(denominators: Counter[Any]) -> Any:
    """Their least common multiple, or None if it is far longer than the longest of them, or than their average."""
    longest = max(denominators, default=1).bit_length()
    average = sum(d.bit_length() * count for d, count in denominators.items()) / max(denominators.total(), 1)
    shared, room = mpz(1), min(4 * longest + 512, 64 * average + 4096)
    for denominator in denominators:
        shared = lcm(shared, denominator)
        if shared.bit_length() > room:
            return None
    return _integer(shared)


def _lowest_terms(numerators: list[Any], den: Any) -> list[str]:
    both = [*numerators, den]
    if set(map(type, both)) != {int} or max(map(int.bit_length, both)) > _LONG_BITS:
        return list(map(str, objects(numerators) / mpq(den)))
    # On short integers this is three times faster than GMP's rationals.
    divisors = list(map(math.gcd, numerators, repeat(den)))
    ending = {divisor: f"/{den // divisor}" for divisor in set(divisors)} | {den: ""}
    return [f"{num // divisor}{ending[divisor]}" for num, divisor in zip(numerators, divisors, strict=True)]


def _nearest_float(value: Rational) -> float:
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf


@dataclass(frozen=True, eq=False)
class Vector:
    """The rationals num[i] / den, with den a positive integer. Never changed in place."""

    num: Array
    den: Any = 1

    @staticmethod
    def of(values: Iterable[Rational]) -> Vector:
        """From ints, Fractions or mpqs."""
        values = list(values)
        denominators = [value.denominator for value in values]
        den = _shared_denominator(Counter(denominators))
        if den is None:
            return Vector(objects(map(mpq, values)))
        factor = {d: den // d for d in set(denominators)}
        return Vector(
            objects(_integer(v.numerator * factor[d]) for v, d in zip(values, denominators, strict=True)), den
        )

    @staticmethod
    def zeros(size: int) -> Vector:
        return Vector(np.zeros(size, dtype=object))

    @staticmethod
    def from_floats(values: Array) -> Vector:
        """The exact values of finite float64s."""
        mantissas, exponents = np.frexp(values)
        whole = np.ldexp(mantissas, 53).astype(np.int64)
        spare = np.where(whole == 0, 53, np.frexp(whole & -whole)[1] - 1)  # trailing zero bits
        exponents = exponents + spare - 53
        lowest = int(exponents.min(initial=0))
        return Vector((whole >> spare).astype(object) << (exponents - lowest).astype(object), 1 << -lowest)

    @staticmethod
    def join(parts: Sequence[Vector]) -> Vector:
        den = _integer(lcm(*(part.den for part in parts)))
        return Vector(np.concatenate([part.over(den) for part in parts]), den)

    def over(self, den: Any) -> Array:
        """The numerators over a multiple of the denominator."""
        return self.num if den == self.den else self.num * (den // self.den)

    def __len__(self) -> int:
        return len(self.num)

    def __getitem__(self, index: Array | slice) -> Vector:
        return Vector(self.num[index], self.den)

    def at(self, index: int) -> Rational:
        return mpq(self.num[index]) / self.den

    def scatter(self, index: Array, size: int) -> Vector:
        """A vector of the given size with these entries at `index`, and zeros elsewhere."""
        num = np.zeros(size, dtype=object)
        num[index] = self.num
        return Vector(num, self.den)

    def nonzero(self) -> Array:
        """A mask of the entries that are not zero."""
        return self.num.astype(bool)

    def rationals(self) -> Array:
        return self.num / mpq(self.den)

    def fractions(self) -> list[Fraction]:
        return [fraction(value) for value in self.rationals()]

    def strings(self) -> list[str]:
        """Each entry in lowest terms, as `p` or `p/q`."""
        entries = self.num.tolist()
        if len(set(entries[:1000])) > 500:  # few repeats, so not worth looking for
            return _lowest_terms(entries, self.den)
        distinct = list(set(entries))
        text = dict(zip(distinct, _lowest_terms(distinct, self.den), strict=True))
        return [text[entry] for entry in entries]

    def floats(self) -> Array:
        """Each entry within a relative 2^-50, unless it overflows to infinity or is below 2^-1000."""
        try:
            return self.num.astype(np.float64) / float(self.den)
        except OverflowError:
            return np.array([_nearest_float(value) for value in self.rationals()], dtype=np.float64)

    def __neg__(self) -> Vector:
        return Vector(-self.num, self.den)

    def __add__(self, other: Vector) -> Vector:
        den = _integer(lcm(self.den, other.den))
        return Vector(self.over(den) + other.over(den), den)

    def __sub__(self, other: Vector) -> Vector:
        den = _integer(lcm(self.den, other.den))
        return Vector(self.over(den) - other.over(den), den)

    def __mul__(self, other: Vector | Rational) -> Vector:
        """Entry by entry, or by a scalar."""
        if isinstance(other, Vector):
            return Vector(self.num * other.num, self.den * other.den)
        num = self.num if other.numerator == 1 else self.num * _integer(other.numerator)
        return Vector(num, self.den * _integer(other.denominator))

    def __truediv__(self, other: Vector) -> Vector:
        """Entry by entry."""
        divisors = other.num.tolist()
        place = {divisor: index for index, divisor in enumerate(set(divisors))}
        inverses = Vector.of(mpq(other.den) / divisor for divisor in place)
        return self * inverses[np.array([place[divisor] for divisor in divisors], dtype=np.int64)]

    def dot(self, other: Vector) -> Rational:
        used = self.nonzero()
        return mpq(np.dot(self.num[used], other.num[used])) / (self.den * other.den)


def spans(starts: Array, counts: Array) -> tuple[Array, Array]:
    """The ranges from starts[i], counts[i] long, end to end: for each member its i, and the member itself."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def _run_starts(keys: Array) -> Array:
    return np.flatnonzero(np.diff(keys, prepend=-1))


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
        keys = np.asarray(row, dtype=np.int64) * shape[1] + np.asarray(col, dtype=np.int64)
        order = np.argsort(keys, kind="stable")
        keys, num = keys[order], entries.num[order]
        starts = _run_starts(keys)
        if len(starts) < len(keys):
            keys, num = keys[starts], np.add.reduceat(num, starts)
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
        order = np.argsort(self.col, kind="stable")
        return Matrix((self.shape[1], self.shape[0]), self.col[order], self.row[order], self.entries[order])

    @cached_property
    def pointers(self) -> Array:
        """Row i has the entries pointers[i] to pointers[i + 1] - 1."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.row, minlength=self.shape[0]))])

    @cached_property
    def floats(self) -> csr_array:
        """The same pattern with `Vector.floats` entries. Shared, so not to be changed in place."""
        from scipy.sparse import csr_array

        return csr_array((self.entries.floats(), self.col, self.pointers), shape=self.shape)

    def keep(self, mask: Array) -> Matrix:
        """The same shape, with only the masked entries."""
        return Matrix(self.shape, self.row[mask], self.col[mask], self.entries[mask])

    def select(self, rows: Array, cols: Array) -> Matrix:
        """The submatrix on distinct rows and columns, in the order given."""
        new_row, new_col = np.full(self.shape[0], -1), np.full(self.shape[1], -1)
        new_row[rows], new_col[cols] = np.arange(len(rows)), np.arange(len(cols))
        row, col = new_row[self.row], new_col[self.col]
        kept = np.flatnonzero((row >= 0) & (col >= 0))
        kept = kept[np.argsort(row[kept] * len(cols) + col[kept], kind="stable")]
        return Matrix((len(rows), len(cols)), row[kept], col[kept], self.entries[kept])

    def __neg__(self) -> Matrix:
        return Matrix(self.shape, self.row, self.col, -self.entries)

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
        nonzero = x.nonzero()
        used = self if nonzero.all() else self.keep(nonzero[self.col])
        num = np.zeros(self.shape[0], dtype=object)
        for begin in range(0, len(used.row), _SLAB):
            slab = slice(begin, begin + _SLAB)
            starts = _run_starts(used.row[slab])
            sums = np.add.reduceat(used.entries.num[slab] * x.num[used.col[slab]], starts)
            sums[0] += num[used.row[begin]]  # the first row may have begun in the slab before
            num[used.row[slab][starts]] = sums
        return Vector(num, self.entries.den * x.den)

    def times(self, other: Matrix) -> Matrix:
        """The matrix product."""
        # Entry (i, k) meets every entry of row k of the other matrix.
        counts = np.diff(other.pointers)[self.col]
        enforce_fill(counts.sum(), "a product of matrices")
        left, right = spans(other.pointers[self.col], counts)
        shape = (self.shape[0], other.shape[1])
        return Matrix.of(shape, self.row[left], other.col[right], self.entries[left] * other.entries[right])
