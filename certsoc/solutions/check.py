"""Checks another solver's answer as it stands, in exact arithmetic.

It is `invalid` if anything that it states is off by more than the tolerance, and `valid` if its vectors hold exactly
and prove the status that it claims. What lies between is `approximate`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from certsoc.checker.quadratic import is_plainly_convex
from certsoc.errors import InputError
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import approximate_text, as_typed, exact_text, rational, rounded
from certsoc.model.problem import Problem, conic_of, form_name
from certsoc.readers.allowance import allowing
from certsoc.results.report import Report, Violation
from certsoc.solutions import violations as measure
from certsoc.solutions.causes import in_other_sense, objective_hint, other_sense_text, stated_sense
from certsoc.solutions.formats import Solution, solution_of

_LISTED = 10  # violations of each vector that get a line
_MEANINGS = {
    "interior": "the point meets the equations and lies strictly inside every cone",
    "feasible": "the point meets every constraint",
    "bounds": "the optimal value is bounded as stated",
    "optimal": "the point meets every constraint, and the optimal value lies between the bounds",
    "infeasible": "no point meets every constraint",
    "unbounded": "feasible points improve the objective without limit",
    "infeasible-or-unbounded": "the problem is infeasible or unbounded, as the objective improves along a ray",
}


def check_solution(
    problem: Problem, solution: Any, *, tol: Any = "1e-6", interior: bool = False, relax: bool = False
) -> Report:
    """`solution` is anything that `solution_of` takes. `interior` asks the paper's strict question of its point."""
    tolerance, answer = nonnegative(tol, "tol"), solution_of(solution, problem)
    audit = _Audit(problem, tolerance, relax, rational(answer.admitted_violation))
    with allowing(problem, answer):
        if interior:
            audit.interior(answer)
        else:
            answer = measure.with_rays_marked(problem, answer, audit.tol)
            audit.answer(answer)
            audit.sense(answer)
    return audit.report(answer)


def nonnegative(value: Any, name: str) -> Rational:
    exact = as_typed(value, name)
    if exact < 0:
        raise InputError(f"{name} must not be negative")
    return exact


def allowance(value: Rational, relative: Rational) -> Rational:
    """How far from an objective value another may lie."""
    return relative * max(1, abs(value))


def value_text(value: Rational, *, up: bool | None = None) -> str:
    """A value in full if it is short. A longer one is rounded: outward if it is a bound, and otherwise with a mark."""
    shown = rounded(value, 17, up=value < 0 if up is None else up)
    return f"about {exact_text(shown)}" if up is None and shown != value else exact_text(shown)


@dataclass
class _Audit:
    problem: Problem
    tol: Rational
    relax: bool
    admitted: Rational = 0  # by the solution itself. A violation up to that is no false statement, and no proof.
    lines: list[str] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # each makes the answer invalid
    warnings: list[str] = field(default_factory=list)  # that belong right below the verdict
    proved: str | None = None
    gap_is_closed: bool = False
    objective: Rational | None = None
    bounds: dict[str, Rational] = field(default_factory=dict)  # that hold exactly

    def interior(self, solution: Solution) -> None:
        if solution.x is None:
            raise InputError("the solution holds no point to test for being interior")
        conic = conic_of(self.problem)
        is_exact = self._record("the point", measure.measure_point(self.problem, solution.x, relax=self.relax))
        failing = np.flatnonzero(conic.cones.proper & (conic.cones.position(conic.forms(solution.x).num) < 1))
        if len(failing):
            first = form_name(self.problem, conic.cones.starts[failing[0]])
            self.faults.append(f"the point is not strictly inside {len(failing)} of the cones, first at {first}")
        self.proved = "interior" if is_exact else None

    def answer(self, solution: Solution) -> None:
        problem = self.problem
        is_feasible = solution.x is not None and self._point(solution.x, solution.objective, solution.status)
        dual_value = None if solution.y is None else self._multipliers(solution.y, solution.x)
        is_ray = solution.ray is not None and self._ray("the ray", measure.measure_ray(problem, solution.ray))
        farkas = None if solution.farkas is None else measure.measure_farkas(problem, solution.farkas)
        is_farkas = farkas is not None and self._ray("the Farkas ray", farkas) and self._is_convex(objective=False)
        self.gap_is_closed = is_constant = not conic_of(problem).has_objective
        if self.objective is not None and dual_value is not None:
            gap = abs(self.objective - dual_value)
            self.gap_is_closed |= gap <= allowance(self.objective, self.tol)
            comment = "" if self.gap_is_closed else ", too much to show that the point is optimal"
            self.lines.append(f"the two objectives differ by {approximate_text(gap)}{comment}")
        if is_feasible and is_constant and solution.status == "optimal":
            self.bounds = {"lower": self.objective, "upper": self.objective}
        holds = {  # strongest first
            "infeasible": is_farkas,
            "unbounded": is_feasible and is_ray,
            "infeasible-or-unbounded": is_ray or is_farkas,
            "optimal": len(self.bounds) == 2 and self.gap_is_closed,
            "feasible": is_feasible,
            "bounds": self.bounds,
        }
        proved = [claim for claim, evidence in holds.items() if evidence]
        self.proved = proved[0] if proved and solution.status in (None, *proved) else None
        if is_feasible and solution.status == "infeasible":
            self.faults.append("infeasible is claimed, but the point meets every constraint")

    def sense(self, solution: Solution) -> None:
        """Callable[[int], str] the other sense if the solution states it, or if its multipliers or its ray fit only that."""
        if stated := stated_sense(self.problem, solution):
            self.warnings.append(stated)
        elif self.faults and (other := in_other_sense(self.problem, solution)):
            retried = _Audit(other[0], self.tol, self.relax)
            retried.answer(other[1])
            if not retried.faults and (retried.gap_is_closed or solution.ray is not None):
                self.warnings.append(other_sense_text(self.problem, "fits"))

    def _rounding(self, x: Vector) -> None:
        """A tiny fraction times a large coefficient can hide a large violation."""
        if self.relax or all(x.at(index).denominator == 1 for index in self.problem.integers):
            return
        rounded = measure.measure_point(self.problem, measure.with_integers_rounded(self.problem, x), relax=False)
        if not rounded.within(self.tol):
            broken = broken_text(rounded, self.tol)
            self.warnings.append(f"with its integers rounded, the point {broken}; certify looks for a repair")
        else:
            outcome = f"violates nothing by more than {exact_text(self.tol)}" if rounded.violations else "is feasible"
            self.lines.append(f"with its integers rounded, the point {outcome}")

    def _point(self, x: Vector, claimed: Rational | None, status: str | None) -> bool:
        point = measure.measure_point(self.problem, x, relax=self.relax)
        if status == "infeasible" and point.violations:
            return False  # as the solution says
        if is_exact := self._record("the point", point):
            self.bounds["upper" if self.problem.sense == "min" else "lower"] = point.value
        self._rounding(x)
        self.objective = point.value
        self.lines.append(f"objective of the point: {value_text(point.value)}")
        if claimed is not None:
            error = abs(rational(claimed) - point.value)
            difference = f"off by {approximate_text(error)}" if error else "the same"
            self.lines.append(f"claimed objective: {value_text(rational(claimed))} ({difference})")
            if error > allowance(point.value, self.tol):
                hint = objective_hint(self.problem, point.value, rational(claimed))
                self.faults.append(f"the claimed objective is {difference}{hint}")
        return is_exact

    def _multipliers(self, y: Vector, x: Vector | None) -> Rational:
        dual = measure.measure_multipliers(self.problem, y, x)
        if self._record("the dual solution", dual) and self._is_convex(objective=True):
            self.bounds["lower" if self.problem.sense == "min" else "upper"] = dual.value
        self.lines.append(f"objective of the dual solution: {value_text(dual.value)}")
        return dual.value

    def _is_convex(self, *, objective: bool) -> bool:
        """Multipliers bound the tangents, and so the problem itself only if it is convex."""
        quadratics = conic_of(self.problem).quadratics
        is_convex = all(is_plainly_convex(q) for row, q in quadratics.items() if objective or row >= 0)
        self.lines += ["not proved: that the quadratics are convex, which the multipliers need"] * (not is_convex)
        return is_convex

    def _ray(self, noun: str, ray: measure.Measured) -> bool:
        if ray.value <= 0:
            self.faults.append(f"{noun} must have a positive gain, and has {approximate_text(ray.value)}")
        return self._record(noun, ray) and ray.value > 0

    def _record(self, noun: str, measured: measure.Measured) -> bool:
        """Lists the violations of one vector. True if there are none."""
        found = measured.violations
        self.violations += found
        if not measured.within(max(self.tol, self.admitted)):
            self.faults.append(excess_text(noun, found[0], self.tol))
        count = f"{len(found)} violation{'s' * (len(found) > 1)}:" if found else "no violation, in exact arithmetic"
        self.lines.append(f"{noun} has {count}")
        self.lines += [f"  {approximate_text(rational(item.size)):9} {item.name}" for item in found[:_LISTED]]
        self.lines += [f"  and {len(found) - _LISTED} more, none larger"] * (len(found) > _LISTED)
        return not found

    def report(self, solution: Solution) -> Report:
        claim, bounds = solution.status, {}
        if self.faults:
            status, verdict = "invalid", self.faults
        elif self.violations:
            worst = rational(max(violation.size for violation in self.violations))
            extent = "within tolerance, but" if worst <= self.tol else "beyond tolerance, as the file admits, and"
            status, verdict = "approximate", [f"the largest violation is {approximate_text(worst)}: {extent} no proof"]
        elif self.proved is None:
            status, verdict = "approximate", [f"{claim} is claimed, but the solution holds no proof of it; try certify"]
        else:
            status, claim, bounds = "valid", self.proved, dict(sorted(self.bounds.items()))
            verdict = [f"proved: {_MEANINGS[claim]}"]
            verdict += [f"{side} bound: {value_text(bound, up=side == 'upper')}" for side, bound in bounds.items()]
            verdict += ["not proved: that it is optimal"] * (claim == "feasible")
        lines = [*verdict, *self.warnings, *self.lines]
        if self.relax and self.problem.integers:
            lines.append("this is about the relaxation, in which integer variables are continuous")
        lines.append(f"read as {solution.format}" + f", which claims {solution.status}" * bool(solution.status))
        values = (bounds.get("lower"), bounds.get("upper"), self.objective)
        lower, upper, objective = (None if value is None else fraction(value) for value in values)
        violations = tuple(measure.worst_first(self.violations))
        return Report(status, claim, (*lines, *solution.notes), lower, upper, objective, violations)


def excess_text(noun: str, worst: Violation, tol: Rational) -> str:
    size = approximate_text(rational(worst.size))
    return f"{noun} has a violation of {size} at {worst.name}, beyond the tolerance {exact_text(tol)}"


def broken_text(measured: measure.Measured, tol: Rational) -> str:
    """Callable[[int], str] the worst violations beyond the tolerance."""
    broken = [item for item in measured.violations if rational(item.size) > tol]
    listed = ", ".join(f"{item.name} by {approximate_text(rational(item.size))}" for item in broken[:_LISTED])
    return f"violates {listed}" + f" and {len(broken) - _LISTED} more" * (len(broken) > _LISTED)
