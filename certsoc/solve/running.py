"""What every question shares: the search is timed and limited, and its outcome becomes a Result."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from certsoc import deadline
from certsoc.core.statistics import Statistics, recording
from certsoc.errors import InputError
from certsoc.formats.quadratic import NotConvex
from certsoc.problem import Problem, require_problem
from certsoc.solve.result import Result
from certsoc.stages.checked import Answer
from certsoc.stages.options import Options, seconds_of


def require_continuous(problem: Problem, relax: bool) -> None:
    require_problem(problem)
    if problem.integers and not relax:
        raise InputError("the problem has integer variables; --relax (relax=True) drops their integrality")


def run(search: Callable[[], Answer], salvage: Callable[[], Answer | None], options: Options, limit: Any) -> Result:
    start, seconds = time.perf_counter(), seconds_of(limit)
    statistics = Statistics("newton" if options.method == "auto" else options.method)
    answer: Answer | None = None
    reason = None
    # The search looks out for infinities and NaNs itself.
    with recording(statistics), deadline.time_limit(seconds), np.errstate(all="ignore"):
        try:
            answer = search()
        except NotConvex:
            raise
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
