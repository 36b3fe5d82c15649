"""How far each part of a solution is from holding. That can refute it, but only proofs.py can prove it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

import numpy as np

from certsoc.exact import Rational, Vector, objects
from certsoc.exact.counted import divide, spend_on_number
from certsoc.exact.numerals import rounded
from certsoc.model.cones import KINDS, Cones
from certsoc.model.problem import Problem, conic_of, user_value
from certsoc.numerics.margins import shortfall
from certsoc.readers.allowance import limited
from certsoc.results.finding import Finding
from certsoc.results.findings.solution import Fault, Phrase, Place
from certsoc.solutions.formats import Solution

LISTED = 10  # violations of each vector that are named
Violations = list[tuple[Rational, Finding]]  # the size and the place of each


@dataclass(frozen=True)
class Measured:
    """A vector's violations, worst first, and its value: an objective, or for a ray the gain along it."""

    violations: Violations
    value: Rational

    def within(self, tol: Rational) -> bool:
        return not self.violations or self.violations[0][0] <= tol

    def fault(self, part: Phrase, tol: Rational) -> Finding:
        size, place = self.violations[0]
        return Fault.VIOLATION(part=part(), size=size, place=place, tol=tol)

    def broken(self, tol: Rational) -> Finding | None:
        """For a point whose integers were rounded: the violations beyond the tolerance, if there are any."""
        found = [Phrase.BY(place=place, size=size) for size, place in self.violations if size > tol]
        return Phrase.BROKEN(violations=found[:LISTED], more=len(found[LISTED:])) if found else None


def worst_first(violations: Violations) -> Violations:
    return sorted(violations, key=itemgetter(0), reverse=True)


def allowance(value: Rational, relative: Rational) -> Rational:
    """How far from an objective value another may lie."""
    return relative * max(1, abs(value))


@limited
def measure_point(problem: Problem, x: Vector, *, relax: bool) -> Measured:
    conic = conic_of(problem)
    found = _outside(conic.cones, conic.forms(x), Place.FORM)
    for index in () if relax else problem.integers:
        if part := x.at(index) % 1:
            found.append((min(part, 1 - part), Place.INTEGRALITY(form=index)))
    return Measured(worst_first(found), user_value(problem, conic.objective(x)))


def with_integers_rounded(problem: Problem, x: Vector) -> Vector:
    values = x.rationals()
    for index in problem.integers:
        values[index] = (2 * values[index] + 1) // 2
    return Vector.of(values)


@limited
def measure_multipliers(problem: Problem, y: Vector, x: Vector | None = None) -> Measured:
    """Quadratics count as their tangents at x, or at zero."""
    conic, constant = conic_of(problem).tangent(x or Vector.zeros(problem.shape[1]))
    found = _outside(conic.cones.dual(), Vector.join([conic.c - conic.a.T @ y, y]), partial(_dual_place, problem))
    return Measured(worst_first(found), user_value(problem, constant - conic.b.dot(y)))


@limited
def measure_ray(problem: Problem, ray: Vector) -> Measured:
    conic = conic_of(problem)
    found = _outside(conic.cones, Vector.join([ray, conic.a @ ray]), Place.FORM)
    for row, q in conic.quadratics.items():
        if bend := (q @ ray).largest():
            found.append((bend, Place.OBJECTIVE_CURVATURE() if row < 0 else Place.ROW_CURVATURE(form=len(ray) + row)))
    return _as_ray(found, -conic.c.dot(ray))


@limited
def measure_farkas(problem: Problem, y: Vector) -> Measured:
    conic = conic_of(problem)  # of which a quadratic row counts as its tangent at zero
    return _as_ray(_outside(conic.cones.dual(), conic.multipliers(y), partial(_dual_place, problem)), -conic.b.dot(y))


def with_rays_marked(problem: Problem, solution: Solution, tol: Rational) -> Solution:
    """Where the format leaves it open, a vector is a ray if it passes as one. Zeros beside an optimum are no ray."""
    if not solution.unmarked_rays:
        if solution.x is None or solution.status not in (None, "optimal"):
            return solution
        ray, farkas = (part if part and part.nonzero().any() else None for part in (solution.ray, solution.farkas))
        return replace(solution, ray=ray, farkas=farkas)
    x, ray, farkas, status = solution.x, solution.ray, solution.farkas, solution.status
    bare = Solution(solution.format, status, notes=solution.notes, sense=solution.sense)
    if status == "infeasible":
        return replace(bare, farkas=farkas)
    if status is None:
        is_point = x is not None and measure_point(problem, x, relax=True).within(tol)
        if farkas is not None and not is_point and _passes_as_ray(measure_farkas(problem, farkas), tol):
            return replace(bare, status="infeasible", farkas=farkas)
        if ray is not None and _passes_as_ray(measure_ray(problem, ray), tol):
            claim, point = ("unbounded", x) if is_point else ("infeasible-or-unbounded", None)
            return replace(bare, status=claim, x=point, ray=ray)
    return replace(bare, x=x, y=solution.y)


def _passes_as_ray(measured: Measured, tol: Rational) -> bool:
    return measured.value > 0 and measured.within(tol)


def _as_ray(found: Violations, gain: Rational) -> Measured:
    """Any ray has small violations once it is short enough, so one that gains less than 1 is scaled up to gain 1."""
    found = worst_first(found)
    if 0 < gain < 1:
        sizes = divide(objects(size for size, _ in found), gain)
        found = [(size, place) for size, (_, place) in zip(sizes, found, strict=True)]
    return Measured(found, gain)


def _dual_place(problem: Problem, form: int) -> Finding:
    return Place.REDUCED_COST(form=form) if form < problem.shape[1] else Place.MULTIPLIER(form=form)


def _outside(cones: Cones, values: Vector, place: Callable[..., Finding]) -> Violations:
    """One for each block that `values` leave: the amount itself if it is linear, and |tail| - head in a cone."""
    found, is_outside, exact = [], cones.position(values.num) < 0, np.zeros(len(values), dtype=object)
    exact[cones.spread(is_outside)] = values[cones.spread(is_outside)].rationals()
    for block in np.flatnonzero(is_outside).tolist():
        start = int(cones.starts[block])
        kind, first = KINDS[cones.kind[start]], place(form=start)
        size = shortfall(kind, exact[start : start + cones.sizes[block]])
        spend_on_number(size)
        found.append((size, first) if kind.is_linear else (rounded(size, 20, up=True), Place.CONE(first=first)))
    return found
