"""Witnesses for the extended formulation of readers/squares.py, from those of the quadratic program."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Vector
from certsoc.model.certificate import Certificate, Squares
from certsoc.model.conic import Conic
from certsoc.model.quadratic import Factoriser, NotConvex
from certsoc.readers.squares import exact_squares, lifted


def lifted_point(squares: Sequence[Squares], x: Vector) -> Vector:
    """Each added variable at the least value that the inner program allows."""
    values = [(part, part.factor @ x) for part in squares]
    return Vector.join([x, *(part.weights * w * w * (1 + part.slack) for part, w in values)])


def lifted_multipliers(conic: Conic, squares: Sequence[Squares], y: Vector, p: Vector) -> Vector:
    """From multipliers of the tangents at p: a row's weight u gives its cones u (1, 2 d^2 w^2, -2 d w)."""
    parts = [y]
    for part in squares:
        slope = part.weights * (part.factor @ p)
        cone = Vector.join([Vector(np.ones(len(slope), dtype=object)), slope * slope * 2, slope * -2])
        parts.append(cone[np.arange(len(cone)).reshape(3, -1).T.ravel()] * (1 if part.row < 0 else abs(y.at(part.row))))
    if conic.q is not None and all(part.row >= 0 for part in squares):  # the objective keeps its tangent
        parts.append(lifted_point(squares, p))
    return Vector.join(parts)


def in_cones(conic: Conic, certificate: Certificate) -> Certificate:
    """The same proof with squares for the objective too, if its claim is about that. No witness may be an enclosure."""
    is_used = certificate.ray is not None or (certificate.lower, certificate.upper) != (None, None)
    conic = lifted(conic, certificate.squares)
    if conic.q is None or not is_used:
        return certificate
    try:
        last = exact_squares(-1, conic.q, Factoriser())
    except NotConvex:
        raise InputError("the Coq checker does not cover an objective that is not convex") from None
    m, count = len(conic.b), len(last.weights)

    def padded(vector: Vector, extra: int) -> Vector:
        return Vector.join([vector, Vector.zeros(extra)])

    x, y, ray = certificate.x, certificate.y, certificate.ray
    return replace(
        certificate,
        x=lifted_point([last], x) if isinstance(x, Vector) else x,
        y=lifted_multipliers(conic, [last], y[:m], y[m:]) if isinstance(y, Vector) else y,
        ray=padded(ray, count) if isinstance(ray, Vector) else ray,
        faces=tuple(padded(face, 3 * count) for face in certificate.faces),
        directions=tuple(padded(direction, count) for direction in certificate.directions),
        squares=(*certificate.squares, last),
        convexity=None,
    )
