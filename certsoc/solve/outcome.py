"""Decides a program: optimal, feasible, infeasible or unbounded.

Most programs have interior points on both sides once the plain faces are gone, and go straight to their optimum. For
the others, the primal is reduced until it has an interior point, and then its dual. After that there is no duality gap
and both optima are attained.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from certsoc.certificate import Witness
from certsoc.cones import LORENTZ, ZERO, Cones
from certsoc.conic import Conic
from certsoc.deadline import GaveUp, OutOfTime
from certsoc.exact import Vector
from certsoc.problem import Problem, conic_of
from certsoc.solve.alternative import Found, Search
from certsoc.solve.answer import Answer, accepted
from certsoc.solve.bounds import Bounds
from certsoc.solve.faces import Reduction
from certsoc.solve.optimum import Optimisation, Pair
from certsoc.solve.options import Options


def is_linear(conic: Conic) -> bool:
    return bool((conic.cones.kind < LORENTZ).all())


def decide(problem: Problem, bounds: Bounds, options: Options) -> Answer:
    """`bounds` keeps whatever was proved, should this raise `GaveUp`."""
    conic = conic_of(problem)
    if is_linear(conic):
        from certsoc.solve.vertex import by_simplex

        if answer := by_simplex(problem, bounds, options):
            return answer
    primal, has_interior = Reduction.of(conic).presolved(), [False, False]
    if primal.farkas is None and conic.c.nonzero().any():
        dual = Reduction.of(primal.conic.dual).presolved()
        if dual.farkas is None:
            attempt = Optimisation(Pair(primal, dual), bounds, options)
            if answer := attempt.run(patient=False):
                return answer
            has_interior = attempt.has_interior
    answer = _after_reduction(problem, primal, bounds, options)
    if answer is None:
        raise GaveUp("the checker rejected the certificate that the search found")
    return answer


def _after_reduction(problem: Problem, primal: Reduction, bounds: Bounds, options: Options) -> Answer | None:
    conic = conic_of(problem)
    primal, inside = _fully_reduced(primal, options, "the feasible set")
    if inside is None or inside.x is None:
        return _infeasible(problem, primal, options)
    x = primal.point(inside.x)
    if not conic.c.nonzero().any():
        value = problem.constant
        return accepted(problem, "feasible", x=x, near=(_explicit(primal.point(inside.near)), None))
    bounds.add_point(primal, inside.x)
    dual, inside = _fully_reduced(
        Reduction.of(primal.conic.dual), replace(options, exact=True) if False else options, "the dual"
    )
    if inside is None or inside.x is None:
        return _unbounded(problem, primal, dual, x, options)
    bounds.add_multiplier(primal, dual, inside.x)
    return bounds.optimal() or Optimisation(Pair(primal, dual), bounds, options).run(patient=True)


def _fully_reduced(reduction: Reduction, options: Options, name: str) -> tuple[Reduction, Found | None]:
    """Ends with an interior point of the reduced conic, or with none and `farkas` set."""
    while (reduction := reduction.presolved()).farkas is None:
        for found in Search(reduction.conic, options, exact_faces=True):
            if found.x is not None:
                return reduction, found
            further = reduction.along(found.y) if isinstance(found.y, Vector) else replace(reduction, farkas=found.y)
            if further is not None:
                reduction = further
                break
    return reduction, None


def _explicit(witness: Witness) -> Vector:
    assert isinstance(witness, Vector)
    return witness


def _infeasible(problem: Problem, primal: Reduction, options: Options) -> Answer | None:
    conic, y = conic_of(problem), primal.farkas
    if not isinstance(y, Vector):
        return accepted(problem, "infeasible", y=y, faces=primal.chain)
    y, is_plain = primal.lifted(y, Vector.zeros(len(conic.c)))
    if not is_plain and (ray := _plain_ray(conic, options)) is not None:
        y, is_plain = ray, True
    return accepted(problem, "infeasible", y=y, faces=() if is_plain else primal.chain, near=(None, y))


def _plain_ray(conic: Conic, options: Options) -> Vector | None:
    """A Farkas ray that needs no chain of faces, if there is one: a point of the alternative with b'y = -1."""
    alternative = conic.alternative()
    offsets = Vector.of([-1]).scatter(np.array([len(conic.c)]), len(alternative.b))
    rows = Cones.join([conic.dual.rows, Cones.linear(np.array([ZERO]))])
    try:
        reduction, found = _fully_reduced(
            Reduction.of(replace(alternative, b=offsets, rows=rows)), replace(options, exact=True), ""
        )
    except OutOfTime:
        return None
    except GaveUp:
        return None
    return None if found is None else _explicit(reduction.point(found.near))


def _unbounded(problem: Problem, primal: Reduction, dual: Reduction, x: Witness, options: Options) -> Answer | None:
    exactly = replace(options, exact=True)
    if not isinstance(dual.farkas, Vector):
        dual, _ = _fully_reduced(replace(dual, farkas=None), exactly, "")
    if not isinstance(dual.farkas, Vector):
        return None
    ray, is_plain = dual.lifted(dual.farkas, Vector.zeros(len(dual.base.c)))
    if not is_plain and (plain := _plain_ray(dual.base, options)) is not None:
        ray, is_plain = plain, True
    if not is_plain and not isinstance(x, Vector):
        _, found = _fully_reduced(primal, exactly, "")
        x = primal.point(found.near) if found else x
    directions = () if is_plain else tuple(map(primal.point, dual.chain))
    return accepted(
        problem,
        "unbounded",
        x=x,
        ray=primal.point(ray),
        directions=directions,
        near=(x if isinstance(x, Vector) else None, None),
    )
