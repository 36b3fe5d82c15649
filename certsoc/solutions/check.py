"""Checks another solver's answer as it stands, in exact arithmetic.

It is `invalid` if anything that it states is off by more than the tolerance, and `valid` if the checker accepts its
vectors as a proof of the status that it claims. What lies between is `approximate`.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import approximate_text, as_typed, rational, rounded
from certsoc.model.problem import Problem, conic_of
from certsoc.readers.allowance import allowing
from certsoc.results.finding import Finding, Quoted, Topic, Voice
from certsoc.results.findings.checker import Proof
from certsoc.results.findings.solution import Caveat, Detail, Fault, Outcome, Phrase, shown
from certsoc.results.report import Report, Violation
from certsoc.solutions import proofs
from certsoc.solutions import violations as measure
from certsoc.solutions.causes import in_other_sense, objective_hint, other_sense, stated_sense
from certsoc.solutions.formats import Solution, solution_of


def check_solution(
    problem: Problem, solution: Any, *, tol: Any = "1e-6", interior: bool = False, relax: bool = False
) -> Report:
    """`solution` is anything that `solution_of` takes. `interior` asks the paper's strict question of its point."""
    if (tolerance := as_typed(tol, "tol")) < 0:
        raise InputError("tol must not be negative")
    answer = solution_of(solution, problem)
    audit = _Audit(problem, tolerance, relax, rational(answer.admitted_violation))
    with allowing(problem, answer):
        if interior:
            proved = audit.interior(answer)
        else:
            answer = measure.with_rays_marked(problem, answer, tolerance)
            proved = audit.answer(answer)
            audit.sense(answer)
    return audit.report(answer, proved)


@dataclass
class _Audit:
    """Measures each vector, and takes those without a violation to the checker."""

    problem: Problem
    tol: Rational
    relax: bool
    admitted: Rational = 0  # by the solution itself. A violation up to that is no false statement, and no proof.
    findings: list[Finding] = field(default_factory=list)
    violations: measure.Violations = field(default_factory=list)
    gap_is_closed: bool = False
    objective: Rational | None = None
    bounds: dict[str, Rational] = field(default_factory=dict)  # that the checker has accepted

    def interior(self, solution: Solution) -> str | None:
        if (x := solution.x) is None:
            raise InputError("the solution holds no point to test for being interior")
        conic = conic_of(self.problem)
        is_exact = self._record(Phrase.POINT, measure.measure_point(self.problem, x, relax=self.relax))
        if len(failing := np.flatnonzero(conic.cones.proper & (conic.cones.position(conic.forms(x).num) < 1))):
            self.findings.append(Fault.ON_BOUNDARY(count=len(failing), form=conic.cones.starts[failing[0]]))
        return "interior" if is_exact and proofs.is_interior(self.problem, x) else None

    def answer(self, solution: Solution) -> str | None:
        """The strongest claim that is proved, if the solution's own is among them."""
        is_feasible = solution.x is not None and self._point(solution.x, solution)
        dual_value = None if solution.y is None else self._multipliers(solution.y, solution.x)
        is_ray = solution.ray is not None and self._ray(solution.ray)
        is_farkas = solution.farkas is not None and self._farkas(solution.farkas)
        self.gap_is_closed = is_constant = not conic_of(self.problem).has_objective
        if self.objective is not None and dual_value is not None:
            gap = abs(self.objective - dual_value)
            self.gap_is_closed |= gap <= measure.allowance(self.objective, self.tol)
            self.findings.append(Detail.GAP(gap=gap, is_wide=not self.gap_is_closed))
        if is_feasible and is_constant and solution.status == "optimal":
            self.bounds = {"lower": self.objective, "upper": self.objective}
        if is_feasible and solution.status == "infeasible":
            self.findings.append(Fault.FEASIBLE())
        holds = {  # strongest first
            "infeasible": is_farkas,
            "unbounded": is_feasible and is_ray,
            "infeasible-or-unbounded": is_ray or is_farkas,
            "optimal": len(self.bounds) == 2 and self.gap_is_closed,
            "feasible": is_feasible,
            "bounds": self.bounds,
        }
        proved = [claim for claim, evidence in holds.items() if evidence]
        return proved[0] if proved and solution.status in (None, *proved) else None

    def sense(self, solution: Solution) -> None:
        """Names the other sense if the solution states it, or if its multipliers or its ray fit only that."""
        if stated := stated_sense(self.problem, solution):
            self.findings.append(stated)
        elif self._about(Fault) and (other := in_other_sense(self.problem, solution)):
            retried = _Audit(other[0], self.tol, self.relax)
            retried.answer(other[1])
            if not retried._about(Fault) and (retried.gap_is_closed or solution.ray is not None):
                self.findings.append(other_sense(self.problem))

    def _point(self, x: Vector, solution: Solution) -> bool:
        point = measure.measure_point(self.problem, x, relax=self.relax)
        if solution.status == "infeasible" and point.violations:
            return False  # as the solution says
        self.objective = value = point.value
        is_exact = self._record(Phrase.POINT, point)
        if is_feasible := is_exact and proofs.is_feasible(self.problem, x, value, integral=not self.relax):
            self.bounds[proofs.sides(self.problem)[0]] = value
        if not self.relax and any(x.at(index).denominator != 1 for index in self.problem.integers):
            self.findings.append(self._after_rounding(x))
        self.findings.append(Detail.OBJECTIVE(part=Phrase.POINT(), value=shown(value)))
        if solution.objective is not None:
            error = abs((claimed := rational(solution.objective)) - value)
            difference = Phrase.OFF(error=error) if error else Phrase.SAME()
            self.findings.append(Detail.CLAIMED(value=shown(claimed), difference=difference))
            if error > measure.allowance(value, self.tol):
                self.findings.append(Fault.OBJECTIVE(error=error, hint=objective_hint(self.problem, value, claimed)))
        return is_feasible

    def _after_rounding(self, x: Vector) -> Finding:
        """A tiny fraction times a large coefficient can hide a large violation."""
        whole = measure.measure_point(self.problem, measure.with_integers_rounded(self.problem, x), relax=False)
        if broken := whole.broken(self.tol):
            return Caveat.ROUNDING(broken=broken)
        return Detail.ROUNDED_TOLERATED(tol=self.tol) if whole.violations else Detail.ROUNDED_FEASIBLE()

    def _multipliers(self, y: Vector, x: Vector | None) -> Rational:
        dual = measure.measure_multipliers(self.problem, y, x)
        if self._record(Phrase.DUAL, dual) and self._if_convex(proofs.is_dual_bound(self.problem, y, x, dual.value)):
            self.bounds[proofs.sides(self.problem)[1]] = dual.value
        self.findings.append(Detail.OBJECTIVE(part=Phrase.DUAL(), value=shown(dual.value)))
        return dual.value

    def _ray(self, ray: Vector) -> bool:
        return self._record_ray(Phrase.RAY, measure.measure_ray(self.problem, ray)) and proofs.is_ray(self.problem, ray)

    def _farkas(self, y: Vector) -> bool:
        is_exact = self._record_ray(Phrase.FARKAS, measure.measure_farkas(self.problem, y))
        return is_exact and self._if_convex(proofs.is_farkas_ray(self.problem, y))

    def _if_convex(self, is_proved: bool) -> bool:
        """Multipliers without a violation can fail for no other reason."""
        if not is_proved:
            self.findings.append(Detail.NOT_CONVEX())
        return is_proved

    def _record_ray(self, part: Phrase, ray: measure.Measured) -> bool:
        if ray.value <= 0:
            self.findings.append(Fault.NO_GAIN(part=part(), gain=ray.value))
        return self._record(part, ray) and ray.value > 0

    def _record(self, part: Phrase, measured: measure.Measured) -> bool:
        """Lists the violations of one vector. True if there are none."""
        found, findings = measured.violations, self.findings
        self.violations += found
        if not measured.within(max(self.tol, self.admitted)):
            findings.append(measured.fault(part, self.tol))
        findings.append(Detail.VIOLATIONS(part=part(), count=len(found)) if found else Detail.EXACT(part=part()))
        findings += [Detail.VIOLATION(size=approximate_text(size), place=at) for size, at in found[: measure.LISTED]]
        if len(found) > measure.LISTED:
            findings.append(Detail.MORE(count=len(found) - measure.LISTED))
        return not found

    def _about(self, topic: type[Topic]) -> list[Finding]:
        return [finding for finding in self.findings if isinstance(finding.kind, topic)]

    def report(self, solution: Solution, proved: str | None) -> Report:
        status, claim, bounds, worst = "approximate", solution.status, {}, measure.worst_first(self.violations)
        if verdict := self._about(Fault):
            status = "invalid"
        elif worst:
            verdict = [(Outcome.TOLERATED if (size := worst[0][0]) <= self.tol else Outcome.ADMITTED)(size=size)]
        elif proved is None:
            verdict = [Outcome.UNPROVED(claim=claim) if claim else Outcome.NOTHING_PROVED()]
        else:
            status, claim, bounds = "valid", proved, self.bounds
            verdict = [Outcome[proved.upper().replace("-", "_")]()]
            for side, kind in (("lower", Proof.LOWER_BOUND), ("upper", Proof.UPPER_BOUND)):
                if side in bounds:
                    verdict.append(kind(value=rounded(bounds[side], 17, up=side == "upper")))
            if proved == "feasible":
                verdict.append(Proof.NOT_OPTIMAL())
        findings = [*verdict, *self._about(Caveat), *self._about(Detail)]
        if self.relax and self.problem.integers:
            findings.append(Detail.RELAXATION())
        findings.append(Detail.FORMAT(format=solution.format, status=solution.status))
        findings += [Quoted.TEXT(text=note) for note in solution.notes]
        values, as_data = (bounds.get("lower"), bounds.get("upper"), self.objective), Voice(self.problem, escapes=False)
        lower, upper, objective = (None if value is None else fraction(value) for value in values)
        violations = tuple(Violation(as_data.say(place), fraction(size)) for size, place in worst)
        return Report(status, claim, Voice(self.problem).lines(findings), lower, upper, objective, violations)
