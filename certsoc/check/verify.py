"""Checks a certificate against the user's own data."""

from dataclasses import fields
from functools import partial

from certsoc.certificate import Certificate, Enclosure
from certsoc.check import claims
from certsoc.check.condition import condition_program
from certsoc.check.ledger import replay
from certsoc.check.numbers import enforce_lengths, owned
from certsoc.check.report import Rejected, Report, require, within
from certsoc.check.witness import require_feasible
from certsoc.numerals import approximate_text, exact_text, rational, rounded
from certsoc.problem import Problem, conic_of, form_name

# For each claim: the fields that it needs, those that it may have, and what it says.
_CLAIMS = {
    "interior": ("x", "ledger condition", "a point meets the equations and lies strictly inside every cone"),
    "no-interior": ("y", "ledger", "no point meets the equations and lies strictly inside every cone"),
    "no-eps-interior": ("eps ledger", "", "no solution whose blocks have first entries of at most 1 is eps-interior"),
    "feasible": ("x", "integral", "a point meets every constraint"),
    "optimal": ("x y lower upper gap", "faces integral", "the optimal value lies between the bounds"),
    "bounds": ("", "x y lower upper faces integral", "the optimal value is bounded as stated"),
    "infeasible": ("y", "faces", "no point meets every constraint"),
    "unbounded": ("x ray", "directions", "feasible points improve the objective without limit"),
}
_NOT_FOR_MATRICES = "a ledger or a condition number proves nothing about a semidefinite cone"


def check_certificate(problem: Problem, certificate: Certificate) -> Report:
    try:
        certificate = owned(certificate)
        lines = _verify(problem, certificate)
    except Rejected as rejection:
        return Report("invalid", certificate.claim, (str(rejection),))
    return Report("valid", certificate.claim, tuple(lines), certificate.lower, certificate.upper)


def _verify(problem: Problem, certificate: Certificate) -> list[str]:
    _require_fields(certificate)
    require(certificate.digest == problem.digest, "the certificate is about another problem: the digests differ")
    enforce_lengths(conic_of(problem), certificate)
    is_papers = certificate.ledger is not None or certificate.condition is not None
    require(not (is_papers and conic_of(problem).cones.matrices.any()), _NOT_FOR_MATRICES)
    _require_claim(problem, certificate)
    lines = [f"proved: {_CLAIMS[certificate.claim][2]}", *_bound_lines(certificate, "bound"), *_how(certificate)]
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
        lines.append(f"the point is whole in all {len(problem.integers)} integer variables")
        lines += ["not proved: that it is optimal"] * (
            certificate.claim != "optimal" and conic_of(problem).has_objective
        )
    elif problem.integers:
        lines.append(f"the proof is about the relaxation: {len(problem.integers)} integer variables are continuous")
    return lines


def _require_fields(certificate: Certificate) -> None:
    require(certificate.claim in _CLAIMS, f"there is no claim {certificate.claim!r:.40}")
    needed, optional = (set(names.split()) for names in _CLAIMS[certificate.claim][:2])
    values = {field.name: getattr(certificate, field.name) for field in fields(certificate)}
    present = {name for name, value in values.items() if value is not None and value is not False and value != ()}
    present -= {"claim", "digest"}
    require(needed <= present, f"the claim {certificate.claim} needs {', '.join(sorted(needed - present))}")
    extra = present - needed - optional
    require(not extra, f"the claim {certificate.claim} has no use for {', '.join(sorted(extra))}")
    require(present & {"x", "y", "ledger"}, "the certificate states nothing")
    require("y" in present or "faces" not in present, "faces need a y")
    require("x" in present or "integral" not in present, "integral needs an x")


def _require_claim(problem: Problem, certificate: Certificate) -> None:
    conic, names = conic_of(problem), partial(form_name, problem)
    match certificate:
        case Certificate(claim="interior", x=x) if x is not None:
            claims.interior(conic, x, names)
        case Certificate(claim="no-interior", y=y) if y is not None:
            claims.no_interior(conic, y, names)
        case Certificate(claim="feasible", x=x) if x is not None:
            require_feasible(conic, x, names)
        case Certificate(claim="infeasible", y=y) if y is not None:
            claims.infeasible(conic, certificate.faces, y, names)
        case Certificate(claim="unbounded", x=x, ray=ray) if x is not None and ray is not None:
            claims.unbounded(conic, x, certificate.directions, ray, names)
        case Certificate(claim="optimal" | "bounds", lower=lower, upper=upper, gap=gap):
            claims.bounds(conic, certificate, problem.sense, problem.constant, names)
            if lower is not None and upper is not None and gap is not None:
                reached = claims.relative_gap(lower, upper)
                require(reached <= gap, f"the gap between the bounds is {approximate_text(rational(reached))}")
        case _:
            require(certificate.claim == "no-eps-interior", "the claim has no rule")  # its ledger proves it


def _bound_lines(certificate: Certificate, noun: str) -> list[str]:
    """Bounds with a few more digits than they agree on, rounded outward."""
    stated = {side: rational(bound) for side in ("lower", "upper") if (bound := getattr(certificate, side)) is not None}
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
