"""`certify`: turns another solver's approximate answer into a proof, or disproves it."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from certsoc import deadline
from certsoc.drivers.certification.integer_trial import NOT_OPTIMAL, IntegerTrial
from certsoc.drivers.certification.nearby_trial import NearbyIntegerTrial, NearbyTrial
from certsoc.drivers.certification.nearest_point import with_integers_fixed
from certsoc.drivers.certification.trial import Trial
from certsoc.drivers.nearby.fragility import watched
from certsoc.drivers.presentation import presented
from certsoc.drivers.solve import explained, solve_from
from certsoc.errors import InputError
from certsoc.exact.numerals import rational
from certsoc.model.problem import Problem, require_problem
from certsoc.results.finding import Quoted, Voice
from certsoc.results.result import Result, noting, rendered
from certsoc.solutions import violations as measure
from certsoc.solutions.causes import in_other_sense, other_sense_text, stated_sense
from certsoc.solutions.formats import Solution, solution_of
from certsoc.stages.checked import advice
from certsoc.stages.options import Options, number, seconds_of, share

_PATIENCE = 5  # seconds for trying the other sense, on top of twice the time that the verdict took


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

    def solve(part: Problem, exact: bool = False, **others: Any) -> Result:
        return solve_from(part, replace(options, exact=exact or options.exact), **others)

    with deadline.time_limit(seconds_of(time_limit)):
        answer = measure.with_rays_marked(problem, solution_of(solution, problem), tol)
        is_whole, case = bool(problem.integers and not relax), (problem, answer, gap, tol, solve)
        if within is None:
            trial = (IntegerTrial if is_whole else Trial)(*case)
        else:
            trial = (NearbyIntegerTrial if is_whole else NearbyTrial)(*case, within)
        try:
            result = watched(problem, trial.verdict())
        except deadline.GaveUp as failure:  # between the searches, each of which minds its own
            result = Result("undecided", reason=str(failure))
        result = replace(result, cause=Quoted.TEXT(text=result.reason))
        cause, patience = None, _PATIENCE + 2 * (time.perf_counter() - start)
        with deadline.time_limit(patience), advice("trying the other sense") as lapse:
            cause = _sense_as_cause(trial, result)
        result = explained(problem, result, options, conflict)
    reason = f"{result.cause}{' (all of this is about the relaxation)' * bool(problem.integers and relax)}"
    result = presented(
        problem,
        replace(result, cause=Quoted.TEXT(text=f"{cause}. As it is read, {reason}" if cause else reason)),
        values,
    )
    result = noting(result, *lapse, *(Quoted.TEXT(text=note) for note in answer.notes))
    return rendered(replace(result, seconds=time.perf_counter() - start), Voice(problem))


def _sense_as_cause(trial: Trial, result: Result) -> str | None:
    """Where the solution says that it is for the other sense, or turns out to be right for that."""
    problem, solution = trial.problem, trial.solution
    if result.status == "confirmed" or (result.certificate and result.certificate.claim == "infeasible"):
        return None
    if stated := stated_sense(problem, solution):
        return stated
    is_wrong = result.status == "refuted" or NOT_OPTIMAL in str(result.reason)
    if not is_wrong or (other := in_other_sense(problem, solution)) is None:
        return None
    if solution.x is not None and not measure.measure_point(problem, solution.x, relax=True).within(trial.tol):
        return None
    trials = [trial, replace(trial, problem=other[0], solution=other[1])]
    if isinstance(trial, IntegerTrial) and solution.x is not None:  # only the continuous variables can show it
        if trial.solve(other[0], gap=1).status == "unbounded":
            return None
        whole = measure.with_integers_rounded(problem, solution.x)
        point = Solution(solution.format, objective=solution.objective, x=solution.x)
        trials = [
            Trial(with_integers_fixed(each.problem, whole), point, each.gap, each.tol, each.solve) for each in trials
        ]
    with suppress(InputError):
        if trials[1].verdict().status == "confirmed" and (
            trials[0] is trial or trials[0].verdict().status == "refuted"
        ):
            return other_sense_text(problem, "fits")
    return None
