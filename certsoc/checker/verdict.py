"""Checks a certificate against the user's own data. Each rule that few certificates need is imported where it is."""

from dataclasses import dataclass, fields
from typing import TypeAlias

from certsoc.checker import claims
from certsoc.checker.numbers import owned
from certsoc.checker.rejection import Rejected, require, within
from certsoc.exact import Rational
from certsoc.exact.numerals import rational
from certsoc.exact.work import earn_at_most
from certsoc.model.certificate import Certificate
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.readers.allowance import allowing

# For each claim: the fields that it needs, and those that it may have.
CLAIMS = {
    "interior": ("x", "ledger condition robust"),
    "no-interior": ("y", "ledger robust"),
    "no-eps-interior": ("eps ledger", ""),
    "feasible": ("x", "integral robust"),
    "optimal": ("x y lower upper gap", "faces integral convexity robust"),
    "bounds": ("", "x y lower upper faces integral convexity robust"),
    "infeasible": ("y", "faces robust"),
    "unbounded": ("x ray", "directions robust"),
    "feasible-nearby": ("x within shift", "integral"),
    "optimal-nearby": ("x y lower upper gap within shift", "faces integral convexity"),
}


@dataclass(frozen=True, eq=False)
class Proved:
    certificate: Certificate  # the checker's own copy. All that it claims holds.
    is_relaxed: bool  # the problem has integer variables, which the proof takes as continuous
    has_objective: bool
    confined: tuple[int, int, Rational] | None  # by a ledger: the block of the largest det(w), its dimension, and that


Outcome: TypeAlias = Proved | Rejected


def check_certificate(problem: Problem, certificate: Certificate) -> Outcome:
    """True only if it is proved. Raises InputError past the limit on work."""
    try:
        with allowing(problem, certificate):
            return _verify(problem, owned(certificate))
    except Rejected as rejection:
        return rejection.with_traceback(None)


def _verify(given: Problem, certificate: Certificate) -> Proved:
    _require_fields(certificate)
    problem, is_about_numbers = given, certificate.within is not None or certificate.robust is not None
    if certificate.digest != given.digest and conic_of(given).quadratics and not is_about_numbers:
        from certsoc.checker.quadratic import first_reading

        problem = first_reading(given)
    require(certificate.digest == problem.digest, "OTHER_PROBLEM")
    inner, outer = _programs(conic_of(problem), certificate)
    problem = problem if inner is conic_of(problem) else restated(problem, inner)
    with within("RESTATED", problem=None if problem is given else problem):
        _require_claim(problem, outer, certificate)
        confined = None
        if certificate.ledger is not None:
            from certsoc.checker.ledger import replay

            confined = replay(inner, certificate.ledger, certificate.eps)
        if certificate.condition is not None:
            from certsoc.checker.condition import condition_program

            require(certificate.condition.claim == "optimal", "CONDITION_NOT_OPTIMAL")
            with within("CONDITION"), within("RESTATED", problem=(program := condition_program(inner))):
                _verify(program, certificate.condition)
        if certificate.integral and certificate.x is not None:
            claims.integral(inner, certificate.x, problem.integers)
    return Proved(certificate, bool(problem.integers) and not certificate.integral, inner.has_objective, confined)


def _require_fields(certificate: Certificate) -> None:
    claim = certificate.claim
    require(claim in CLAIMS, "UNKNOWN_CLAIM", claim=claim)
    needed, optional = (set(names.split()) for names in CLAIMS[claim])
    values = {field.name: getattr(certificate, field.name) for field in fields(certificate)}
    present = {name for name, value in values.items() if value is not None and value is not False and value != ()}
    present -= {"claim", "digest", "squares"}
    require(needed <= present, "MISSING_FIELDS", claim=claim, fields=sorted(needed - present))
    require(present <= needed | optional, "EXTRA_FIELDS", claim=claim, fields=sorted(present - needed - optional))
    require(present & {"x", "y", "ledger"}, "STATES_NOTHING")
    require("y" in present or "faces" not in present, "FACES_WITHOUT_Y")
    require("x" in present or "integral" not in present, "INTEGRAL_WITHOUT_X")
    require("y" in present or "convexity" not in present, "CONVEXITY_WITHOUT_Y")
    if certificate.robust is not None:
        require(0 < certificate.robust < 1, "ROBUST_OUT_OF_RANGE")
        exact_only = present & {"faces", "directions", "ledger", "condition"}
        require(not exact_only, "ROBUST_FIELDS", fields=sorted(exact_only))


def _programs(conic: Conic, certificate: Certificate) -> tuple[Conic, Conic]:
    """The program that points and rays are of, and the one that multipliers are of. Neither has quadratic rows."""
    # A square adds four forms. A quadratic needs at most one for each variable, but a certificate may give more.
    earn_at_most(len(conic.cones) + 4 * len(conic.c) * len(conic.quadratics))
    if certificate.shift is not None:
        from certsoc.checker import nearby

        nearby.require_within(conic, certificate.shift, rational(certificate.within))
        conic = nearby.shifted(conic, certificate.shift)
    inner = outer = conic
    if has_squares := bool(conic.quadratic_rows or certificate.squares):
        from certsoc.checker import quadratic

        inner, outer = quadratic.sandwich(conic, certificate.squares, rational(certificate.robust or 0))
    if certificate.ledger is not None or certificate.condition is not None:
        for kind, *_ in conic.cones.parts:
            require(kind.is_lorentz, "NOT_LORENTZ", family=kind.family)
        if has_squares:
            quadratic.require_standard(conic, certificate.squares)
    require(outer.q is not None or certificate.convexity is None, "CONVEXITY_WITHOUT_Q")
    return inner, outer


def _require_claim(problem: Problem, outer: Conic, certificate: Certificate) -> None:
    inner, robust = conic_of(problem), rational(certificate.robust or 0)
    match certificate:
        case Certificate(claim="interior" | "feasible" | "feasible-nearby", x=x) if x is not None:
            claims.require_feasible(inner, x, strictly=certificate.claim == "interior", robust=robust)
        case Certificate(claim="no-interior", y=y) if y is not None:
            claims.no_interior(outer, y, robust)
        case Certificate(claim="infeasible", y=y) if y is not None:
            claims.infeasible(outer, certificate.faces, y, robust)
        case Certificate(claim="unbounded", x=x, ray=ray) if x is not None and ray is not None:
            claims.unbounded(inner, x, certificate.directions, ray, robust)
        case Certificate(claim="optimal" | "optimal-nearby" | "bounds"):
            claims.bounds(inner, outer, certificate, problem.sense, rational(problem.constant))
        case _:
            require(certificate.claim == "no-eps-interior", "NO_RULE")  # its ledger proves it
