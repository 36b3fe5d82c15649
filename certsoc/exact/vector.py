"""Exact vectors over the rationals.

Entries share one denominator, so that arithmetic runs on integers: five times faster than on fractions. Where
unrelated denominators would make the shared one huge, the numerators are themselves rationals. Nothing outside
`Vector.of` needs to know which.
"""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq, mpz

from certsoc.exact import counted
from certsoc.exact.counted import Array
from certsoc.exact.work import spend

Rational: TypeAlias = Any  # gmpy2.mpq, which has no type stubs

_LONG_BITS = 1500  # past this GMP multiplies faster than Python's int


def objects(values: Iterable[Any]) -> Array:
    return np.fromiter(values, dtype=object)


@numbers.Rational.register
class _LowestTerms(NamedTuple):
    """Fraction takes a Rational's terms as they are. On two long integers it would spend seconds on their gcd."""

    numerator: int
    denominator: int


def fraction(value: Rational) -> Fraction:
    return Fraction(_LowestTerms(int(value.numerator), int(value.denominator)))  # type: ignore[call-overload]


def power_of_two(exponent: int) -> Rational:
    return mpq(2) ** int(exponent)


def _integer(value: Any) -> Any:
    return int(value) if value.bit_length() < _LONG_BITS else mpz(value)


def _quotient(value: Rational, den: Any) -> Rational:
    counted.spend_on_pair(value, den)
    return mpq(value) / den


def _shared_denominator(denominators: Counter[Any]) -> Any:
    """Their least common multiple, or None if it is far longer than the longest of them, or than their average."""
    longest = max(denominators, default=1).bit_length()
    average = sum(d.bit_length() * count for d, count in denominators.items()) / max(denominators.total(), 1)
    shared, room = mpz(1), min(4 * longest + 512, 64 * average + 4096)
    for denominator in denominators:
        shared = counted.common_multiple(shared, denominator)
        if shared.bit_length() > room:
            return None
    return _integer(shared)


def may_share(shared: int, total: int, count: int) -> bool:
    """From the bits of a shared denominator, and those of the `count` separate ones. Any floats may share one."""
    return shared * count <= 8 * total + 1200 * count + (1 << 24)


def _lowest_terms(numerators: list[Any], den: Any) -> list[str]:
    if type(den) is int and den.bit_length() < _LONG_BITS and set(map(type, numerators)) <= {int}:
        # On short integers this is three times faster than GMP's rationals. Python refuses to write very long ones.
        divisors = list(map(math.gcd, numerators, repeat(den)))
        ending = {divisor: f"/{den // divisor}" for divisor in set(divisors)} | {den: ""}
        with suppress(ValueError):
            return [f"{num // divisor}{ending[divisor]}" for num, divisor in zip(numerators, divisors, strict=True)]
    return list(map(str, objects(numerators) / mpq(den)))


def _nearest_float(numerator: Any, denominator: Any) -> float:
    try:
        return int(numerator) / int(denominator)
    except OverflowError:
        return np.inf if numerator > 0 else -np.inf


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
        spend(500 * len(values))
        den = _shared_denominator(Counter(denominators))
        if den is None:
            return Vector(objects(map(mpq, values)))
        factor = {d: _integer(counted.quotient(den, d)) for d in set(denominators)}
        num = counted.multiply(objects(value.numerator for value in values), objects(map(factor.get, denominators)))
        return Vector(objects(map(_integer, num)), den)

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
        spend(300 * len(values))
        used, num = whole.nonzero()[0], np.zeros(len(values), dtype=object)
        num[used] = (whole >> spare)[used].astype(object) << (exponents - lowest)[used].astype(object)
        return Vector(num, 1 << -lowest)

    @staticmethod
    def join(parts: Sequence[Vector]) -> Vector:
        den = _integer(counted.common_multiple(*(part.den for part in parts)))
        spend(10 * sum(map(len, parts)))
        return Vector(np.concatenate([part.over(den) for part in parts]), den)

    def over(self, den: Any) -> Array:
        """The numerators over a multiple of the denominator."""
        if den == self.den:
            return self.num
        return counted.multiply(self.num, _integer(counted.quotient(den, self.den)))

    def __len__(self) -> int:
        return len(self.num)

    def __getitem__(self, index: Array | slice) -> Vector:
        return Vector(self.num[index], self.den)

    def at(self, index: int) -> Rational:
        return _quotient(self.num[index], self.den)

    def scatter(self, index: Array, size: int) -> Vector:
        """A vector of the given size with these entries at `index`, and zeros elsewhere."""
        spend(10 * size)
        num = np.zeros(size, dtype=object)
        num[index] = self.num
        return Vector(num, self.den)

    def nonzero(self) -> Array:
        """A mask of the entries that are not zero."""
        spend(20 * len(self))
        return self.num.astype(bool)

    def rationals(self) -> Array:
        return counted.divide(self.num, mpq(self.den))

    def fractions(self) -> list[Fraction]:
        return [fraction(value) for value in self.rationals()]

    def strings(self) -> list[str]:
        """Each entry in lowest terms, as `p` or `p/q`."""
        entries = self.num.tolist()
        sample = entries[:: len(entries) // 2000 + 1]
        if len(set(sample)) > 0.95 * len(sample):  # few repeats, so not worth looking for
            return _lowest_terms(entries, self.den)
        distinct = list(set(entries))
        return list(map(dict(zip(distinct, _lowest_terms(distinct, self.den), strict=True)).__getitem__, entries))

    def floats(self) -> Array:
        """Each entry within a relative 2^-50, unless it overflows to infinity or is below 2^-1000."""
        counted.spend_on_each(self.num)
        try:
            return self.num.astype(np.float64) / float(self.den)
        except OverflowError:
            denominators = counted.multiply(objects(value.denominator for value in self.num), self.den)
            return np.fromiter(map(_nearest_float, (value.numerator for value in self.num), denominators), np.float64)

    def __neg__(self) -> Vector:
        counted.spend_on_each(self.num)
        return Vector(-self.num, self.den)

    def __abs__(self) -> Vector:
        counted.spend_on_each(self.num)
        return Vector(abs(self.num), self.den)

    def largest(self) -> Rational:
        """The largest size of an entry."""
        return _quotient(counted.largest(self.num, np.array([0]))[0] if len(self) else 0, self.den)

    def __add__(self, other: Vector) -> Vector:
        den = _integer(counted.common_multiple(self.den, other.den))
        return Vector(counted.add(self.over(den), other.over(den)), den)

    def __sub__(self, other: Vector) -> Vector:
        den = _integer(counted.common_multiple(self.den, other.den))
        return Vector(counted.subtract(self.over(den), other.over(den)), den)

    def __mul__(self, other: Vector | Rational) -> Vector:
        """Entry by entry, or by a scalar."""
        if isinstance(other, Vector):
            return Vector(counted.multiply(self.num, other.num), counted.product(self.den, other.den))
        num = self.num if other.numerator == 1 else counted.multiply(self.num, _integer(other.numerator))
        return Vector(num, counted.product(self.den, _integer(other.denominator)))

    def __truediv__(self, other: Vector) -> Vector:
        """Entry by entry."""
        divisors = other.num.tolist()
        place = {divisor: index for index, divisor in enumerate(set(divisors))}
        inverses = Vector.of(_quotient(other.den, divisor) for divisor in place)
        return self * inverses[np.array([place[divisor] for divisor in divisors], dtype=np.int64)]

    def dot(self, other: Vector) -> Rational:
        used = self.nonzero().nonzero()[0]
        return _quotient(counted.dot(self.num[used], other.num[used]), counted.product(self.den, other.den))
