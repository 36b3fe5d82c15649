"""Exact vectors and powers of two."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from certsoc.exact import Array, Matrix, Rational, Vector, objects
from certsoc.numerics.arithmetic.integers import numerators_of

_entry_sizes: WeakKeyDictionary[Matrix, Array] = WeakKeyDictionary()


def times_powers_of_two(values: Vector, exponents: Array | int) -> Vector:
    exponents = np.asarray(exponents)
    lowest = int(exponents.min(initial=0))
    if (exponents == lowest).all():
        return Vector(values.num, values.den << -lowest)
    exponents = np.broadcast_to(exponents, len(values))
    shifts, place = np.unique(exponents - lowest, return_inverse=True)
    return Vector(values.num * objects(1 << shift for shift in shifts.tolist())[place], values.den << -lowest)


def log2_of(value: Rational) -> float:
    """Of the absolute value of a rational of any size."""
    return math.log2(int(abs(value.numerator))) - math.log2(int(value.denominator)) if value else -math.inf


def entry_sizes(matrix: Matrix) -> Array:
    """`log2_sizes` of the entries, which several steps ask for. Shared, so not to be changed in place."""
    if matrix not in _entry_sizes:
        _entry_sizes[matrix] = log2_sizes(matrix.entries)
    return _entry_sizes[matrix]


def log2_sizes(values: Vector) -> Array:
    try:
        with np.errstate(divide="ignore"):
            sizes = np.log2(abs(numerators_of(values)))
    except OverflowError:
        sizes = np.array([log2_of(value) for value in values.num.tolist()], dtype=np.float64)
    return sizes - log2_of(values.den)


def on_grid(values: Vector, exponent: int) -> Vector:
    """Each entry rounded to a multiple of 2^exponent."""
    if exponent >= 0:
        unit = values.den << exponent
        return Vector((2 * values.num + unit) // (2 * unit) << exponent)
    return Vector((values.num * (2 << -exponent) + values.den) // (2 * values.den), 1 << -exponent)


def from_mantissas(pairs: list[tuple[int, int]]) -> Vector:
    """The numbers m 2^e."""
    lowest = min(0, min((exponent for mantissa, exponent in pairs if mantissa), default=0))
    shifted = (mantissa and mantissa << (exponent - lowest) for mantissa, exponent in pairs)
    return Vector(np.fromiter(shifted, dtype=object, count=len(pairs)), 1 << -lowest)
