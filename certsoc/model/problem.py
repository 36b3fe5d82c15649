"""The user's problem, held exactly."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import starmap
from typing import TYPE_CHECKING, Any

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, fraction
from certsoc.exact.numerals import rational
from certsoc.model.cones import Cones
from certsoc.model.conic import Conic

if TYPE_CHECKING:
    from certsoc.model.layout import Layout

ConeList = Iterable[tuple[str, int]]


class Problem:
    """Minimise or maximise c'x + constant, with x in `variable_cones` and Ax + b in `row_cones`.

    Numbers may be ints, Fractions, decimal strings or floats, and each is taken at its exact value: "0.1" is 1/10,
    and the float 0.1 is the nearest dyadic. `A` is a nested list, a NumPy array, a SciPy sparse matrix, or None for
    no rows. Cones are pairs such as ("L+", 2) or ("Q", 3), with the names of CBF: F, L+, L-, L=, Q, QR. Variables
    are free, and rows are equations, unless cones are given. A problem cannot be changed once it is made.

    ("PSD", n(n + 1)/2) is a positive semidefinite matrix of order n: its lower triangle, row by row, unscaled. In the
    dual cone "PSD*" the entries off the diagonal are doubled.

    A symmetric matrix `Q` adds x'Qx/2 to the objective. `quadratic_rows` maps the index of a row in L+ or L- to such a
    matrix for that row.
    """

    variable_names: list[str] | None = None
    row_names: list[str] | None = None
    _layout: Layout | None = None
    _states_sense = False  # true if it cannot be a default that stands in for a sense that was left out

    def __init__(
        self,
        A: Any,
        b: Any = None,
        c: Any = None,
        *,
        variable_cones: ConeList | Cones | None = None,
        row_cones: ConeList | Cones | None = None,
        sense: str = "min",
        constant: Any = 0,
        integers: Iterable[int] = (),
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        Q: Any = None,
        quadratic_rows: Mapping[int, Any] | None = None,
    ) -> None:
        from certsoc.model import arguments

        require_sense(sense)
        conic = arguments.conic_from(A, b, c, variable_cones, row_cones, Q, quadratic_rows)
        self.variable_names = arguments.names_from(variable_names, "variable_names", len(conic.c), "columns")
        self.row_names = arguments.names_from(row_names, "row_names", len(conic.b), "rows")
        self._hold(conic, sense, arguments.integers_from(integers, len(conic.c)), constant)

    def _hold(self, conic: Conic, sense: str, integers: tuple[int, ...], constant: Any) -> None:
        self.sense, self.integers, self.constant = sense, integers, fraction(rational(constant))
        self._conic = conic if sense == "min" else replace(conic, c=-conic.c, q=conic.q and -conic.q)

    def __setattr__(self, name: str, value: Any) -> None:
        # The sense is folded into c and the digest is cached, so a change would silently state another problem.
        if not name.startswith("_") and "_conic" in vars(self):
            raise AttributeError(f"a Problem cannot be changed; make a new one with another {name}")
        super().__setattr__(name, value)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and variables."""
        return self._conic.a.shape

    @property
    def variable_cones(self) -> list[tuple[str, int]]:
        return self._conic.variables.runs()

    @property
    def row_cones(self) -> list[tuple[str, int]]:
        return self._conic.rows.runs()

    @cached_property
    def digest(self) -> str:
        """Names the exact data, whatever file they came from. docs/certificates.md defines it."""
        conic = self._conic
        lines = [
            f"{self.sense} {rational(self.constant)}",
            *(" ".join(starmap(cache("{} {}".format), runs)) for runs in (self.variable_cones, self.row_cones)),
            " ".join((conic.c if self.sense == "min" else -conic.c).strings()),
            " ".join(conic.b.strings()),
            *_matrix_lines(conic.a),
        ]
        for row, q in conic.quadratics.items():
            lines += [f"quadratic {row}", *_matrix_lines(q.keep(q.row <= q.col))]
        return "sha256:" + hashlib.sha256("\n".join([*lines, ""]).encode()).hexdigest()

    def __repr__(self) -> str:
        m, n = self.shape
        return f"<Problem: {self.sense}, {n} variables, {m} rows, {len(self._conic.a.row)} entries>"


def _matrix_lines(matrix: Matrix) -> list[str]:
    return [_counts_line(np.diff(matrix.pointers)), _counts_line(matrix.col), " ".join(matrix.entries.strings())]


def _counts_line(counts: Array) -> str:
    if len(counts) < 200:  # up to which Python is quicker than NumPy
        return " ".join(map(str, counts.tolist()))
    from certsoc.exact.text import counts_line

    return counts_line(counts)


def problem_of(conic: Conic, sense: str, integers: tuple[int, ...], constant: Rational) -> Problem:
    """Without names, from parts that a reader has validated. The objective is in that sense."""
    problem = object.__new__(Problem)
    problem._hold(conic, sense, integers, constant)
    return problem


def restated(problem: Problem, conic: Conic, constant: Rational = 0) -> Problem:
    """With other data, and `constant` added to their objective. Names and integers stay, so new ones come last."""
    other = object.__new__(Problem)
    vars(other).update(vars(problem))
    changes = {"_conic": conic, "constant": fraction(user_value(problem, constant))}
    for field, size in zip(("row_names", "variable_names"), conic.a.shape, strict=True):
        if (names := getattr(problem, field)) is not None:
            changes[field] = [*names, *(f"added {field.split('_')[0]} {index}" for index in range(len(names), size))]
    vars(other).update(changes)
    vars(other).pop("digest", None)
    return other


def require_sense(sense: Any) -> None:
    if not isinstance(sense, str) or sense not in ("min", "max"):
        raise InputError(f"sense must be 'min' or 'max', not {sense!r}")


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, as certsoc.read gives, and not {type(problem).__name__}")


def conic_of(problem: Problem) -> Conic:
    """The problem as a minimisation without its constant: c is negated if it maximises."""
    return problem._conic


def layout_of(problem: Problem) -> Layout | None:
    """None where the variables and rows are exactly those of the file."""
    return problem._layout


def user_value(problem: Problem, value: Rational) -> Rational:
    """From the objective of `conic_of(problem)` to the user's."""
    return (value if problem.sense == "min" else -value) + rational(problem.constant)


def form_name(problem: Problem, form: int) -> str:
    """What a message calls a variable (forms 0 to n - 1) or a row (forms n on)."""
    n = problem.shape[1]
    noun, names, index = (
        ("variable", problem.variable_names, form) if form < n else ("row", problem.row_names, form - n)
    )
    if names is not None and (layout := problem._layout) and index >= (layout.variables if form < n else layout.rows):
        return f"the {names[index]}"
    return f"{noun} {index if names is None else names[index]}"


def own_names(problem: Problem) -> tuple[Sequence[str], Sequence[str]]:
    """Of the file's variables and rows. They are numbered from 0 where it has none that tell them apart."""

    def distinct(given: Sequence[str] | None, letter: str, count: int) -> Sequence[str]:
        if given is not None and len(set(given[:count])) == count:
            return given[:count]
        return [f"{letter}{index}" for index in range(count)]

    m, n = (layout.rows, layout.variables) if (layout := problem._layout) else problem.shape
    return distinct(problem.variable_names, "x", n), distinct(problem.row_names, "r", m)
