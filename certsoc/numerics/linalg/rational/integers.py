"""Rational data as integers, as residues and as binary exponents."""

from itertools import pairwise

import numpy as np
from gmpy2 import gcd, lcm, mpq

from certsoc.exact import Array, Matrix, Vector, objects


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


def whole(vector: Vector) -> Vector:
    """The same vector with numerators that are integers."""
    entries = vector.num.tolist()
    extra = lcm(*{value.denominator for value in entries})
    return Vector(objects(value.numerator * (extra // value.denominator) for value in entries), vector.den * extra)


def primitive_rows(matrix: Matrix) -> tuple[Matrix, Array]:
    """The matrix with each row scaled to coprime integers, and the factor of each row."""
    entries, pointers = matrix.entries.num.tolist(), matrix.pointers.tolist()
    scaled, factors = [], []
    for start, end in pairwise(pointers):
        row = entries[start:end]
        multiple = int(lcm(*[value.denominator for value in row]))
        row = [int(value * multiple) for value in row]
        divisor = int(gcd(*row)) or 1
        scaled += [value // divisor for value in row]
        factors.append(mpq(multiple * matrix.entries.den, divisor))
    return Matrix(matrix.shape, matrix.row, matrix.col, Vector(objects(scaled))), objects(factors)
