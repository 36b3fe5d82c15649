"""Certificates of infeasibility and of unboundedness, from a reduction that has found its program empty."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from certsoc.deadline import GaveUp
from certsoc.exact import Vector
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.cones import ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.search.rounding.rounder import Rounder
from certsoc.search.transforms.face import Reduction
from certsoc.stages.checked import Answer, accepted
from certsoc.stages.facial_reduction import Inside, fully_reduced
from certsoc.stages.options import Options


def infeasible(problem: Problem, primal: Reduction, options: Options) -> Answer | None:
    conic, y = conic_of(problem), primal.farkas
    if not isinstance(y, Vector):
        return accepted(problem, "infeasible", y=y, faces=primal.chain)
    y, is_plain = primal.lifted(y, Vector.zeros(len(conic.c)))
    if not is_plain and options.exact and (ray := _plain_ray(conic, options)) is not None:
        y, is_plain = ray, True
    return accepted(problem, "infeasible", y=y, faces=() if is_plain else primal.chain, near=(None, y))


def unbounded(problem: Problem, primal: Reduction, inside: Inside, dual: Reduction, options: Options) -> Answer | None:
    """The dual's Farkas vector is an improving ray, and its chain of faces a chain of directions."""
    exactly = replace(options, exact=True)
    if isinstance(dual.farkas, Enclosure):
        x, enclosed = primal.point(inside.witness), _enclosed_ray(primal, dual, dual.farkas)
        if enclosed is not None and (
            answer := accepted(problem, "unbounded", x=x, ray=enclosed, near=(primal.x(inside.near), None))
        ):
            return answer
        dual, _ = fully_reduced(replace(dual, farkas=None).presolved(), exactly)
    if not isinstance(dual.farkas, Vector):
        return None
    ray, is_plain = dual.lifted(dual.farkas, Vector.zeros(len(dual.base.c)))
    directions = []
    if not is_plain:
        if not isinstance(inside.witness, Vector):
            inside = fully_reduced(primal, exactly)[1] or inside
        # Each direction is first moved into the cones as far as the earlier ones allow.
        for step, direction in enumerate(dual.chain):
            earlier = Reduction(dual.base, dual.faces[: step + 1], dual.chain[:step])
            directions.append(primal.x(earlier.topped_up(direction, Vector.zeros(len(dual.base.c)))[0]))
    fields: dict[str, Any] = {"x": primal.point(inside.witness), "near": (primal.x(inside.near), None)}
    if answer := accepted(problem, "unbounded", ray=primal.x(ray), directions=tuple(directions), **fields):
        return answer
    plain = _plain_ray(dual.base, options)
    return None if plain is None else accepted(problem, "unbounded", ray=primal.x(plain), **fields)


def _enclosed_ray(primal: Reduction, dual: Reduction, farkas: Enclosure) -> Witness | None:
    """An enclosure holds one face, so there is none where the vector has a face of its own beside a chain."""
    if not (primal.chain or dual.chain):
        return farkas
    if len(farkas.cut):
        return None
    ray, _ = dual.lifted(farkas.centre, Vector.zeros(len(dual.base.c)), strictly=True)
    found = Rounder(primal.conic.homogeneous()).witness(ray, exact=False, allowance=-primal.conic.c.dot(ray))
    return None if found is None else primal.point(found)


def _plain_ray(conic: Conic, options: Options) -> Vector | None:
    """A Farkas ray that needs no chain of faces, if there is one: a point of the alternative with b'y = -1."""
    alternative = conic.alternative()
    offsets = Vector.of([-1]).scatter(np.array([len(conic.c)]), len(alternative.b))
    rows = Cones.join([conic.dual.rows, Cones.linear(np.array([ZERO]))])
    try:
        reduction, inside = fully_reduced(
            Reduction.of(replace(alternative, b=offsets, rows=rows)).presolved(), replace(options, exact=True)
        )
    except GaveUp:
        return None
    return None if inside is None else reduction.x(inside.near)
