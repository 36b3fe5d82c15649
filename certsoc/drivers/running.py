"""What every question shares: the search is timed and limited, and its outcome becomes a Result."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from certsoc import deadline
from certsoc.checker.report import Report
from certsoc.drivers.nearby.fragility import cautions, large_move, second_opinion, swing_of
from certsoc.errors import InputError
from certsoc.model.problem import Problem, require_problem
from certsoc.model.quadratic import NotConvex
from certsoc.numerics.arithmetic.integers import floats_of
from certsoc.results.readout import Readout
from certsoc.results.result import Result
from certsoc.results.statistics import Statistics, progress, recording
from certsoc.stages.checked import Answer, advice
from certsoc.stages.options import Options, seconds_of


def require_continuous(problem: Problem, relax: bool) -> None:
    require_problem(problem)
    if problem.integers and not relax:
        raise InputError("the problem has integer variables; --relax (relax=True) drops their integrality")


def run(
    problem: Problem, search: Callable[[], Answer], salvage: Callable[[], Answer | None], options: Options, limit: Any
) -> Result:
    start, seconds = time.perf_counter(), seconds_of(limit)
    statistics = Statistics("newton" if options.method == "auto" else options.method)
    answer: Answer | None = None
    reason = None
    # The search looks out for infinities and NaNs itself.
    with recording(statistics), deadline.time_limit(seconds), np.errstate(all="ignore"):
        try:
            progress("preparing")
            answer = deadline.enforced(search)
        except NotConvex:
            raise
        except (deadline.GaveUp, InputError) as failure:  # the input has been read, so that is a limit on size
            reason = str(failure)
            with suppress(InputError):
                answer = salvage()
        except MemoryError:
            reason = "memory ran out"
    result = Result("undecided") if answer is None else result_of(problem, answer)
    status = "undecided" if reason else result.status
    return replace(result, status=status, reason=reason, seconds=time.perf_counter() - start, statistics=statistics)


def result_of(problem: Problem, answer: Answer) -> Result:
    certificate, inner = answer.certificate, answer.certificate.condition
    x, y = (None if part is None else floats_of(part) for part in (answer.x, answer.y))
    return Result(
        certificate.claim,
        certificate.lower,
        certificate.upper,
        certificate,
        lines=answer.report.lines,
        x=x,
        y=y,
        condition=(inner.lower, inner.upper) if inner and inner.lower and inner.upper else None,
        _readout=Readout(problem, certificate, (answer.x, answer.y)),
    )


def watched(problem: Problem, result: Result) -> Result:
    """With `fragile` and a few words, wherever the answer is true but could mislead."""
    if (readout := result._readout) is None:
        return result
    start, certificate = time.perf_counter(), readout.certificate
    answer = Answer(certificate, Report("valid"), *readout.near)
    fragile, lines = None, list[str]()
    with recording(Statistics()), np.errstate(all="ignore"), advice("testing whether rounding decides it") as failure:
        if not certificate.integral and (swing := swing_of(problem, answer)) is not None:
            if certificate.within is None and certificate.robust is None:
                fragile, lines = second_opinion(problem, answer, swing)
            lines += cautions(problem, answer, swing)
        if moved := large_move(problem, answer):
            lines.append(moved)
    seconds = result.seconds + time.perf_counter() - start
    return replace(result, fragile=fragile, lines=(*result.lines, *lines, *failure), seconds=seconds)
