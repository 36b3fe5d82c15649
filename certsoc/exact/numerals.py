"""Numbers as users give them, read exactly, and numbers as we print them."""

import math
import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from gmpy2 import lcm, mpq, mpz

from certsoc.errors import InputError
from certsoc.exact import Rational, Vector, objects
from certsoc.exact.vector import may_share
from certsoc.exact.work import product_cost, spend
from certsoc.limits import enforce, enforce_declared, enforce_unpacked

_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*+)\.?([0-9]*+)(?:[eE]([+-]?[0-9]++))?")
_RATIO = re.compile(r"([+-]?[0-9]++)/(0*+[0-9]++)")
_FEW = 30  # lines, up to which Python is quicker than NumPy


class NumeralError(InputError):
    """One line of many is not a number. `index` says which, from 0."""

    index: int


def parse(text: str) -> Rational:
    """A decimal such as -1.5e-3, or a ratio such as 2/3."""
    if len(text) > 100:
        enforce("digits", len(text), f"a number of {len(text)} characters")
    if decimal := _DECIMAL.fullmatch(text):
        sign, whole, fractional, exponent = decimal.groups()
        power = mpz(exponent.lstrip("+")) if exponent else 0
        if abs(power) > 400:
            enforce("exponent", abs(power), f"the exponent of {quoted(text)}")
        if abs(power) >= 100:
            spend(2 * product_cost(length := float(abs(power)) / 19, length))
        return mpz(sign.lstrip("+") + whole + fractional, 10) * mpq(10) ** (power - len(fractional))
    if ratio := _RATIO.fullmatch(text):
        return mpq(mpz(ratio[1].lstrip("+"), 10), mpz(ratio[2], 10))
    hint = "; write it with a decimal point and no commas" if re.fullmatch(r"[-+0-9.eE]*,[-+0-9.,eE]*", text) else ""
    raise InputError(f"{quoted(text)} is not a finite number{hint}")


class Numerals:
    """`parse` for the numbers of one file. 1e99999 takes 41 kB wherever it is used, so their total has a limit."""

    def __init__(self) -> None:
        self.known: dict[str, tuple[Rational, int]] = {}
        self.size = self.read = self.longest = 0

    def parse(self, text: str) -> Rational:
        if text not in self.known:
            value = parse(text)
            self.known[text] = value, (value.numerator.bit_length() + value.denominator.bit_length()) // 8
        value, size = self.known[text]
        self.size, self.read = self.size + size, self.read + len(text)
        if size > len(text) + 100:
            enforce_unpacked(self.size, self.read, "the numbers, written out in full,")
        self.longest = max(self.longest, size)
        return value

    def enforce_sums(self, terms: int, stored: int) -> None:
        """Before adding terms up, each of which may take as long as the longest number. The file has `stored` bytes."""
        enforce_declared(terms, stored, "the number of terms beside numbers of this length", self.longest // 128 + 1)


def parse_lines(lines: str, numerals: Numerals | None = None) -> Vector:
    """`parse` on each line, several times faster. Every line ends in a line feed. Raises NumeralError."""
    if lines.count("\n") > _FEW:
        from certsoc.exact.text import decimals

        if (vector := decimals(lines)) is not None:
            return vector
    numerals, values = numerals or Numerals(), []
    for index, text in enumerate(lines.split("\n")[:-1]):
        try:
            values.append(numerals.parse(text))
        except InputError as error:
            fault = NumeralError(error.cause)
            fault.index = index
            raise fault from None
    return compact(values)


def compact(values: list[Rational]) -> Vector:
    """`Vector.of`, unless a shared denominator would make many short entries as long as the longest."""
    lengths = [value.denominator.bit_length() for value in values]
    if may_share(max(lengths, default=0), sum(lengths), len(values)):
        return Vector.of(values)
    return Vector(objects(map(mpq, values)))


def joined(parts: Sequence[Vector]) -> Vector:
    """`Vector.join`, with the same exception."""
    shared = mpz(1)
    count, total = sum(map(len, parts)), sum(part.den.bit_length() * len(part) for part in parts)
    for part in parts:
        shared = lcm(shared, part.den)
        if not may_share(shared.bit_length(), total, count):
            return Vector(np.concatenate([part.rationals() for part in parts]))
    return Vector.join(parts)


def rational(value: Any) -> Rational:
    """The exact value of an int, Fraction, float, Decimal or numeric string, or of their NumPy and FLINT kin."""
    if isinstance(value, str | Decimal):
        return parse(str(value).strip())
    if isinstance(value, numbers.Integral):
        return mpq(int(value))
    if hasattr(value, "denominator"):
        return mpq(int(value.numerator), int(value.denominator))
    try:
        return mpq(*value.as_integer_ratio())
    except (AttributeError, ValueError, OverflowError):
        raise InputError(f"{quoted(str(value))} is not a finite real number") from None


def as_typed(value: Any, name: str) -> Rational:
    """The value of the option `name`. A float stands for the decimal that was typed: 1e-6, and not its dyadic."""
    try:
        return rational(repr(float(value)) if isinstance(value, float) else value)
    except InputError as error:
        raise InputError(f"{name}: {error.cause}") from None


def decimal_exponent(value: Rational) -> int:
    """The e with 10^e <= |value| < 10^(e+1), for a nonzero value."""
    exponent = math.floor((value.numerator.bit_length() - value.denominator.bit_length() - 1) * math.log10(2)) - 1
    while abs(value) >= mpq(10) ** (exponent + 1):
        exponent += 1
    return exponent


def rounded(value: Rational, digits: int, *, up: bool) -> Rational:
    """The nearest decimal of that many significant digits above, or below."""
    if not value:
        return mpq(0)
    unit = mpq(10) ** (decimal_exponent(value) - digits + 1)
    return unit * (-(-value // unit) if up else value // unit)


def exact_text(value: Rational) -> str:
    """A decimal where the value is one, and otherwise p/q."""
    value = mpq(value)
    places = value.denominator.bit_length()
    scaled = abs(value) * mpz(10) ** places
    if value.denominator == 1 or scaled.denominator != 1:
        return str(value)
    sign, digits = "-" if value < 0 else "", str(scaled)
    exponent = len(digits) - places - 1
    if exponent < -5:
        return f"{sign}{digits[0]}.{digits[1:]}".rstrip("0").rstrip(".") + f"e{exponent}"
    digits = digits.rjust(places + 1, "0")
    return f"{sign}{digits[:-places]}.{digits[-places:].rstrip('0')}"


def approximate_text(value: Rational, digits: int = 3) -> str:
    """For messages. Unlike a float it never shows a nonzero value as 0 or inf."""
    value = mpq(value)
    exponent = decimal_exponent(value) if value else 0
    if abs(exponent) < 300:
        return f"{float(value):.{digits}g}"
    return f"{float(value / mpq(10) ** exponent):.{digits}g}e{exponent:+d}"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")
