"""Facial reduction: restricts a program to ever smaller faces, until it has an interior point or is empty.

An empty program gives a certificate of infeasibility, and an empty dual one of unboundedness.
"""

from dataclasses import replace

from certsoc.deadline import GaveUp
from certsoc.exact import Vector
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.cones import ZERO
from certsoc.model.conic import Conic
from certsoc.results.answer import Answer
from certsoc.search.candidate import Candidate
from certsoc.search.rounding.rounder import Rounder
from certsoc.search.transforms.builder import Builder
from certsoc.search.transforms.face import Reduction
from certsoc.search.transforms.stack import Stack
from certsoc.stages.checked import accepted
from certsoc.stages.interior_or_face import Search
from certsoc.stages.options import Options


def reduced_once(reduction: Reduction, options: Options) -> tuple[Reduction, Candidate | None]:
    """The same reduction and an interior point of its conic, or a further reduction and none."""
    for found in Search(reduction.conic, options, exact_faces=True):
        if found.x is not None:
            return reduction, found
        further = reduction.along(found.y) if isinstance(found.y, Vector) else replace(reduction, farkas=found.y)
        if further is not None:
            return further.presolved(), None
    raise AssertionError("a search ends only by giving up")


def fully_reduced(reduction: Reduction, options: Options) -> tuple[Reduction, Candidate | None]:
    """From a presolved reduction. Ends with a point, or with none and `farkas` set."""
    inside = None
    while reduction.farkas is None and inside is None:
        reduction, inside = reduced_once(reduction, options)
    return reduction, inside


def infeasible(stack: Stack, primal: Reduction, options: Options) -> Answer | None:
    found = primal.undo(Candidate("infeasible", y=primal.farkas))
    if found.faces and options.exact and (ray := _plain_ray(stack.conic, options)) is not None:
        found = Candidate("infeasible", y=ray)
    return accepted(stack, found)


def unbounded(stack: Stack, primal: Reduction, inside: Candidate, dual: Reduction, options: Options) -> Answer | None:
    """The dual's Farkas vector is an improving ray, and its chain of faces a chain of directions."""
    exactly, zeros = replace(options, exact=True), Vector.zeros(len(dual.base.c))

    def along(ray: Witness | None, directions: tuple[Vector, ...] = ()) -> Answer | None:
        candidate = replace(inside, claim="unbounded", ray=ray, directions=directions)
        return None if ray is None else accepted(stack.then(primal), candidate)

    if isinstance(dual.farkas, Enclosure):
        if answer := along(_enclosed_ray(primal, dual, dual.farkas)):
            return answer
        dual, _ = fully_reduced(replace(dual, farkas=None).presolved(), exactly)
    if not isinstance(dual.farkas, Vector):
        return None
    ray, is_plain = dual.multiplier(dual.farkas, zeros)
    directions = []
    if not is_plain:
        if not isinstance(inside.x, Vector):
            inside = fully_reduced(primal, exactly)[1] or inside
        # Each direction is first moved into the cones as far as the earlier ones allow.
        for step, direction in enumerate(dual.chain):
            earlier = Reduction(dual.base, dual.faces[: step + 1], dual.chain[:step])
            directions.append(earlier.with_chain_added(direction, zeros)[0])
    return along(ray, tuple(directions)) or along(_plain_ray(dual.base, options))


def _enclosed_ray(primal: Reduction, dual: Reduction, farkas: Enclosure) -> Witness | None:
    """An enclosure holds one face, so there is none where the vector has a face of its own beside a chain."""
    if not (primal.chain or dual.chain):
        return farkas
    if len(farkas.cut):
        return None
    ray, _ = dual.multiplier(farkas.centre, Vector.zeros(len(dual.base.c)), strictly=True)
    return Rounder(primal.conic.homogeneous()).witness(ray, exact=False, allowance=-primal.conic.c.dot(ray))


def _plain_ray(conic: Conic, options: Options) -> Vector | None:
    """A Farkas ray that needs no chain of faces, if there is one: y in rows*, -A'y in variables* and b'y = -1."""
    builder = Builder(conic.without_objective.dual)
    builder.constrain(-builder.x.dot(conic.b) - 1, ZERO)
    try:
        reduction, inside = fully_reduced(Reduction.of(builder.built().conic).presolved(), replace(options, exact=True))
    except GaveUp:
        return None
    return None if inside is None else reduction.undo(inside).point
