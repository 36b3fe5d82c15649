"""Why a solver's right answer may look wrong: its file and the problem's disagree on the sense or on the constant.

These only explain a verdict, and never change one.
"""

from __future__ import annotations

from dataclasses import replace

from certsoc.checker.quadratic import is_plainly_convex
from certsoc.exact import Rational
from certsoc.exact.numerals import rational
from certsoc.model.problem import Problem, conic_of, layout_of, restated
from certsoc.results.answer import row_duals
from certsoc.solutions.formats import Solution

_OTHER = {"min": "max", "max": "min"}
_NOUNS = {"min": "minimisation", "max": "maximisation"}


def objective_hint(problem: Problem, value: Rational, claimed: Rational) -> str:
    """Ends a sentence about a claimed objective that is not the point's `value`."""
    constant = rational(problem.constant)
    negated = (
        "negating the costs. CPLEX and others write a maximisation to MPS in that way, and report the maximum: "
        "have the problem written in the LP format or with OBJSENSE, or give the point without the objective"
    )
    causes = (
        (value - constant, "leaving out the objective's constant"),
        (value - 2 * constant, "reversing the sign of the objective's constant"),
        (2 * constant - value, negated),
        (-value, negated),
        (constant - value, negated),
    )
    for expected, cause in causes:
        if abs(claimed - expected) < abs(value - expected) / 10**4:
            return f", as from {cause}"
    if not constant and value:
        return "; if the model has a constant in its objective, the problem's file has left it out"
    return ""


def stated_sense(problem: Problem, solution: Solution) -> str | None:
    is_other = solution.sense == _OTHER[problem.sense] and conic_of(problem).has_objective
    return other_sense_text(problem, "says that it is for") if is_other else None


def other_sense_text(problem: Problem, verb: str) -> str:
    other = _OTHER[problem.sense]
    return (
        f"the solution {verb} a {_NOUNS[other]}, but the problem is read as a {_NOUNS[problem.sense]}; "
        f"some programs leave the sense out of the file, and --sense {other} (sense= in read) puts it back"
    )


def in_other_sense(problem: Problem, solution: Solution) -> tuple[Problem, Solution] | None:
    """Both as they would have been read as a maximisation. None if the sense is not in doubt, or that is not convex."""
    conic, layout = conic_of(problem), layout_of(problem)
    if problem.sense == "max" or problem._states_sense:
        return None
    if not conic.has_objective or (layout and len(layout.square_row)):
        return None
    if conic.q is not None and not is_plainly_convex(-conic.q):
        return None
    other, y = _turned(problem), solution.y
    if y is not None:
        y = layout.multipliers(conic_of(other), -row_duals(problem, y, solution.x), solution.x) if layout else -y
    return other, replace(solution, y=y, sense=None)


def digest_hint(problem: Problem, digest: str) -> tuple[str, ...]:
    """For a certificate that is about another problem."""
    other = _turned(problem)
    return (f"it is about this one as a {_NOUNS[other.sense]}: give --sense {other.sense}",) * (other.digest == digest)


def _turned(problem: Problem) -> Problem:
    conic = conic_of(problem)
    other = restated(problem, replace(conic, c=-conic.c, q=conic.q and -conic.q))
    vars(other)["sense"] = _OTHER[problem.sense]
    return other
