"""Why a solver's right answer may look wrong: its file and the problem's disagree on the sense or on the constant.

These only explain a verdict, and never change one.
"""

from dataclasses import replace

from certsoc.checker.quadratic import is_plainly_convex
from certsoc.exact import Rational
from certsoc.exact.numerals import rational
from certsoc.model.problem import Problem, conic_of, layout_of, restated
from certsoc.results.answer import row_duals
from certsoc.results.finding import Finding
from certsoc.results.findings.solution import Caveat, Hint, Phrase
from certsoc.solutions.formats import Solution
from certsoc.solutions.layout import multipliers

_OTHER = {"min": "max", "max": "min"}


def objective_hint(problem: Problem, value: Rational, claimed: Rational) -> Finding | None:
    """For a claimed objective that is not the point's `value`."""
    constant = rational(problem.constant)
    causes = [(value - constant, Hint.NO_CONSTANT), (value - 2 * constant, Hint.NEGATED_CONSTANT)]
    causes += [(offset - value, Hint.NEGATED_COSTS) for offset in (2 * constant, 0, constant)]
    for expected, cause in causes:
        if abs(claimed - expected) < abs(value - expected) / 10**4:
            return cause()
    return Hint.LOST_CONSTANT() if value and not constant else None


def stated_sense(problem: Problem, solution: Solution) -> Finding | None:
    is_other = solution.sense == _OTHER[problem.sense] and conic_of(problem).has_objective
    return other_sense(problem, Phrase.STATES) if is_other else None


def other_sense(problem: Problem, sign: Phrase = Phrase.FITS) -> Finding:
    return Caveat.SENSE(sign=sign(), sense=problem.sense, other=_OTHER[problem.sense])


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
        y = multipliers(layout, conic_of(other), -row_duals(problem, y, solution.x), solution.x) if layout else -y
    return other, replace(solution, y=y, sense=None)


def digest_hint(problem: Problem, digest: str) -> tuple[str, ...]:
    """The lines for a certificate that is about another problem."""
    other = _turned(problem)
    return (str(Hint.DIGEST(sense=other.sense)),) if other.digest == digest else ()


def _turned(problem: Problem) -> Problem:
    conic = conic_of(problem)
    other = restated(problem, replace(conic, c=-conic.c, q=conic.q and -conic.q))
    vars(other)["sense"] = _OTHER[problem.sense]
    return other
