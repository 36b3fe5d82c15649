"""Numbers as users give them, read exactly, and numbers as we print them."""

import math
import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from certsoc.errors import InputError
from certsoc.exact import Rational, Vector, objects
from certsoc.limits import enforce, limit

_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]+))?")
_RATIO = re.compile(r"([+-]?[0-9]+)/([0-9]*[1-9][0-9]*)")
_ORDINARY = re.compile(r"(?:[+-]?+(?=\.?[0-9])[0-9]{0,2000}+(?:\.[0-9]{0,2000}+)?+(?:e[+-]?+[0-9]{1,3}+)?+\n)*+")


class NumeralError(InputError):
    """One text of many is not a number. `index` says which."""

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
        return mpz(sign.lstrip("+") + whole + fractional, 10) * mpq(10) ** (power - len(fractional))
    if ratio := _RATIO.fullmatch(text):
        return mpq(mpz(ratio[1].lstrip("+"), 10), mpz(ratio[2], 10))
    raise InputError(f"{quoted(text)} is not a finite number")


def parse_all(texts: Sequence[str]) -> Vector:
    """`parse` on each text, several times faster. Raises NumeralError."""
    place: dict[str, int] = {}
    index = np.array([place.setdefault(text, len(place)) for text in texts], dtype=np.int64)
    joined = "\n".join([*place, ""]).replace("E", "e")
    within_limits = 0 < max(map(len, place), default=0) <= limit("digits") and limit("exponent") >= 999
    if within_limits and joined.count("\n") == len(place) and _ORDINARY.fullmatch(joined):
        return _decimals(joined.split())[index]
    values, size = [], 0
    for text in place:
        try:
            values.append(value := parse(text))
            size += (value.numerator.bit_length() + value.denominator.bit_length()) // 8
            if size > 1 << 20:
                enforce("bytes", size, "the size in bytes of the numbers, written out,")
        except InputError as error:
            fault = NumeralError(error.cause)
            fault.index = texts.index(text)
            raise fault from None
    # A shared denominator would make every entry as long as the longest.
    longest = max((value.denominator.bit_length() for value in values), default=0)
    return (Vector.of(values) if longest * len(values) <= 64 * size + (1 << 24) else Vector(objects(values)))[index]


def _decimals(texts: list[str]) -> Vector:
    mantissas, exponents = [], []
    for text in texts:
        digits, _, exponent = text.partition("e")
        whole, _, fractional = digits.partition(".")
        fractional = fractional.rstrip("0")
        mantissas.append(int(whole + fractional) if fractional or whole.lstrip("+-") else 0)
        exponents.append(int(exponent) - len(fractional) if exponent else -len(fractional))
    lowest = min(0, min(exponents))
    power = {exponent: 10 ** (exponent - lowest) for exponent in set(exponents)}
    return Vector(objects(mantissas) * objects(map(power.__getitem__, exponents)), 10**-lowest)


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
    sign, digits = "-" * (value < 0), str(scaled)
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
