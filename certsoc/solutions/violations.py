"""How far each part of a solution is from holding. A violation is absent only if the exact test passes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from certsoc.exact import Rational, Vector, fraction, objects
from certsoc.exact.counted import divide, spend_on_number
from certsoc.exact.numerals import rational, rounded
from certsoc.model.cones import KINDS, Cones
from certsoc.model.problem import Problem, conic_of, form_name, user_value
from certsoc.readers.allowance import limited
from certsoc.results.report import Violation
from certsoc.solutions.formats import Solution


@dataclass(frozen=True)
class Measured:
    """A vector's violations, worst first, and its value: an objective, or for a ray the gain along it."""

    violations: list[Violation]
    value: Rational

    def within(self, tol: Rational) -> bool:
        return not self.violations or rational(self.violations[0].size) <= tol


def worst_first(violations: list[Violation]) -> list[Violation]:
    return sorted(violations, key=lambda violation: rational(violation.size), reverse=True)


@limited
def measure_point(problem: Problem, x: Vector, *, relax: bool) -> Measured:
    conic = conic_of(problem)
    found = _outside(conic.cones, conic.forms(x), lambda form: form_name(problem, form))
    for index in () if relax else problem.integers:
        if part := x.at(index) % 1:
            found.append(Violation(f"integrality of {form_name(problem, index)}", fraction(min(part, 1 - part))))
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
    found = _outside(conic.cones.dual(), Vector.join([conic.c - conic.a.T @ y, y]), _dual_names(problem))
    return Measured(worst_first(found), user_value(problem, constant - conic.b.dot(y)))


@limited
def measure_ray(problem: Problem, ray: Vector) -> Measured:
    conic = conic_of(problem)
    recession = replace(conic, q=None, quadratic_rows=()).homogeneous()
    found = _outside(conic.cones, recession.forms(ray), lambda form: form_name(problem, form))
    for row, q in conic.quadratics.items():
        if bend := (q @ ray).largest():
            holder = "the objective" if row < 0 else form_name(problem, len(ray) + row)
            found.append(Violation(f"the curvature of {holder}", fraction(bend)))
    return _as_ray(found, -conic.c.dot(ray))


@limited
def measure_farkas(problem: Problem, y: Vector) -> Measured:
    conic = conic_of(problem)  # of which a quadratic row counts as its tangent at zero
    return _as_ray(_outside(conic.cones.dual(), conic.multipliers(y), _dual_names(problem)), -conic.b.dot(y))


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
        if farkas is not None and not is_point and _is_ray(measure_farkas(problem, farkas), tol):
            return replace(bare, status="infeasible", farkas=farkas)
        if ray is not None and _is_ray(measure_ray(problem, ray), tol):
            claim, point = ("unbounded", x) if is_point else ("infeasible-or-unbounded", None)
            return replace(bare, status=claim, x=point, ray=ray)
    return replace(bare, x=x, y=solution.y)


def _is_ray(measured: Measured, tol: Rational) -> bool:
    return measured.value > 0 and measured.within(tol)


def _as_ray(found: list[Violation], gain: Rational) -> Measured:
    """Any ray has small violations once it is short enough, so one that gains less than 1 is scaled up to gain 1."""
    found = worst_first(found)
    if 0 < gain < 1:
        sizes = divide(objects(rational(violation.size) for violation in found), gain)
        found = [replace(violation, size=fraction(size)) for violation, size in zip(found, sizes, strict=True)]
    return Measured(found, gain)


def _dual_names(problem: Problem) -> Callable[[int], str]:
    n = problem.shape[1]
    return lambda form: f"the {'reduced cost' if form < n else 'multiplier'} of {form_name(problem, form)}"


def _outside(cones: Cones, values: Vector, names: Callable[[int], str]) -> list[Violation]:
    """One for each block that `values` leave: the amount itself if it is linear, and |tail| - head in a cone."""
    found, is_outside, exact = [], cones.position(values.num) < 0, np.zeros(len(values), dtype=object)
    exact[cones.spread(is_outside)] = values[cones.spread(is_outside)].rationals()
    for block in np.flatnonzero(is_outside).tolist():
        start = int(cones.starts[block])
        kind = KINDS[cones.kind[start]]
        size = kind.shortfall(exact[start : start + cones.sizes[block]])
        spend_on_number(size)
        if kind.is_linear:
            found.append(Violation(names(start), fraction(size)))
        else:
            found.append(Violation(f"the cone at {names(start)}", fraction(rounded(size, 20, up=True))))
    return found
