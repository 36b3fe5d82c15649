"""Exact membership in cones, and chains of faces."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from gmpy2 import mpfr, mpq, sqrt

from certsoc.check.report import Rejected, require
from certsoc.cones import NAMES, ROTATED, ZERO, Cones
from certsoc.conic import Face
from certsoc.exact import Vector
from certsoc.numerals import approximate_text

Names: TypeAlias = Callable[[int], str]  # what to call a form in a message


def prefixed(prefix: str, names: Names) -> Names:
    return lambda form: f"{prefix} {names(form)}"


def require_length(vector: Vector, length: int, name: str) -> None:
    require(len(vector) == length, f"{name} has {len(vector)} entries, where {length} are needed")


def require_inside(cones: Cones, values: Vector, names: Names, *, strictly: bool = False) -> None:
    failing = np.flatnonzero(cones.position(values.num) < int(strictly))
    if len(failing):
        raise Rejected(_describe(cones, values, names, failing[0]))


def require_in_dual(cones: Cones, face: Face, values: Vector, names: Names) -> None:
    """`values` must have a nonnegative product with every point of the face, which is part of the dual of `cones`."""
    require_inside(cones, Vector(np.where(face.cut, 0, values.num), values.den), names)
    products = Vector(cones.sums(face.ray * values.num), values.den)
    for block in np.flatnonzero(products.num < 0)[:1]:
        size = approximate_text(-products.at(block) / cones.heads(face.ray)[block])
        raise Rejected(f"{names(cones.starts[block])}: its block points away from the exposed ray by {size}")


def expose(cones: Cones, face: Face, values: Vector, names: Names) -> Face:
    """The part of the face that is orthogonal to `values`."""
    require_in_dual(cones, face, values, names)
    # A nonzero v in a cone is orthogonal to the ray J v if det v = 0, and otherwise only to 0.
    newly_cut = (cones.proper & cones.any(values.nonzero()))[cones.block] & ~face.cut
    newly_ray = newly_cut & (cones.position(values.num) == 0)[cones.block]
    still_ray = (cones.sums(face.ray * values.num) == 0)[cones.block]
    ray = np.where(newly_ray, cones.reflect(values.num), np.where(still_ray, face.ray, 0))
    return Face(face.cut | newly_cut, ray)


def _describe(cones: Cones, values: Vector, names: Names, block: int) -> str:
    """Says which block fails and by how much. The verdict does not depend on it."""
    span = slice(cones.starts[block], cones.starts[block] + cones.sizes[block])
    cone, part, name = cones[span], values[span].rationals(), names(span.start)
    kind, head, determinant = cone.kind[0], cone.heads(part)[0], cone.determinants(part)[0]
    where = f"the cone {NAMES[kind]} of dimension {len(cone)} at {name}" if len(cone) > 1 else name
    if kind == ZERO:
        return f"{name} must be 0, and is {approximate_text(head)}"
    if cone.position(part)[0] == 0:
        return f"{where} is on the boundary, not strictly inside"
    # |tail| - head. A rotated cone is measured as Q, with the head (v0 + v1) / sqrt 2.
    weight = 2 if kind == ROTATED else 1
    tail = mpq(sqrt(mpfr(head * head - weight * determinant)))
    difference = -weight * determinant / (head + tail) if head > 0 else tail - head  # free of cancellation
    return f"{where} is violated by {approximate_text(difference / mpq(sqrt(weight)))}"
