"""A problem and its certificate as a Coq file. Claims.v and Checker.v in proofs/coq/ define the terms written here."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fractions import Fraction
from itertools import groupby, pairwise
from pathlib import Path

from certsoc.certificate import Certificate, Cut, Enclosure, Ledger, Witness
from certsoc.errors import InputError
from certsoc.exact import Array, Rational, Vector
from certsoc.formats.squares import as_first_read, in_cones
from certsoc.problem import Problem, conic_of

_LINEAR = {"F": "Free", "L=": "Zero", "L+": "Plus", "L-": "Minus"}
_CURVED = {"Q": "Lorentz", "QR": "Rotated"}
_LONGEST_LIST = 100  # Coq's parser recurses on the items of a list
_LONGEST_DECIMAL = 2**100  # Coq reads decimals in quadratic time, and hexadecimals in linear time

_FILE = """\
(* Written by certsoc. Compile it with coqc, which needs only its standard library.
   The theorem at the end is about the problem with the digest
   {digest}.
   To audit it, read the definitions up to [holds], then [the_problem] and [the_claim]. Coq checks the rest. *)

{library}
(* The problem, with any integer variables taken as continuous. *)
Open Scope Q_scope.
Definition the_problem : problem :=
{problem}.

Definition the_evidence : evidence :=
{evidence}.

Definition the_claim : claim := {claim}.

Theorem certified : holds the_problem the_claim.
Proof. apply (check_sound _ _ the_evidence). vm_cast_no_check (eq_refl true). Qed.

Check certified.
Print Assumptions certified.
"""


def coq_text(problem: Problem, certificate: Certificate) -> str:
    """A file that needs no other. It compiles only if the certificate holds. A condition number is left out."""
    digest = problem.digest
    uncovered = {
        "a nearby certificate": certificate.within is not None,
        "a robust certificate": certificate.robust is not None,
        "a certificate of an integer point": certificate.integral,
        "a semidefinite block": conic_of(problem).cones.matrices.any(),
    }
    for name in filter(uncovered.get, uncovered):
        raise InputError(f"the Coq checker does not cover {name}")
    if conic_of(problem).quadratics:
        is_own = certificate.digest == digest
        problem, certificate = in_cones(problem, certificate) if is_own else (as_first_read(problem)[0], certificate)
    return _FILE.format(
        evidence=evidence_term(certificate),
        claim=claim_term(certificate),
        problem=problem_term(problem),
        digest=digest,
        library=_library(),
    )


def _library() -> str:
    """The checker and its proofs: a wheel has them beside this file, and a checkout in proofs/coq/."""
    here = Path(__file__).resolve()
    folder = here.with_name("coq_sources")
    folder = folder if folder.is_dir() else here.parents[2] / "proofs" / "coq"
    names = [name for name in (folder / "_CoqProject").read_text().split() if name.endswith(".v")]
    return re.sub(r"(?m)^From Certsoc .*\n", "", "\n".join((folder / name).read_text() for name in names))


def problem_term(problem: Problem) -> str:
    conic = conic_of(problem)
    costs = conic.c if problem.sense == "min" else -conic.c
    used = costs.nonzero().nonzero()[0]
    rows = (
        f"({_sparse(conic.a.col[start:end], conic.a.entries[start:end])}, {_number(offset)})"
        for (start, end), offset in zip(pairwise(conic.a.pointers), conic.b.rationals(), strict=True)
    )
    return _record(
        maximise=str(problem.sense == "max").lower(),
        costs=_sparse(used, costs[used]),
        constant=_number(problem.constant),
        variable_cones=_cones(problem.variable_cones),
        row_cones=_cones(problem.row_cones),
        rows=_list(rows, ";\n     "),
    )


def claim_term(certificate: Certificate) -> str:
    def stated(bound: Fraction | None) -> str:
        return "None" if bound is None else f"(Some ({_number(bound)}))"

    match certificate:
        case Certificate(claim="interior" | "no-interior" | "feasible" | "infeasible" | "unbounded"):
            return certificate.claim.title().replace("-", "")
        case Certificate(claim="no-eps-interior", eps=eps) if eps is not None:
            return f"NoEpsInterior ({_number(eps)})"
        case Certificate(claim="bounds", lower=lower, upper=upper) if (lower, upper) != (None, None):
            return f"Bounds {stated(lower)} {stated(upper)}"
        case Certificate(claim="optimal", lower=lower, upper=upper, gap=gap) if None not in (lower, upper, gap):
            return f"Optimal ({_number(lower)}) ({_number(upper)}) ({_number(gap)})"
    raise InputError(f"the claim {certificate.claim!r:.40} is unknown, or lacks its numbers")


def evidence_term(certificate: Certificate) -> str:
    ledger = certificate.ledger or Ledger("general", ())
    return _record(
        the_x=_witness(certificate.x),
        the_y=_witness(certificate.y),
        the_ray=_witness(certificate.ray),
        the_faces=_list(map(_vector, certificate.faces), ";\n     "),
        the_directions=_list(map(_vector, certificate.directions), ";\n     "),
        by_paper=str(ledger.method == "paper").lower(),
        the_cuts=_list(map(_cut, ledger.cuts), ";\n     "),
    )


def _cut(cut: Cut) -> str:
    shrinks = (f"Build_shrink ({int(s.block)}) ({_number(s.theta)}) ({_vector(s.w)})" for s in cut.shrinks)
    return f"Build_cut ({_vector(cut.y)}) ({_vector(cut.mu)}) ({_list(shrinks)})"


def _witness(witness: Witness | None) -> str:
    if isinstance(witness, Enclosure):
        raise InputError("it holds an enclosure, and Coq needs explicit vectors; make the certificate with --exact")
    return "[]" if witness is None else _vector(witness)


def _vector(vector: Vector) -> str:
    """Neighbouring entries share a denominator, which is all of them unless the numerators are fractions."""
    runs = [
        f"over {denominator * vector.den:#x}%hex ({_list(f'{entry.numerator:#x}' for entry in run)})%hex"
        for denominator, run in groupby(vector.num.tolist(), key=lambda entry: entry.denominator)
    ]
    return runs[0] if len(runs) == 1 else f"concat ({_list(runs)})"


def _sparse(columns: Array, entries: Vector) -> str:
    """A short shared denominator is kept, which spares Coq a gcd in every sum."""
    tops, shared = (entries.num, entries.den) if entries.den < _LONGEST_DECIMAL else (entries.rationals(), 1)
    return _list(f"({j}%N, {_number(top, shared)})" for j, top in zip(columns, tops, strict=True))


def _cones(runs: list[tuple[str, int]]) -> str:
    parts = (
        f"repeat {_LINEAR[name]} {size}" if name in _LINEAR else f"[{_CURVED[name]} {size}]" for name, size in runs
    )
    return f"concat ({_list(parts)})"


def _number(value: Rational, divisor: int = 1) -> str:
    parts = (int(value.numerator), int(value.denominator * divisor))
    return " # ".join(str(part) if abs(part) < _LONGEST_DECIMAL else hex(part) for part in parts)


def _list(items: Iterable[str], separator: str = "; ") -> str:
    items = list(items)
    if len(items) <= _LONGEST_LIST:
        return f"[{separator.join(items)}]"
    pieces = (_list(items[start : start + _LONGEST_LIST], separator) for start in range(0, len(items), _LONGEST_LIST))
    return f"concat ({_list(pieces, separator)})"


def _record(**fields: str) -> str:
    return "{| " + ";\n   ".join(f"{name} := {term}" for name, term in fields.items()) + " |}"
