"""`solve`: is the problem feasible, and what is its optimal value?"""

from __future__ import annotations

from typing import Any

from certsoc.newton.start import NO_START, Start
from certsoc.problem import Problem
from certsoc.solve.result import Result
from certsoc.solve.running import require_continuous, run
from certsoc.stages.optimum import Optimum
from certsoc.stages.options import Options, number, refuse_for_matrices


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
    refuse_for_matrices(problem, options.method)
    search = Optimum(problem, number(gap, "gap", at_least=0), options, start)
    return run(search.answer, search.salvaged, options, time_limit)
