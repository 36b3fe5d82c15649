"""The user's choices, validated."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certsoc.errors import InputError
from certsoc.exact import fraction
from certsoc.exact.numerals import as_typed
from certsoc.model.problem import Problem, conic_of
from certsoc.numerics.arithmetic import NAMES
from certsoc.paper.section5_ledger import Keeper
from certsoc.paper.section5_main_algorithm import PROCEDURES
from certsoc.search.ipm.precision import Numerics

METHODS = ("auto", "newton", "paper", "perceptron")


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    numerics: Numerics = field(default_factory=Numerics)
    exact: bool = False
    keeper: Keeper | None = None  # of the ledger, where the question has one

    @staticmethod
    def of(method: str, arithmetic: str, precision: int | None, exact: bool) -> Options:
        for name, value, allowed in (("method", method, METHODS), ("arithmetic", arithmetic, NAMES)):
            if value not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
        if precision is not None:
            if isinstance(precision, bool) or not hasattr(precision, "__index__") or not 16 <= precision <= 10**7:
                raise InputError(f"precision must be a whole number of bits from 16 to 10000000, not {precision!r}")
            if arithmetic == "float64" and precision != 53:
                raise InputError("float64 has 53 bits; for another precision choose mpmath, rational or ball")
        return Options(method, Numerics(arithmetic, precision and int(precision)), bool(exact))


def require_second_order(problem: Problem, method: str, **asked: object) -> None:
    """The paper's cuts, and all that is built on them, are about second-order cones."""
    refused = [f"--method {method}"] if method in PROCEDURES else []
    refused += [f"--{name}" for name, value in asked.items() if value]
    others = [kind.family for kind, *_ in conic_of(problem).cones.parts if not kind.is_lorentz] if refused else []
    if others:
        raise InputError(f"{refused[0]} does not apply to a problem with {others[0]} blocks")


def number(value: Any, name: str, *, above: int | None = None, at_least: int | None = None) -> Fraction:
    exact = fraction(as_typed(value, name))
    if above is not None and exact <= above:
        raise InputError(f"{name} must be greater than {above}")
    if at_least is not None and exact < at_least:
        raise InputError(f"{name} must be at least {at_least}")
    return exact


def seconds_of(time_limit: Any) -> float | None:
    if time_limit is None or time_limit == math.inf:
        return None
    return float(min(number(time_limit, "time limit", at_least=0), Fraction(10**9)))


def share(value: Any, name: str) -> Fraction | None:
    """`within` or `robust`: a relative distance, if one is given."""
    if value is None:
        return None
    if (exact := number(value, name, above=0)) >= 1:
        raise InputError(f"{name} is relative to the data, and must be less than 1")
    return exact
