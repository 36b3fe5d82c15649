"""The paper's question with its extras: a ledger, the answer no-eps-interior, and the condition number."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

from certsoc.core.ladder import PrecisionRanOut
from certsoc.deadline import GaveUp
from certsoc.problem import Problem, conic_of
from certsoc.solve.answer import Answer, accepted, required
from certsoc.solve.condition import enclose_condition
from certsoc.solve.interior import decide_interior
from certsoc.solve.ledger import BelowEps, Keeper
from certsoc.solve.options import Options
from certsoc.solve.published import PROCEDURES


def decide_with_extras(
    problem: Problem, options: Options, eps: Fraction | None, ledger: bool, factor: Fraction | None
) -> Answer:
    keeper = Keeper(conic_of(problem), eps, wanted=ledger) if ledger or eps else None
    if eps:
        options = replace(options, numerics=options.numerics.resolving(eps))
    try:
        answer = decide_interior(problem, replace(options, keeper=keeper))
    except BelowEps as proof:
        return required(accepted(problem, "no-eps-interior", eps=eps, ledger=proof.ledger))
    except PrecisionRanOut as failure:
        if eps or options.method not in PROCEDURES:
            raise
        raise PrecisionRanOut(f"{failure}. Where neither side has an interior, this method needs eps to end") from None
    certificate, note = answer.certificate, None
    extras: dict[str, Any] = {"ledger": keeper.ledger} if keeper and ledger else {}
    if factor and answer.x is not None:
        try:
            extras["condition"] = enclose_condition(problem, answer.x, factor, options.exact)
        except GaveUp as failure:
            note = f"the condition number was not enclosed: {failure}"
    elif factor:
        note = "the condition number is infinite"
    if extras:
        near = answer.x, answer.y
        answer = required(accepted(problem, certificate.claim, near=near, x=certificate.x, y=certificate.y, **extras))
    return replace(answer, report=replace(answer.report, lines=(*answer.report.lines, note))) if note else answer
