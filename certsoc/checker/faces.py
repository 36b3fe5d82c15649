"""Chains of faces, for problems with no interior point or no straight ray. docs/certificates.md has the proofs."""

import numpy as np

from certsoc.checker.rejection import Rejected, require, require_inside, require_length, within
from certsoc.exact import Rational, Vector
from certsoc.exact.work import earn, is_counting
from certsoc.model.cones import Cones
from certsoc.model.conic import Conic
from certsoc.model.faces import Face


def require_in_dual(cones: Cones, face: Face, values: Vector) -> None:
    """`values` must have a nonnegative product with every point of the face, which is part of the dual of `cones`."""
    require_inside(cones, Vector(np.where(face.cut, 0, values.num), values.den))
    if len(failing := np.flatnonzero(cones.position_on(face.ray, values.num) < 0)):
        span = cones.span(failing[0])
        raise Rejected("OUTSIDE_ON_FACE", form=span.start, cone=cones[span], values=values[span], ray=face.ray[span])


def expose(cones: Cones, face: Face, values: Vector) -> Face:
    """The part of the face that is orthogonal to `values`."""
    require_in_dual(cones, face, values)
    newly_cut = cones.spread(cones.proper & cones.any(values.nonzero())) & ~face.cut
    ray = np.where(newly_cut, cones.exposed(np.where(newly_cut, values.num, 0)), cones.narrowed(face.ray, values.num))
    if is_counting() and (newly_cut.any() or (ray != face.ray).any()):
        earn(len(cones))
    return Face(face.cut | newly_cut, ray)


def exposed_face(conic: Conic, chain: tuple[Vector, ...]) -> Face:
    """A face that holds every feasible point. Forms times multipliers are nonnegative and add up to b'y <= 0."""
    face = Face.whole(len(conic.cones))
    for step, y in enumerate(chain):
        require_length(y, len(conic.b), "FACE", step=step)
        require(conic.b.dot(y) <= 0, "FACE_NOT_IMPLIED", step=step)
        with within("FACE_MULTIPLIER", step=step):
            face = expose(conic.cones.dual(), face, conic.multipliers(y))
    return face


def slope_along_curve(conic: Conic, x: Vector, directions: tuple[Vector, ...], ray: Vector) -> Rational:
    """Far enough along the directions, x + t ray is feasible for any t. Returns the slope of the objective."""
    recession = conic.homogeneous()
    cones, start = recession.cones, conic.forms(x).scatter(np.arange(len(conic.cones)), len(recession.cones))
    face, always_inside = Face.whole(len(cones)), np.ones(len(cones.starts), dtype=bool)
    moves = []
    for step, direction in enumerate([*directions, ray]):
        require_length(direction, len(conic.c), "DIRECTION", step=step)
        require(conic.c.dot(direction) <= 0, "DIRECTION_ASCENDS", step=step)
        moves.append(values := recession.forms(direction))
        always_inside &= cones.position(values.num) >= 0
        with within("ALONG_DIRECTION", step=step):
            narrower = expose(cones, face, values)
        if step < len(directions):
            face = narrower
    # Moving along a boundary ray r repairs a block only where (J r)'x is strictly positive. A matrix may also
    # vanish on part of the last subspace, if every move vanishes there too.
    flat = cones.narrowed(face.ray, start.num)
    repaired = np.all([cones.ignores(flat, values.num) for values in moves], axis=0)
    if len(failing := np.flatnonzero(~repaired & ~always_inside)):
        raise Rejected("NOT_REPAIRED", form=cones.starts[failing[0]])
    return conic.c.dot(ray)
