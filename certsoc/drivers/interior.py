"""`interior`: the paper's question, with a ledger, the answer no-eps-interior and the condition number on request."""

import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from certsoc import deadline
from certsoc.drivers.condition import enclose_condition
from certsoc.drivers.presentation import presented, require_path
from certsoc.drivers.running import require_continuous, run
from certsoc.errors import InputError
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.paper.section5_ledger import BelowEps, Keeper
from certsoc.paper.section5_main_algorithm import PROCEDURES
from certsoc.results.answer import Answer
from certsoc.results.findings.search import Remark, Undecided, cause_of
from certsoc.results.result import Result
from certsoc.results.statistics import phase
from certsoc.search.candidate import Candidate
from certsoc.search.faces.presolve import plain_exposing_vectors
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.transforms.data import Uncertain
from certsoc.search.transforms.face import Reduction
from certsoc.search.transforms.quadratics import stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.stages.checked import accepted, advice, required
from certsoc.stages.interior_or_face import Search
from certsoc.stages.options import Options, number, require_second_order, seconds_of, share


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
    values: bool = False,
    solution: Any = None,
    robust: Any = None,
) -> Result:
    """Does a point meet the equations and lie strictly inside every cone? The objective is ignored.

    The status is "interior", "no-interior", "undecided", or with `eps` also "no-eps-interior". `condition` is the
    factor, such as 2, to which the condition number is to be enclosed. `ledger` attaches the cuts to any answer.
    `values`, `solution` and `robust` are as for `solve`.
    """
    start, options = time.perf_counter(), Options.of(method, arithmetic, precision, exact)
    require_continuous(problem, relax)
    require_path(solution)
    eps = None if eps is None else number(eps, "eps", above=0)
    if isinstance(condition, bool):
        condition = 2 if condition else None
    factor = None if condition is None else number(condition, "condition", above=1)
    require_second_order(problem, method, eps=eps, ledger=ledger, condition=factor)
    search = partial(_decide, problem, options, eps, ledger, factor)
    if (robust := share(robust, "robust")) is not None:
        if eps or ledger or factor:
            raise InputError("eps, ledger and condition are about the exact data, and cannot be combined with robust")
        search = partial(_decide_robustly, problem, options, robust)
    with deadline.time_limit(seconds_of(time_limit)):
        result = run(search, options)
    return presented(problem, result, start, values, solution)


def _decide(problem: Problem, options: Options, eps: Fraction | None, ledger: bool, factor: Fraction | None) -> Answer:
    stack = stack_for(problem, exact=options.exact or bool(eps or ledger or factor))
    keeper = Keeper(stack.conic, eps, wanted=ledger) if ledger or eps else None
    numerics = options.numerics.resolving(eps) if eps else options.numerics
    try:
        for found in _witnesses(stack.conic, replace(options, keeper=keeper, numerics=numerics)):
            found = replace(found, ledger=keeper.ledger if keeper and ledger else None)
            if answer := _with_condition(stack, found, factor, options.exact) if factor else accepted(stack, found):
                return answer
    except BelowEps as proof:
        return required(accepted(stack, Candidate("no-eps-interior", eps=eps, ledger=proof.ledger)))
    except PrecisionRanOut as failure:
        if eps or options.method not in PROCEDURES:
            raise
        raise PrecisionRanOut(Undecided.NEEDS_EPS(cause=cause_of(failure))) from None
    raise deadline.GaveUp(Undecided.ENDED())


def _decide_robustly(problem: Problem, options: Options, robust: Fraction) -> Answer:
    from certsoc.drivers.robust import robust_answer

    exact = _decide(problem, options, None, False, None).certificate
    return robust_answer(stack_for(problem, Uncertain(conic_of(problem), robust)), exact, options)


def _witnesses(conic: Conic, options: Options) -> Iterator[Candidate]:
    with phase("presolve"):
        plain = next(filter(Reduction.of(conic).along, plain_exposing_vectors(conic)), None)
    if plain is not None:
        yield Candidate("no-interior", y=plain)
    yield from Search(conic, options)


def _with_condition(stack: Stack, found: Candidate, factor: Fraction, exact: bool) -> Answer | None:
    if (inside := found.point) is None:
        findings = [Remark.CONDITION_INFINITE()]
    else:
        with advice("enclosing the condition number") as findings:
            found = replace(found, condition=enclose_condition(stack.conic, inside, factor, exact))
    answer = accepted(stack, found)
    return answer and answer.noting(*findings)
