"""Exact vectors in the search: their products, floats, binary exponents and roundings.

The compiled kernels do the work where they apply. The checker has its own operations.
"""

import math
from dataclasses import replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import gcd, lcm, mpq

from certsoc.exact import Array, Matrix, Rational, Vector, objects
from certsoc.model.conic import Conic
from certsoc.numerics import kernels

_NOTHING = np.zeros(0, dtype=object)
_entry_sizes: WeakKeyDictionary[Matrix, Array] = WeakKeyDictionary()


def affine(a: Matrix, x: Vector, b: Vector | None = None) -> Vector:
    """Ax + b."""
    den, offsets, other = a.entries.den * x.den, _NOTHING if b is None else b.num, 1 if b is None else b.den
    if kernels.native and type(den) is type(other) is int and len(x) == a.shape[1]:
        shared = math.lcm(den, other)
        num = kernels.native.affine(a.pointers, a.col, a.entries.num, x.num, shared // den, offsets, shared // other)
        if num is not None:
            return Vector(num, shared)
    return a @ x if b is None else a @ x + b


def objective_of(conic: Conic, x: Vector) -> Rational:
    """As `Conic.objective`."""
    return conic.c.dot(x) + (0 if conic.q is None else x.dot(affine(conic.q, x)) / 2)


def numerators_of(values: Vector) -> Array:
    """In float64. Raises OverflowError if one is too large for that."""
    floats = kernels.native.floats(values.num) if kernels.native else None
    return values.num.astype(np.float64) if floats is None else np.asarray(floats)


def floats_of(values: Vector) -> Array:
    """As `Vector.floats`."""
    try:
        return numerators_of(values) / float(values.den)
    except OverflowError:
        return values.floats()


def whole(values: Array) -> Array:
    """Finite floats as Python's integers, rounded toward zero."""
    return np.asarray(kernels.native.whole(values)) if kernels.native else objects(map(int, values.tolist()))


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


def bit_lengths(integers: Array) -> Array:
    return np.array([value.bit_length() for value in integers.tolist()], dtype=np.int64)


def exponents(vector: Vector) -> Array:
    """log2 of the size of each entry, to within 2, as floats: minus infinity for a zero."""
    lengths = [value.numerator.bit_length() - value.denominator.bit_length() for value in vector.num.tolist()]
    return np.where(vector.nonzero(), np.array(lengths) + 1.0 - vector.den.bit_length(), -np.inf)


def largest(values: Array, group: Array, groups: int) -> Array:
    """The largest value of each group, or 0 for an empty one."""
    tops = np.full(groups, -np.inf)
    np.maximum.at(tops, group, values)
    return np.where(tops == -np.inf, 0, tops).astype(np.int64)


def primitive(values: list[Rational]) -> tuple[list[int], Rational]:
    """Coprime integers, and the positive factor that gives them."""
    multiple = int(lcm(*[value.denominator for value in values]))
    integers = [int(value * multiple) for value in values]
    divisor = int(gcd(*integers)) or 1
    return [value // divisor for value in integers], mpq(multiple, divisor)


def primitive_rows(matrix: Matrix) -> tuple[Matrix, Array]:
    """The matrix with each row scaled to coprime integers, and the factor of each row."""
    entries = matrix.entries.num.tolist()
    rows = [primitive(entries[start:end]) for start, end in pairwise(matrix.pointers.tolist())]
    scaled = Vector(objects(value for row, _ in rows for value in row))
    return replace(matrix, entries=scaled), objects(factor * matrix.entries.den for _, factor in rows)
