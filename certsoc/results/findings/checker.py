"""What the checker has proved. rejections.py has what it has not."""

import math
from collections.abc import Iterator

from certsoc.checker.verdict import Proved
from certsoc.exact import Rational
from certsoc.exact.numerals import exact_text, rational, rounded
from certsoc.model.certificate import Certificate, Enclosure
from certsoc.results.finding import Finding, Topic


class Proof(Topic):
    PROVED = "proved{scope}: {statement}"
    LOWER_BOUND = "lower bound: {value:exact}"
    UPPER_BOUND = "upper bound: {value:exact}"
    EVIDENCE = "evidence: {parts}"
    LEDGER = "ledger: the cuts, {cuts} in all, confine block {block} to a volume of about {volume}"
    EMPTY_LEDGER = "ledger: there are no blocks to cut"
    EPS = "eps: {eps:exact}"
    LOWER_CONDITION = "lower bound on the condition number: {value:exact}"
    UPPER_CONDITION = "upper bound on the condition number: {value:exact}"
    INTEGRAL = "the point is whole in every integer variable"
    NOT_OPTIMAL = "not proved: that it is optimal"
    RELAXATION = "the proof is about the relaxation, in which integer variables are continuous"
    # Parts of those:
    NEARBY = " for some data within {within:exact} of these, not for the exact data"
    ROBUST = " for all data within a relative {robust:exact} of these"
    EXACT = "{field} in exact rationals"
    ENCLOSED = "{field} by a rigorous enclosure"
    CHAIN = "a chain of {field}, {length} long"


class Unchecked(Topic):
    NO_CERTIFICATE = "there is no certificate"
    OTHER_CLAIM = "the certificate claims {claim!r:.40}, not an interior point"


class Statement(Topic):
    """By claim."""

    INTERIOR = "a point meets the equations and lies strictly inside every cone"
    NO_INTERIOR = "no point meets the equations and lies strictly inside every cone"
    NO_EPS_INTERIOR = "no solution whose blocks have first entries of at most 1 is eps-interior"
    FEASIBLE = FEASIBLE_NEARBY = "a point meets every constraint"
    OPTIMAL = OPTIMAL_NEARBY = "the optimal value lies between the bounds"
    BOUNDS = "the optimal value is bounded as stated"
    INFEASIBLE = "no point meets every constraint"
    UNBOUNDED = "feasible points improve the objective without limit"


def proof_findings(proved: Proved) -> Iterator[Finding]:
    certificate, scope = proved.certificate, None
    if certificate.within is not None:
        scope = Proof.NEARBY(within=certificate.within)
    elif certificate.robust is not None:
        scope = Proof.ROBUST(robust=certificate.robust)
    yield Proof.PROVED(scope=scope, statement=Statement[certificate.claim.upper().replace("-", "_")]())
    yield from _bounds(certificate, Proof.LOWER_BOUND, Proof.UPPER_BOUND)
    if parts := list(_evidence(certificate)):
        yield Proof.EVIDENCE(parts=parts)
    if certificate.ledger is not None and proved.confined is not None:
        block, dimension, determinant = proved.confined
        yield Proof.LEDGER(cuts=len(certificate.ledger.cuts), block=block, volume=_volume(determinant, dimension))
    elif certificate.ledger is not None:
        yield Proof.EMPTY_LEDGER()
    if certificate.eps is not None:
        yield Proof.EPS(eps=certificate.eps)
    if certificate.condition is not None:
        yield from _bounds(certificate.condition, Proof.LOWER_CONDITION, Proof.UPPER_CONDITION)
    if certificate.integral:
        yield Proof.INTEGRAL()
        if proved.has_objective and not certificate.claim.startswith("optimal"):
            yield Proof.NOT_OPTIMAL()
    if proved.is_relaxed:
        yield Proof.RELAXATION()


def _bounds(certificate: Certificate, lower: Proof, upper: Proof) -> list[Finding]:
    """With a few more digits than they agree on, rounded outward."""
    given = {lower: certificate.lower, upper: certificate.upper}
    stated = {kind: rational(bound) for kind, bound in given.items() if bound is not None}
    width = stated[upper] - stated[lower] if len(stated) == 2 else 1
    if not width and len(exact_text(stated[lower])) < 40:
        return [kind(value=bound) for kind, bound in stated.items()]
    digits = max(10, len(str(max(map(abs, stated.values()), default=0) // width)) + 3) if width else 32
    return [kind(value=rounded(bound, digits, up=kind is upper)) for kind, bound in stated.items()]


def _evidence(certificate: Certificate) -> Iterator[Finding]:
    for field in ("x", "y", "ray"):
        if (witness := getattr(certificate, field)) is not None:
            yield Proof.ENCLOSED(field=field) if isinstance(witness, Enclosure) else Proof.EXACT(field=field)
    for field in ("faces", "directions"):
        if chain := getattr(certificate, field):
            yield Proof.CHAIN(field=field, length=len(chain))


def _volume(determinant: Rational, d: int) -> str:
    """V_d det^(-d/2), with V_d = pi^((d-1)/2) / (d Gamma((d+1)/2)). In logarithms, as it may be minute."""
    standard = ((d - 1) / 2 * math.log(math.pi) - math.log(d) - math.lgamma((d + 1) / 2)) / math.log(10)
    size = standard - d / 2 * (math.log10(int(determinant.numerator)) - math.log10(int(determinant.denominator)))
    if abs(size) < 300:
        return f"{10**size:.6g}"
    digits, carry = f"{10 ** (size % 1):.5e}".split("e")
    return f"{digits}e{math.floor(size) + int(carry)}"
