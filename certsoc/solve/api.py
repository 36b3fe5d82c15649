"""The solver's entry points: they validate options, time and limit the search, and make a Result."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from certsoc import deadline
from certsoc.core.start import NO_START, Start
from certsoc.core.statistics import Statistics, recording
from certsoc.errors import InputError
from certsoc.problem import Problem, conic_of, require_problem
from certsoc.solve.answer import Answer
from certsoc.solve.bounds import Bounds
from certsoc.solve.extras import decide_with_extras
from certsoc.solve.options import Options, number, seconds_of
from certsoc.solve.outcome import decide, is_linear
from certsoc.solve.result import Result


def interior(
    problem: Problem,
    *,
    method: str = "auto",
    arithmetic: str = "auto",
    precision: int | None = None,
    eps: Any = None,
    exact: bool = False,
    relax: bool = False,
    time_limit: float | None = None,
    condition: Any = None,
    ledger: bool = False,
) -> Result:
    """Does a point meet the equations and lie strictly inside every cone? The objective is ignored.

    The status is "interior", "no-interior", "undecided", or with `eps` also "no-eps-interior". `condition` is the
    factor, such as 2, to which the condition number is to be enclosed. `ledger` attaches the cuts to any answer.
    """
    options = Options.of(method, arithmetic, precision, exact)
    require_continuous(problem, relax)
    eps = None if eps is None else number(eps, "eps", above=0)
    factor = (
        None
        if condition is None or condition is False
        else number(2 if condition is True else condition, "condition", above=1)
    )
    return _run(lambda: decide_with_extras(problem, options, eps, ledger, factor), lambda: None, options, time_limit)


def solve(
    problem: Problem,
    *,
    gap: Any = "1e-6",
    method: str = "auto",
    arithmetic: str = "auto",
    precision: int | None = None,
    exact: bool = False,
    relax: bool = False,
    time_limit: float | None = None,
) -> Result:
    """Is the problem feasible, and what is its optimal value?

    The status is "optimal", "feasible" (there is no objective), "infeasible", "unbounded" or "undecided".
    """
    options = Options.of(method, arithmetic, precision, exact)
    require_continuous(problem, relax)
    return solve_from(problem, options, gap=gap, time_limit=time_limit)


def solve_from(
    problem: Problem, options: Options, start: Start = NO_START, *, gap: Any, time_limit: Any = None
) -> Result:
    """Integrality is ignored."""
    bounds = Bounds(problem, number(gap, "gap", at_least=0), options.exact)
    if not bounds.gap and not is_linear(conic_of(problem)):
        raise InputError("a gap of 0 needs a linear program: with second-order cones the optimum may be irrational")
    return _run(lambda: decide(problem, bounds, options, start), bounds.salvaged, options, time_limit)


def require_continuous(problem: Problem, relax: bool) -> None:
    require_problem(problem)
    if problem.integers and not relax:
        raise InputError("the problem has integer variables; --relax (relax=True) drops their integrality")


def _run(search: Callable[[], Answer], salvage: Callable[[], Answer | None], options: Options, limit: Any) -> Result:
    start, seconds = time.perf_counter(), seconds_of(limit)
    statistics = Statistics("newton" if options.method == "auto" else options.method)
    answer: Answer | None = None
    reason = None
    # The search looks out for infinities and NaNs itself.
    with recording(statistics), deadline.time_limit(seconds), np.errstate(all="ignore"):
        try:
            answer = search()
        except (deadline.GaveUp, InputError) as failure:  # the input has been read, so that is a limit on size
            reason = str(failure)
            with suppress(InputError):
                answer = salvage()
        except MemoryError:
            reason = "memory ran out"
    if answer is None:
        return Result("undecided", reason=reason, seconds=time.perf_counter() - start, statistics=statistics)
    certificate, (x, y) = answer.certificate, (None if v is None else v.floats() for v in (answer.x, answer.y))
    status, bounds = "undecided" if reason else certificate.claim, (certificate.lower, certificate.upper)
    seconds = time.perf_counter() - start
    inner = certificate.condition
    condition = (inner.lower, inner.upper) if inner and inner.lower and inner.upper else None
    return Result(status, *bounds, certificate, reason, answer.report.lines, x, y, condition, seconds, statistics)
