"""Exact numbers, and the three ways in which a check can fail."""

import re
from decimal import Decimal  # Only for digits <-> int: it is exact, and free of the 4,300-digit limit of int and str.
from fractions import Fraction
from typing import Any

Vector = list[Fraction]
Row = dict[int, Fraction]  # column -> entry
Entries = dict[tuple[int, int], Fraction]  # the nonzero entries of a matrix
Fields = dict[str, Any]

ZERO, ONE = Fraction(0), Fraction(1)
MAX_EXPONENT, MAX_FORMS = 10**6, 10**7  # Beyond these, a file of a few bytes could use up the memory.


class Invalid(Exception):
    """The certificate does not prove its claim."""


class Unreadable(Exception):
    """A file does not follow its format."""


class Unsupported(Exception):
    """A file may be correct, but this checker cannot tell."""


def require(holds: object, reason: str, failure: type[Exception] = Invalid) -> None:
    if not holds:
        raise failure(reason)


def integer(digits: str) -> int:
    return int(Decimal(digits))


def read_decimal(text: str, *, any_exponent: bool) -> Fraction:
    match = re.fullmatch(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eE]([+-]?[0-9]+))?", text)
    if not match:
        raise Unreadable(f"{text[:40]!a} is not a number")
    whole, _, decimals = match[1].partition(".")
    exponent = integer(match[2] or "0")
    require(any_exponent or abs(exponent) <= 999, "an exponent is outside -999..999", Unreadable)
    require(abs(exponent) <= MAX_EXPONENT, f"an exponent is beyond {MAX_EXPONENT} in size", Unsupported)
    return integer(whole + decimals) * Fraction(10) ** (exponent - len(decimals))


def read_number(text: str, *, any_exponent: bool) -> Fraction:
    if match := re.fullmatch(r"([+-]?[0-9]+)/(0*[1-9][0-9]*)", text):
        return Fraction(integer(match[1]), integer(match[2]))
    return read_decimal(text, any_exponent=any_exponent)


def write_number(value: Fraction) -> str:
    return str(Decimal(value.numerator)) + (f"/{Decimal(value.denominator)!s}" if value.denominator > 1 else "")


def dot(u: Vector, v: Vector) -> Fraction:
    return sum((a * b for a, b in zip(u, v, strict=True) if a and b), ZERO)


def added(*terms: tuple[Fraction | int, Entries]) -> Entries:
    """The sum of multiples of matrices."""
    total: Entries = {}
    for factor, matrix in terms:
        for place, entry in matrix.items():
            total[place] = total.get(place, ZERO) + factor * entry
    return {place: entry for place, entry in total.items() if entry}


def outer(row: Row) -> Entries:
    return {(i, j): a * b for i, a in row.items() for j, b in row.items()}


def applied(matrix: Entries, v: Vector) -> Vector:
    """The product of a square matrix and a vector."""
    image = [ZERO] * len(v)
    for (i, j), entry in matrix.items():
        image[i] += entry * v[j]
    return image
