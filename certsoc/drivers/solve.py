"""`solve`: is the problem feasible, and what is its optimal value?"""

import time
from dataclasses import replace
from functools import partial
from typing import Any

from certsoc import deadline
from certsoc.drivers.conflicts.irreducible import with_conflict
from certsoc.drivers.nearby.fragility import watched
from certsoc.drivers.optimum import solve_from
from certsoc.drivers.presentation import presented, require_path
from certsoc.drivers.running import require_continuous
from certsoc.errors import InputError
from certsoc.model.problem import Problem
from certsoc.results.result import Result, noting
from certsoc.stages.checked import advice
from certsoc.stages.options import Options, seconds_of


def solve(
    problem: Problem,
    *,
    gap: Any = None,
    method: str = "auto",
    arithmetic: str = "auto",
    precision: int | None = None,
    exact: bool = False,
    relax: bool = False,
    time_limit: float | None = None,
    conflict: bool = False,
    values: bool = False,
    solution: Any = None,
    within: Any = None,
    robust: Any = None,
) -> Result:
    """Is the problem feasible, and what is its optimal value?

    The status is "optimal", "feasible" (there is no objective), "infeasible", "unbounded" or "undecided". `conflict`
    makes the conflict behind "infeasible" irreducible. `values` lists the point and the duals among the result's lines,
    and `solution` is the path of a file to write them to.

    The bounds differ by at most `gap` times the larger of 1 and their size. Without one that is 1e-6, and the search
    goes on toward 1e-8 of the value itself while that is cheap. `within` allows "optimal-nearby" and "feasible-nearby",
    which are about data that near, where rounding decides the exact answer. With `robust` the answer holds for all data
    within that share of these.
    """
    start, options = time.perf_counter(), Options.of(method, arithmetic, precision, exact)
    require_continuous(problem, relax)
    require_path(solution)
    if conflict and robust is not None:
        raise InputError("an irreducible conflict is one of the exact data, so conflict cannot be combined with robust")
    with deadline.time_limit(seconds_of(time_limit)):
        result = solve_from(problem, options, gap=gap, within=within, robust=robust)
        result = explained(problem, watched(problem, result), options, conflict)
    return presented(problem, result, start, values, solution)


def explained(problem: Problem, result: Result, options: Options, irreducible: bool) -> Result:
    """With the conflict, if the problem is proved infeasible."""
    solve_part = partial(solve_from, options=replace(options, exact=True), gap=1)
    with advice("naming the conflict") as failure:
        result = with_conflict(problem, result, solve_part if irreducible else None)
    return noting(result, *failure)
