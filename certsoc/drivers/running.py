"""What every question shares: the search is recorded and limited, and its outcome becomes a Result."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from certsoc import deadline
from certsoc.errors import InputError
from certsoc.model.problem import Problem, require_problem
from certsoc.model.quadratic import NotConvex
from certsoc.numerics.arithmetic.integers import floats_of
from certsoc.results.answer import Answer
from certsoc.results.findings.search import cause_of
from certsoc.results.result import Result
from certsoc.results.statistics import Statistics, progress, recording
from certsoc.stages.options import Options


def require_continuous(problem: Problem, relax: bool) -> None:
    require_problem(problem)
    if problem.integers and not relax:
        raise InputError("the problem has integer variables; --relax (relax=True) drops their integrality")


def run(search: Callable[[], Answer], options: Options, salvage: Callable[[], Answer | None] = lambda: None) -> Result:
    statistics = Statistics("newton" if options.method == "auto" else options.method)
    answer, cause = None, None
    with recording(statistics), np.errstate(all="ignore"):  # the search looks out for infinities and NaNs itself
        try:
            progress("preparing")
            answer = deadline.enforced(search)
        except NotConvex:
            raise
        except (deadline.GaveUp, InputError) as failure:  # the input has been read, so that is a limit on size
            cause = cause_of(failure)
            with suppress(InputError):
                answer = salvage()
        except MemoryError as failure:
            cause = cause_of(failure)
    result = Result("undecided") if answer is None else result_of(answer)
    return replace(result, status="undecided" if cause else result.status, cause=cause, statistics=statistics)


def result_of(answer: Answer) -> Result:
    certificate, inner = answer.certificate, answer.certificate.condition
    x, y = (None if part is None else floats_of(part) for part in answer.near)
    return Result(
        certificate.claim,
        certificate.lower,
        certificate.upper,
        certificate,
        x=x,
        y=y,
        condition=(inner.lower, inner.upper) if inner and inner.lower and inner.upper else None,
        findings=answer.findings,
        _answer=answer,
    )
