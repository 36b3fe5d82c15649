"""A problem and its certificate as a Coq file. Claims.v and Checker.v in proofs/coq/ define the terms written here."""

import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from certsoc.checker.quadratic import as_first_read
from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.model.certificate import Certificate, Cut, Enclosure, Ledger, Shift, Squares, Witness
from certsoc.model.cones import MINUS
from certsoc.model.cones.triangle import order_of
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.numerics.squares import in_cones
from certsoc.readers.squares import lifted

_CONES = {  # a run of each kind, as a list of Coq's cones
    "F": "repeat Free {size}",
    "L=": "repeat Zero {size}",
    "L+": "repeat Plus {size}",
    "L-": "repeat Minus {size}",
    "Q": "[Lorentz {size}]",
    "QR": "[Rotated {size}]",
    "PSD": "[Semidefinite {order} false]",
    "PSD*": "[Semidefinite {order} true]",
}
_LONGEST_LIST = 100  # Coq's parser recurses on the items of a list
_LONGEST_DECIMAL = 2**100  # Coq reads decimals in quadratic time, and hexadecimals in linear time

_FILE = """\
(* Written by certsoc. Compile it with coqc, which needs only its standard library.
   The theorem at the end is about the problem with the digest
   {digest}.
   To audit it, read the definitions up to [holds], then [the_problem] and [the_claim]. Coq checks the rest. *)

{library}
(* The problem, with any integer variables taken as continuous.{remark} *)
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
    stated, certificate = as_exported(problem, certificate)
    return _FILE.format(
        evidence=evidence_term(stated, certificate),
        claim=claim_term(certificate),
        problem=problem_term(stated),
        digest=problem.digest,
        remark="" if stated is problem else " Quadratics are written in cones, as the certificate has them.",
        library=_library(),
    )


def as_exported(problem: Problem, certificate: Certificate) -> tuple[Problem, Certificate]:
    """The problem that the theorem is about, and the evidence in the form that Checker.v takes."""
    conic = conic_of(problem)
    _require_covered(conic, certificate)
    if conic.quadratics and certificate.digest != problem.digest:
        return as_first_read(problem)[0], certificate
    if certificate.claim == "no-eps-interior" and certificate.squares:  # eps is measured in their cones
        return restated(problem, lifted(conic, certificate.squares)), replace(certificate, squares=())
    if certificate.shift is not None:
        shifted = {}
        for (row, q), amount in zip(conic.quadratics.items(), certificate.shift.diagonals.rationals(), strict=True):
            is_used = Vector((np.diff(q.pointers) > 0).astype(int).astype(object))
            shifted[row] = q + Matrix.diagonal(is_used * amount)
        conic = conic.with_quadratics(shifted)
    return problem, in_cones(conic, certificate)


def _require_covered(conic: Conic, certificate: Certificate) -> None:
    if certificate.robust is not None:
        raise InputError("the Coq checker does not cover a robust certificate")
    if certificate.integral:
        raise InputError("the Coq checker does not cover a certificate of an integer point")
    if _leaves_a_matrix(conic, certificate):
        raise InputError("the Coq checker does not cover directions that leave a semidefinite cone")
    if any(isinstance(part, Enclosure) for part in (certificate.x, certificate.y, certificate.ray)):
        raise InputError("it holds an enclosure, and Coq needs explicit vectors; make the certificate with --exact")
    if any(part.slack for part in certificate.squares):
        raise InputError("its quadratics are only enclosed by squares; make the certificate with --exact")


def _leaves_a_matrix(conic: Conic, certificate: Certificate) -> bool:
    n, matrices = len(conic.c), conic.cones.matrices
    moves = [*certificate.directions, certificate.ray] if certificate.directions and matrices.any() else []
    slopes = (Vector.join([move[:n], conic.a @ move[:n]]) for move in moves if isinstance(move, Vector))
    return any(conic.cones[matrices].position(slope.num[matrices]).min() < 0 for slope in slopes)


def _library() -> str:
    """The checker and its proofs: a wheel has them beside this file, and a checkout in proofs/coq/."""
    here = Path(__file__).resolve()
    folder = here.with_name("coq_sources")
    folder = folder if folder.is_dir() else here.parents[2] / "proofs" / "coq"
    names = [name for name in (folder / "_CoqProject").read_text().split() if name.endswith(".v")]
    return re.sub(r"(?m)^From Certsoc .*\n", "", "\n".join((folder / name).read_text() for name in names))


def problem_term(problem: Problem) -> str:
    conic, sign = conic_of(problem), 1 if problem.sense == "min" else -1
    used, curved = conic.c.nonzero().nonzero()[0], dict(conic.quadratic_rows)
    rows = (
        _polynomial(curved.get(row), linear, offset)
        for row, (linear, offset) in enumerate(zip(_rows(conic.a), conic.b.rationals(), strict=True))
    )
    return _record(
        maximise=str(sign < 0).lower(),
        goal=_polynomial(conic.q and conic.q * sign, _sparse(used, conic.c[used] * sign), problem.constant),
        variable_cones=_cones(problem.variable_cones),
        row_cones=_cones(problem.row_cones),
        constraints=_list(rows, ";\n     "),
    )


def _polynomial(q: Matrix | None, linear: str, constant: Rational) -> str:
    terms = () if q is None else zip(q.row, q.col, q.entries.rationals() / 2, strict=True)
    quadratic = _list(f"({i}%N, {j}%N, {_number(value)})" for i, j, value in terms)
    return f"Polynomial ({quadratic}) ({linear}) ({_number(constant)})"


def _rows(matrix: Matrix) -> list[str]:
    return [_sparse(matrix.col[start:end], matrix.entries[start:end]) for start, end in pairwise(matrix.pointers)]


def claim_term(certificate: Certificate) -> str:
    def stated(bound: Fraction | None) -> str:
        return "None" if bound is None else f"(Some ({_number(bound)}))"

    match certificate:
        case Certificate(claim="feasible-nearby" | "optimal-nearby", within=within) if within is not None:
            exact = replace(certificate, claim=certificate.claim.removesuffix("-nearby"))
            return f"Nearby ({_number(within)}) ({claim_term(exact)})"
        case Certificate(claim="interior" | "no-interior" | "feasible" | "infeasible" | "unbounded"):
            return certificate.claim.title().replace("-", "")
        case Certificate(claim="no-eps-interior", eps=eps) if eps is not None:
            return f"NoEpsInterior ({_number(eps)})"
        case Certificate(claim="bounds", lower=lower, upper=upper) if (lower, upper) != (None, None):
            return f"Bounds {stated(lower)} {stated(upper)}"
        case Certificate(claim="optimal", lower=lower, upper=upper, gap=gap) if None not in (lower, upper, gap):
            return f"Optimal ({_number(lower)}) ({_number(upper)}) ({_number(gap)})"
    raise InputError(f"the claim {certificate.claim!r:.40} is unknown, or lacks its numbers")


def evidence_term(problem: Problem, certificate: Certificate) -> str:
    goal_shift, row_shifts = _shifts(problem, certificate.shift)
    ledger = certificate.ledger or Ledger("general", ())
    return _record(
        the_x=_witness(certificate.x),
        the_y=_witness(certificate.y),
        the_ray=_witness(certificate.ray),
        the_faces=_list(map(_vector, certificate.faces), ";\n     "),
        the_directions=_list(map(_vector, certificate.directions), ";\n     "),
        by_paper=str(ledger.method == "paper").lower(),
        the_cuts=_list(map(_cut, ledger.cuts), ";\n     "),
        the_squares=_list((term for part in certificate.squares for term in _squares(part)), ";\n     "),
        goal_shift=goal_shift,
        row_shifts=_list(row_shifts, ";\n     "),
    )


def _squares(part: Squares) -> list[str]:
    holder = "None" if part.row < 0 else f"(Some (N.to_nat {part.row}))"
    pairs = zip(part.weights.rationals(), _rows(part.factor), strict=True)
    return [f"Square {holder} ({_number(weight)}) ({base})" for weight, base in pairs]


def _shifts(problem: Problem, shift: Shift | None) -> tuple[str, list[str]]:
    """Of the objective and of each row, in the problem's own signs."""
    if shift is None:
        return "Shift 0 [] 0", []
    conic, sign = conic_of(problem), 1 if problem.sense == "min" else -1
    diagonals = {
        row: _number(amount * (sign if row < 0 else 1 if conic.rows.kind[row] == MINUS else -1))
        for row, amount in zip(conic.quadratics, shift.diagonals.rationals(), strict=True)
    }
    rows = [f"Shift ({diagonals.get(row, 0)}) [] ({_number(b)})" for row, b in enumerate(shift.b.rationals())]
    return f"Shift ({diagonals.get(-1, 0)}) ({_vector(shift.c * sign)}) 0", rows


def _cut(cut: Cut) -> str:
    shrinks = (f"Build_shrink ({int(s.block)}) ({_number(s.theta)}) ({_vector(s.w)})" for s in cut.shrinks)
    return f"Build_cut ({_vector(cut.y)}) ({_vector(cut.mu)}) ({_list(shrinks)})"


def _witness(witness: Witness | None) -> str:
    assert not isinstance(witness, Enclosure)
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
    return f"concat ({_list(_CONES[name].format(size=size, order=order_of(size)) for name, size in runs)})"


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
