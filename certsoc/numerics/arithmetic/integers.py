"""Exact operations that the search repeats, by the compiled kernels where they apply. The checker has its own."""

from __future__ import annotations

import math

import numpy as np

from certsoc.exact import Array, Matrix, Rational, Vector, objects
from certsoc.model.conic import Conic
from certsoc.numerics import kernels

_NOTHING = np.zeros(0, dtype=object)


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
