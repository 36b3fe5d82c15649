"""`certify`: turns another solver's approximate answer into a proof, or disproves it."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from certsoc import deadline
from certsoc.drivers.certification.case import Case
from certsoc.drivers.certification.integers import with_integers_fixed
from certsoc.drivers.certification.steps import verdict
from certsoc.drivers.nearby.fragility import watched
from certsoc.drivers.presentation import presented
from certsoc.drivers.solve import explained
from certsoc.errors import InputError
from certsoc.exact.numerals import rational
from certsoc.model.problem import Problem, require_problem
from certsoc.results.finding import Finding, Quoted
from certsoc.results.findings.search import cause_of
from certsoc.results.findings.verdict import Integer, Verdict
from certsoc.results.result import Result
from certsoc.solutions.causes import in_other_sense, other_sense, stated_sense
from certsoc.solutions.formats import Solution, solution_of
from certsoc.solutions.violations import with_rays_marked
from certsoc.stages.checked import advice
from certsoc.stages.options import Options, number, seconds_of, share

_OTHER_SENSE = 2  # times the work that the verdict took, for trying the other sense


def certify(
    problem: Problem,
    solution: Any,
    *,
    gap: Any = "1e-6",
    tol: Any = "1e-6",
    method: str = "auto",
    arithmetic: str = "auto",
    precision: int | None = None,
    exact: bool = False,
    relax: bool = False,
    time_limit: float | None = None,
    conflict: bool = False,
    values: bool = False,
    within: Any = None,
) -> Result:
    """Is the solution right? It may be a path, a vector, a mapping from names to values, or from `read_solution`.

    "confirmed": a feasible point lies near its point and its objective is within `gap` of the optimum, or the problem
    is infeasible or unbounded as it says. "refuted": it has a violation beyond `tol`, or its value or status is proved
    wrong. "feasible", with integer variables: a feasible integer point lies near its point, but the relaxation does not
    show it to be optimal. Otherwise "undecided". `reason` says why, and the certificate proves the bounds or the true
    status. `conflict`, `values` and `within` are as for `solve`.
    """
    start = time.perf_counter()
    options = Options.of(method, arithmetic, precision, exact)
    require_problem(problem)
    gap, tol = (rational(number(value, name, at_least=0)) for name, value in (("gap", gap), ("tol", tol)))
    within = share(within, "within")
    with deadline.time_limit(seconds_of(time_limit)):
        answer = with_rays_marked(problem, solution_of(solution, problem), tol)
        case, sense = Case(problem, answer, gap, tol, options, bool(problem.integers and not relax), within), None
        with deadline.counting() as work:
            try:
                result = watched(problem, verdict(case))
            except deadline.GaveUp as failure:  # between the searches, each of which minds its own
                result = Result("undecided", cause=cause_of(failure))
        with advice("trying the other sense") as lapse, deadline.at_most(work.budget(_OTHER_SENSE)):
            sense = _sense_as_cause(case, result)
        result = explained(problem, result, options, conflict)
    cause = Verdict.FOR_RELAXATION(cause=result.cause) if problem.integers and relax else result.cause
    cause = Verdict.AS_READ(sense=sense, cause=cause) if sense else cause
    notes = [Quoted.TEXT(text=note) for note in answer.notes]
    return presented(problem, replace(result, cause=cause), start, values, last=[*lapse, *notes])


def _sense_as_cause(case: Case, result: Result) -> Finding | None:
    """Where the solution says that it is for the other sense, or turns out to be right for that."""
    problem, solution = case.problem, case.solution
    if result.status == "confirmed" or (result.certificate and result.certificate.claim == "infeasible"):
        return None
    if stated := stated_sense(problem, solution):
        return stated
    is_wrong = result.status == "refuted" or (result.cause and result.cause.kind is Integer.NOT_OPTIMAL)
    if not is_wrong or (turned := in_other_sense(problem, solution)) is None:
        return None
    if solution.x is not None and not replace(case, integral=False).point.within(case.tol):
        return None
    other, own = replace(case, problem=turned[0], solution=turned[1]), None
    if case.integral and solution.x is not None:  # only the continuous variables can show it
        if other.solve(gap=1).status == "unbounded":
            return None
        point = Solution(solution.format, objective=solution.objective, x=solution.x)
        other, own = (with_integers_fixed(replace(each, solution=point), solution.x)[0] for each in (other, case))
    with suppress(InputError):
        if verdict(other).status == "confirmed" and (own is None or verdict(own).status == "refuted"):
            return other_sense(problem)
    return None
