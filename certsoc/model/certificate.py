"""What a certificate holds. docs/certificates.md says what each part proves; readers/certificate.py reads it."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import TypeAlias

from certsoc.exact import Array, Matrix, Rational, Vector

# The checker, the reader and the writer follow the annotations in this file.
Indices: TypeAlias = Array  # of integers
Pairs: TypeAlias = Array  # of integers, two in a row


@dataclass(frozen=True, eq=False)
class Enclosure:
    """A point that is not written out: it is `centre` plus a move of at most `radius`, which is scaled and mixed."""

    centre: Vector
    cut: Indices  # the forms that are held to a face
    ray: Vector  # that face, one entry for each of them
    moving: Indices  # the variables that have an entry in the move
    scales: Indices  # the binary exponent of each one's unit
    equations: Indices  # the rows that the move solves
    combined: Pairs  # pairs (row, equation)
    weights: Vector  # for each pair, the multiple of the equation to take from the row
    sigma: Rational  # at most the smallest singular value of the scaled equations
    radius: Rational
    mixing: Matrix | None = None  # if given, the move is multiplied by I + mixing


Witness: TypeAlias = Vector | Enclosure


@dataclass(frozen=True, eq=False)
class Shrink:
    """One block's share of a cut: its new normal w."""

    block: int
    theta: Rational
    w: Vector


@dataclass(frozen=True, eq=False)
class Cut:
    y: Vector  # by row
    mu: Vector  # by block
    shrinks: tuple[Shrink, ...]


@dataclass(frozen=True, eq=False)
class Ledger:
    method: str  # "paper" claims that every cut shrinks a volume by 0.96^d
    cuts: tuple[Cut, ...]


@dataclass(frozen=True, eq=False)
class Convexity:
    """Shows that a symmetric matrix M is positive semidefinite."""

    steps: tuple[Matrix, ...]  # each W replaces M by (I + W)' M (I + W)
    floor: Rational  # below the eigenvalues of what is left, once its diagonal is scaled to about 1


@dataclass(frozen=True, eq=False)
class Squares:
    """A convex quadratic lies between S and (1 + slack) S, where S is the sum of weights (factor x)^2."""

    row: int  # that holds the quadratic, or -1 for the objective
    factor: Matrix
    weights: Vector
    slack: Rational
    convexity: Convexity  # of both differences


@dataclass(frozen=True, eq=False)
class Shift:
    """What is added to the user's data to make the nearby problem."""

    b: Vector
    c: Vector  # to the costs of a minimisation
    diagonals: Vector  # one for each quadratic, the objective first: to the diagonal of its convex matrix


@dataclass(frozen=True, eq=False)
class Certificate:
    """A claim about one problem, with its evidence. It proves nothing until `certsoc.check` accepts it."""

    claim: str
    digest: str
    lower: Fraction | None = field(default=None, repr=False)
    upper: Fraction | None = field(default=None, repr=False)
    gap: Fraction | None = field(default=None, repr=False)
    eps: Fraction | None = field(default=None, repr=False)
    x: Witness | None = field(default=None, repr=False)
    y: Witness | None = field(default=None, repr=False)
    ray: Witness | None = field(default=None, repr=False)
    faces: tuple[Vector, ...] = field(default=(), repr=False)
    directions: tuple[Vector, ...] = field(default=(), repr=False)
    ledger: Ledger | None = field(default=None, repr=False)
    condition: Certificate | None = None
    integral: bool = False  # x is whole in every integer variable
    convexity: Convexity | None = field(default=None, repr=False)  # of the objective
    squares: tuple[Squares, ...] = field(default=(), repr=False)
    within: Fraction | None = field(default=None, repr=False)  # the claim is about some data this near the user's
    shift: Shift | None = field(default=None, repr=False)
    robust: Fraction | None = field(default=None, repr=False)  # the claim holds for all data this near


RECORDS = {kind.__name__: kind for kind in (Certificate, Convexity, Cut, Enclosure, Ledger, Shift, Shrink, Squares)}


def declared_types(record: str) -> dict[str, str]:
    """The annotation of each field."""
    return {part.name: str(part.type) for part in fields(RECORDS[record])}
