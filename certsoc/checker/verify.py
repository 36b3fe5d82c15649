"""Checks a certificate against the user's own data."""

from contextlib import suppress
from dataclasses import fields, replace
from functools import partial

from certsoc.checker import claims
from certsoc.checker.condition import condition_program
from certsoc.checker.ledger import replay
from certsoc.checker.nearby import require_within, shifted
from certsoc.checker.numbers import owned
from certsoc.checker.quadratic import require_standard, sandwich
from certsoc.checker.report import Rejected, Report, require, within
from certsoc.checker.witness import require_feasible
from certsoc.errors import InputError
from certsoc.exact.numerals import approximate_text, exact_text, rational, rounded
from certsoc.exact.work import earn_at_most
from certsoc.model.certificate import Certificate, Enclosure
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, form_name, restated
from certsoc.readers.allowance import allowing
from certsoc.readers.squares import as_first_read

# For each claim: the fields that it needs, those that it may have, and what it says.
_CLAIMS = {
    "interior": ("x", "ledger condition robust", "a point meets the equations and lies strictly inside every cone"),
    "no-interior": ("y", "ledger robust", "no point meets the equations and lies strictly inside every cone"),
    "no-eps-interior": ("eps ledger", "", "no solution whose blocks have first entries of at most 1 is eps-interior"),
    "feasible": ("x", "integral robust", "a point meets every constraint"),
    "optimal": ("x y lower upper gap", "faces integral convexity robust", "the optimal value lies between the bounds"),
    "bounds": ("", "x y lower upper faces integral convexity robust", "the optimal value is bounded as stated"),
    "infeasible": ("y", "faces robust", "no point meets every constraint"),
    "unbounded": ("x ray", "directions robust", "feasible points improve the objective without limit"),
    "feasible-nearby": ("x within shift", "integral", "a point meets every constraint"),
    "optimal-nearby": (
        "x y lower upper gap within shift",
        "faces integral convexity",
        "the optimal value lies between the bounds",
    ),
}
_NOT_FOR_MATRICES = "a ledger or a condition number proves nothing about a semidefinite cone"


def check_certificate(problem: Problem, certificate: Certificate) -> Report:
    try:
        with allowing(problem, certificate):
            certificate = owned(certificate)
            lines = _verify(problem, certificate)
    except Rejected as rejection:
        return Report("invalid", certificate.claim, (str(rejection),))
    report = Report("valid", certificate.claim, tuple(lines), certificate.lower, certificate.upper)
    return replace(report, within=certificate.within, robust=certificate.robust)


def _verify(problem: Problem, certificate: Certificate) -> list[str]:
    _require_fields(certificate)
    is_about_numbers = certificate.within is not None or certificate.robust is not None
    if certificate.digest != problem.digest and conic_of(problem).quadratics and not is_about_numbers:
        # certsoc 0.1 wrote a file's quadratics in cones. That problem has the same answers, but other numbers.
        with suppress(InputError):
            problem = as_first_read(problem)[0]
    require(certificate.digest == problem.digest, "the certificate is about another problem: the digests differ")
    conic = conic_of(problem)
    # A square adds four forms. A quadratic needs at most one for each variable, but a certificate may give more.
    earn_at_most(len(conic.cones) + 4 * len(conic.c) * len(conic.quadratics))
    if certificate.shift is not None:
        require_within(conic, certificate.shift, rational(certificate.within), partial(form_name, problem))
        conic = shifted(conic, certificate.shift)
    inner, outer = sandwich(conic, certificate.squares, rational(certificate.robust or 0))
    if certificate.ledger is not None or certificate.condition is not None:
        require(not conic.cones.matrices.any(), _NOT_FOR_MATRICES)
        require_standard(conic, certificate.squares)
    require(outer.q is not None or certificate.convexity is None, "convexity needs a quadratic objective")
    problem = problem if inner is conic_of(problem) else restated(problem, inner)
    _require_claim(problem, outer, certificate)
    lines = [f"proved{_scope(certificate)}: {_CLAIMS[certificate.claim][2]}", *_bound_lines(certificate, "bound")]
    lines += _how(certificate)
    if certificate.ledger is not None:
        lines.append("ledger: " + replay(conic_of(problem), certificate.ledger, certificate.eps))
    if certificate.eps is not None:
        lines.append(f"eps: {exact_text(rational(certificate.eps))}")
    if certificate.condition is not None:
        require(certificate.condition.claim == "optimal", "condition must hold a certificate of an optimal value")
        with within("condition"):
            _verify(condition_program(conic_of(problem)), certificate.condition)
        lines += _bound_lines(certificate.condition, "bound on the condition number")
    if certificate.integral and certificate.x is not None:
        claims.integral(conic_of(problem), certificate.x, problem.integers, partial(form_name, problem))
        lines.append("the point is whole in every integer variable")
        lines += ["not proved: that it is optimal"] * (
            not certificate.claim.startswith("optimal") and conic_of(problem).has_objective
        )
    elif problem.integers:
        lines.append("the proof is about the relaxation, in which integer variables are continuous")
    return lines


def _require_fields(certificate: Certificate) -> None:
    require(certificate.claim in _CLAIMS, f"there is no claim {certificate.claim!r:.40}")
    needed, optional = (set(names.split()) for names in _CLAIMS[certificate.claim][:2])
    values = {field.name: getattr(certificate, field.name) for field in fields(certificate)}
    present = {name for name, value in values.items() if value is not None and value is not False and value != ()}
    present -= {"claim", "digest", "squares"}
    require(needed <= present, f"the claim {certificate.claim} needs {', '.join(sorted(needed - present))}")
    extra = present - needed - optional
    require(not extra, f"the claim {certificate.claim} has no use for {', '.join(sorted(extra))}")
    require(present & {"x", "y", "ledger"}, "the certificate states nothing")
    require("y" in present or "faces" not in present, "faces need a y")
    require("x" in present or "integral" not in present, "integral needs an x")
    require("y" in present or "convexity" not in present, "convexity needs a y")
    if certificate.robust is not None:
        require(0 < certificate.robust < 1, "robust must lie between 0 and 1")
        exact_only = present & {"faces", "directions", "ledger", "condition"}
        require(not exact_only, f"a robust certificate cannot have {', '.join(sorted(exact_only))}")


def _require_claim(problem: Problem, outer: Conic, certificate: Certificate) -> None:
    """Points and rays are of the problem's own conic, and multipliers of `outer`."""
    conic, names, robust = conic_of(problem), partial(form_name, problem), rational(certificate.robust or 0)
    match certificate:
        case Certificate(claim="interior" | "feasible" | "feasible-nearby", x=x) if x is not None:
            require_feasible(conic, x, names, strictly=certificate.claim == "interior", robust=robust)
        case Certificate(claim="no-interior", y=y) if y is not None:
            claims.no_interior(outer, y, names, robust)
        case Certificate(claim="infeasible", y=y) if y is not None:
            claims.infeasible(outer, certificate.faces, y, names, robust)
        case Certificate(claim="unbounded", x=x, ray=ray) if x is not None and ray is not None:
            claims.unbounded(conic, x, certificate.directions, ray, names, robust)
        case Certificate(claim="optimal" | "optimal-nearby" | "bounds", lower=lower, upper=upper, gap=gap):
            claims.bounds(conic, outer, certificate, problem.sense, problem.constant, names)
            if lower is not None and upper is not None and gap is not None:
                reached = rational(claims.relative_gap(lower, upper))
                require(reached <= rational(gap), f"the gap between the bounds is {approximate_text(reached)}")
        case _:
            require(certificate.claim == "no-eps-interior", "the claim has no rule")  # its ledger proves it


def _scope(certificate: Certificate) -> str:
    if certificate.within is not None:
        return f" for some data within {exact_text(rational(certificate.within))} of these, not for the exact data"
    if certificate.robust is not None:
        return f" for all data within a relative {exact_text(rational(certificate.robust))} of these"
    return ""


def _bound_lines(certificate: Certificate, noun: str) -> list[str]:
    """Bounds with a few more digits than they agree on, rounded outward."""
    stated = {side: rational(bound) for side in ("lower", "upper") if (bound := getattr(certificate, side)) is not None}
    if len(stated) == 2 and stated["lower"] == stated["upper"] and len(text := exact_text(stated["lower"])) < 40:
        return [f"{side} {noun}: {text}" for side in stated]
    width = stated["upper"] - stated["lower"] if len(stated) == 2 else 1
    size = max(map(abs, stated.values()), default=0)
    digits = max(10, len(str(size // width)) + 3) if width else 32
    return [
        f"{side} {noun}: {exact_text(rounded(bound, digits, up=side == 'upper'))}" for side, bound in stated.items()
    ]


def _how(certificate: Certificate) -> list[str]:
    parts = [
        f"{name} {'by a rigorous enclosure' if isinstance(witness, Enclosure) else 'in exact rationals'}"
        for name in ("x", "y", "ray")
        if (witness := getattr(certificate, name)) is not None
    ]
    parts += [
        f"a chain of {name}, {len(chain)} long"
        for name in ("faces", "directions")
        if (chain := getattr(certificate, name))
    ]
    return ["evidence: " + ", ".join(parts)] if parts else []
