"""`interior`: the paper's question, with a ledger, the answer no-eps-interior and the condition number on request."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from certsoc.deadline import GaveUp
from certsoc.drivers.condition import enclose_condition
from certsoc.drivers.presentation import presented, require_path
from certsoc.drivers.running import require_continuous, run
from certsoc.errors import InputError
from certsoc.exact.numerals import rational
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.paper.section5_ledger import BelowEps, Keeper
from certsoc.paper.section5_main_algorithm import PROCEDURES
from certsoc.results.result import Result
from certsoc.results.statistics import phase
from certsoc.search.faces.presolve import plain_exposing_vectors
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.transforms.face import Reduction, centre_of
from certsoc.search.transforms.posed import Posing, pose
from certsoc.stages.checked import Answer, accepted, advice, required
from certsoc.stages.interior_or_face import Found, Search
from certsoc.stages.options import Options, number, refuse_for_matrices, share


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
    options = Options.of(method, arithmetic, precision, exact)
    require_continuous(problem, relax)
    require_path(solution)
    eps = None if eps is None else number(eps, "eps", above=0)
    factor = (
        None
        if condition is None or condition is False
        else number(2 if condition is True else condition, "condition", above=1)
    )
    refuse_for_matrices(problem, method, eps=eps, ledger=ledger, condition=factor)
    search = partial(_decide, problem, options, eps, ledger, factor)
    if (robust := share(robust, "robust")) is not None:
        if eps or ledger or factor:
            raise InputError("eps, ledger and condition are about the exact data, and cannot be combined with robust")
        search = partial(_decide_robustly, problem, options, robust)
    result = run(problem, search, lambda: None, options, time_limit)
    return presented(problem, result, values, solution)


def _decide(problem: Problem, options: Options, eps: Fraction | None, ledger: bool, factor: Fraction | None) -> Answer:
    problem = pose(Posing(problem), exact=options.exact or bool(eps or ledger or factor)).problem
    keeper = Keeper(conic_of(problem), eps, wanted=ledger) if ledger or eps else None
    numerics = options.numerics.resolving(eps) if eps else options.numerics
    try:
        for found in _witnesses(conic_of(problem), replace(options, keeper=keeper, numerics=numerics)):
            extras = {"ledger": keeper.ledger} if keeper and ledger else {}
            if answer := _checked(problem, found, extras, factor, options.exact):
                return answer
    except BelowEps as proof:
        return required(accepted(problem, "no-eps-interior", eps=eps, ledger=proof.ledger))
    except PrecisionRanOut as failure:
        if eps or options.method not in PROCEDURES:
            raise
        raise PrecisionRanOut(f"{failure}. Where neither side has an interior, this method needs eps to end") from None
    raise GaveUp("the search ended without an answer")


def _decide_robustly(problem: Problem, options: Options, robust: Fraction) -> Answer:
    from certsoc.drivers.robust import not_robust, robust_point

    exact = _decide(problem, options, None, False, None).certificate
    claim = exact.claim
    posed = pose(Posing(problem, robust=robust)).problem
    is_inside, conic, answer = claim == "interior", conic_of(posed), None
    if found := robust_point(
        conic if is_inside else conic.alternative(), rational(robust), options, strictly=is_inside, like=exact.y
    ):
        near = (centre_of(found), None)[:: 1 if is_inside else -1]
        answer = accepted(posed, claim, near=(near[0], near[1]), **{"x" if is_inside else "y": found})
    if answer is None:
        raise GaveUp(not_robust(claim, rational(robust)))
    return answer


def _witnesses(conic: Conic, options: Options) -> Iterator[Found]:
    with phase("presolve"):
        plain = next(filter(Reduction.of(conic).along, plain_exposing_vectors(conic)), None)
    if plain is not None:
        yield Found(plain, y=plain)
    yield from Search(conic, options)


def _checked(
    problem: Problem, found: Found, extras: dict[str, Any], factor: Fraction | None, exact: bool
) -> Answer | None:
    if found.x is None:
        notes = ["the condition number is infinite"] if factor else []
        answer = accepted(problem, "no-interior", y=found.y, near=(None, found.near), **extras)
    else:
        condition = None
        with advice("enclosing the condition number") as notes:
            condition = enclose_condition(problem, found.near, factor, exact) if factor else None
        answer = accepted(problem, "interior", x=found.x, near=(found.near, None), condition=condition, **extras)
    return answer and answer.noting(*notes)
