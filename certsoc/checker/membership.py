"""Exact membership in cones, and chains of faces."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from certsoc.checker.report import Rejected, require
from certsoc.exact import Vector
from certsoc.exact.numerals import approximate_text
from certsoc.exact.work import earn, if_affordable, is_counting
from certsoc.model.cones import KINDS, ZERO, Cones
from certsoc.model.conic import Face

Names: TypeAlias = Callable[[int], str]  # what to call a form in a message


def prefixed(prefix: str, names: Names) -> Names:
    return lambda form: f"{prefix} {names(form)}"


def require_length(vector: Vector, length: int, name: str) -> None:
    require(len(vector) == length, f"{name} has {len(vector)} entries, where {length} are needed")


def require_inside(cones: Cones, values: Vector, names: Names, *, strictly: bool = False) -> None:
    positions = cones.position(values.num)
    failing = np.flatnonzero(positions < int(strictly))
    if len(failing):
        raise Rejected(_describe(cones, values, names, failing[0], positions[failing[0]]))


def require_in_dual(cones: Cones, face: Face, values: Vector, names: Names) -> None:
    """`values` must have a nonnegative product with every point of the face, which is part of the dual of `cones`."""
    require_inside(cones, Vector(np.where(face.cut, 0, values.num), values.den), names)
    for block in np.flatnonzero(cones.position_on(face.ray, values.num) < 0)[:1]:
        if cones.matrices[start := cones.starts[block]]:
            raise Rejected(f"{names(start)}: its block is not semidefinite on the exposed subspace")
        product = Vector(cones.products(face.ray, values.num), values.den).at(block)
        own = cones.block == block
        size = approximate_text(-product / cones[own].heads(face.ray[own])[0])
        raise Rejected(f"{names(start)}: its block points away from the exposed ray by {size}")


def expose(cones: Cones, face: Face, values: Vector, names: Names) -> Face:
    """The part of the face that is orthogonal to `values`."""
    require_in_dual(cones, face, values, names)
    newly_cut = cones.spread(cones.proper & cones.any(values.nonzero())) & ~face.cut
    ray = np.where(newly_cut, cones.exposed(np.where(newly_cut, values.num, 0)), cones.narrowed(face.ray, values.num))
    if is_counting() and (newly_cut.any() or (ray != face.ray).any()):
        earn(len(cones))
    return Face(face.cut | newly_cut, ray)


def _describe(cones: Cones, values: Vector, names: Names, block: int, position: int) -> str:
    """Says which block fails and by how much. The verdict does not depend on it."""
    span = slice(cones.starts[block], cones.starts[block] + cones.sizes[block])
    cone, part, name = cones[span], values[span], names(span.start)
    kind = KINDS[cone.kind[0]]
    where = f"the cone {kind.name} of dimension {len(cone)} at {name}" if len(cone) > 1 else name
    if kind is KINDS[ZERO]:
        return f"{name} must be 0, and is {approximate_text(part.at(0))}"
    if position == 0:
        return f"{where} is on the boundary, not strictly inside"
    return f"{where} is violated" + if_affordable(lambda: f" by {approximate_text(kind.shortfall(part.rationals()))}")
