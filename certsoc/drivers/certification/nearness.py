"""Finds a feasible point near the given one. Its proof is a certificate for the problem with a box round that point."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from certsoc.checker.enclosure import objective_bound
from certsoc.drivers.certification.case import Case, loss, value_of, witness_of
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import rounded
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.cones import PLUS
from certsoc.model.conic import Conic
from certsoc.model.problem import conic_of, layout_of, restated, user_value
from certsoc.results.answer import located, restriction_of
from certsoc.results.finding import Finding
from certsoc.results.result import Result
from certsoc.search.candidate import Candidate, centre_of
from certsoc.search.transforms.builder import Builder, Extension, as_problem
from certsoc.search.transforms.quadratics import Quadratics
from certsoc.search.transforms.stack import Stack
from certsoc.solutions.proofs import sides
from certsoc.solutions.violations import allowance

_LEEWAY = 100  # times the distance of the nearest point, for one with a better objective
Point = tuple[Rational, Candidate]  # in no variable does the candidate differ by more from the given point


def nearest(case: Case, known: list[Witness | None]) -> tuple[Point | None, Finding | None]:
    """A known point if it is within `tol`, or else about the nearest; and why the search for that gave up."""
    points = [point for witness in known if (point := _point(case, witness))]
    if found := _nearest_proved(case, [point for point in points if point[0] <= case.tol]):
        return found, None
    box, result = _least_radius(case, case.stack.conic)
    points = [point for point in points if point[0] > case.tol]
    return _nearest_proved(case, points + _found_in(case, box, result)), result.cause


def improved(case: Case, point: Point) -> Point:
    """The nearest point pays no heed to the objective. One that is a little further away may be much better."""
    own = loss(case, value_of(case, point[1]))
    if not point[0] or own <= allowance(case.point.value, case.gap / 4):
        return point
    box = _boxed(case, case.stack.conic, _LEEWAY * point[0])
    found = _found_in(case, box, replace(case, problem=restated(case.problem, box.conic)).solve(gap=case.gap / 4))
    better = [(size, other) for size, other in found if is_near(case, size) and loss(case, value_of(case, other)) < own]
    return _nearest_proved(case, better) or point


def shifted_points(case: Case, base: Stack, known: list[Vector]) -> Iterator[Vector]:
    """To try on nearby data: the known ones, and then about the nearest that such data allow."""
    assert case.within is not None
    yield from known
    found = _least_radius(case, base.conic, case.within / 2)[1]._answer
    if found is not None and found.x is not None:
        yield found.x


def distance(case: Case, centre: Vector, doubt: Rational = 0) -> Rational:
    given = _given(case)
    return rounded((centre[: len(given)] - given).largest() + doubt, 2, up=True)


def is_near(case: Case, size: Rational) -> bool:
    """Where a cone only touches the feasible set, a violation of tol leaves a point about sqrt(tol) away."""
    return bool(size**2 <= case.tol * max(1, _given(case).largest()) ** 2)


def _given(case: Case) -> Vector:
    """Distances count in the file's variables, not in those that a reader added."""
    layout = layout_of(case.problem)
    return case.x if layout is None else case.x[: layout.variables]


def _boxed(case: Case, conic: Conic, radius: Rational | None) -> Extension:
    """With the rows radius + (x - given) >= 0 and radius - (x - given) >= 0. A radius of None is minimised."""
    builder, given = Builder(conic), _given(case)
    move = builder.x[np.arange(len(given))] - given
    if radius is None:
        builder.minimise(radius := builder.variables(1))
    builder.constrain(move + radius, PLUS)
    builder.constrain(-move + radius, PLUS)
    return builder.built()


def _least_radius(case: Case, conic: Conic, within: Fraction | None = None) -> tuple[Extension, Result]:
    """`conic` has the problem's quadratic rows in cones, as its witnesses have."""
    box = _boxed(case, conic, None)
    return box, replace(case, problem=as_problem(box.conic)).solve(gap=min(case.tol, 1) / 10, within=within)


def _found_in(case: Case, box: Extension, result: Result) -> list[Point]:
    point = _point(case, box.undo(Candidate(x=witness_of(result))).x)
    return [point] if point else []


def _point(case: Case, witness: Witness | None) -> Point | None:
    """With the bound that its objective gives. None for one of other cones, such as the paper's for the objective."""
    conic = case.stack.conic
    if witness is None or len(centre_of(witness)) not in (case.problem.shape[1], len(conic.c)):
        return None
    if isinstance(witness, Vector):
        centre = case.stack[Quadratics].extended(witness, None)[0] or witness
        size, cost = distance(case, centre), conic.objective(centre)
    else:
        centre, widths = located(conic, witness)
        size = distance(case, centre, 2 * widths[: len(_given(case))].largest())
        cost = objective_bound(restriction_of(conic, witness).conic if len(witness.cut) else conic, witness)
    bound: dict[str, Any] = {sides(case.problem)[0]: fraction(user_value(case.problem, cost))}
    return size, Candidate(x=witness, near_x=centre, **bound)


def _nearest_proved(case: Case, points: list[Point]) -> Point | None:
    """The first, by distance, that the checker accepts inside a box of that radius. The given point needs none."""
    problem, m = case.problem, case.problem.shape[0]
    for radius, point in sorted(points, key=lambda point: point[0]):
        is_given = isinstance(x := point.x, Vector) and not radius
        boxed = problem if is_given else restated(problem, _boxed(case, conic_of(problem), radius).conic)
        if isinstance(x, Enclosure):  # the rows of the box come before those of the quadratics' cones
            parts = (x.cut, len(x.centre) + m), (x.equations, m), (x.combined, m)
            cut, equations, combined = (np.where(at < end, at, at + boxed.shape[0] - m) for at, end in parts)
            x = replace(x, cut=cut, equations=equations, combined=combined)
        if replace(case, problem=boxed).proved(point, x=x):
            return radius, point
    return None
