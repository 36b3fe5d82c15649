"""The user's problem, held exactly."""

from __future__ import annotations

import hashlib
import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from itertools import starmap
from typing import Any

import numpy as np
from gmpy2 import mpq

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector, fraction
from certsoc.exact.numerals import rational
from certsoc.exact.text import counts_line
from certsoc.limits import enforce
from certsoc.model.cones import KINDS, MINUS, NAMES, PLUS, Cones
from certsoc.model.cones.triangle import order_of
from certsoc.model.conic import Conic
from certsoc.model.layout import Layout

ConeList = Iterable[tuple[str, int]]
_ASYMMETRY = mpq(1, 10**6)  # of the largest entry: what rounding can explain, even in float32
_NO_MATRIX = "{} must be a matrix, with the same number of entries in every row"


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
        if not isinstance(sense, str) or sense not in ("min", "max"):
            raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
        variables = None if variable_cones is None else _cones(variable_cones, "variable_cones")
        objective = None if c is None else _vector(c, "c")
        q = None if Q is None else _matrix(Q, 0, "Q")
        matrix = _matrix(A, len(variables or objective or ()) or (q.shape[1] if q else 0), "A")
        m, n = matrix.shape
        variables = Cones.of([("F", n)]) if variables is None else variables
        rows = Cones.of([("L=", m)]) if row_cones is None else _cones(row_cones, "row_cones")
        objective = Vector.zeros(n) if objective is None else objective
        offsets = Vector.zeros(m) if b is None else _vector(b, "b")
        variable_names, row_names = _names(variable_names, "variable_names"), _names(row_names, "row_names")
        by_variable: dict[str, Any] = {"c": objective, "variable_cones": variables, "variable_names": variable_names}
        by_row: dict[str, Any] = {"b": offsets, "row_cones": rows, "row_names": row_names}
        for parts, size, unit in ((by_variable, n, "columns"), (by_row, m, "rows")):
            for name, part in parts.items():
                if part is not None and len(part) != size:
                    raise InputError(f"{name} has size {len(part)}, but A has {size} {unit}")
        self.integers = _integers(integers, n)
        self.sense = sense
        self.constant = fraction(rational(constant))
        self.variable_names, self.row_names = variable_names, row_names
        self._layout: Layout | None = None
        q = q and _symmetric(q, n, "Q")
        costs, q = (objective, q) if sense == "min" else (-objective, q and -q)
        self._conic = Conic(matrix, offsets, costs, variables, rows, q, _quadratic_rows(quadratic_rows, rows, n))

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
    counts, columns = map(counts_line, (np.diff(matrix.pointers), matrix.col))
    return [counts, columns, " ".join(matrix.entries.strings())]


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


def _names(names: Any, name: str) -> list[str] | None:
    if names is not None and (isinstance(names, str) or not isinstance(names, Iterable)):
        raise InputError(f"{name} must be a list of names")
    return None if names is None else list(map(str, names))


def _integers(indices: Any, n: int) -> tuple[int, ...]:
    given: list[Any] = list(indices) if isinstance(indices, Iterable) else [None]
    # A list of True and False is meant as a mask, but would pass for the indices 0 and 1.
    if not all(
        isinstance(index, int | np.integer) and not isinstance(index, bool) and 0 <= index < n for index in given
    ):
        raise InputError(f"integers must be a list of indices of variables, from 0 to {n - 1}")
    return tuple(sorted(set(map(int, given))))


def _cones(runs: ConeList | Cones, name: str) -> Cones:
    if isinstance(runs, Cones):
        return runs
    try:
        pairs = [(cone, operator.index(size)) for cone, size in runs]
    except (TypeError, ValueError):
        raise InputError(f"{name} must be pairs of a name and a dimension, such as [('L+', 2), ('Q', 3)]") from None
    for cone, size in pairs:
        if cone not in NAMES:
            raise InputError(f"{name}: the cone {cone!r} is not supported; certsoc has {', '.join(NAMES)}")
        if not KINDS[NAMES.index(cone)].allows(size):
            hint = "; a matrix of order n has n(n + 1)/2" * KINDS[NAMES.index(cone)].is_matrix
            raise InputError(f"{name}: a cone {cone} cannot have dimension {size}{hint}")
        if KINDS[NAMES.index(cone)].is_matrix:
            enforce("order", order_of(size), f"the order of a semidefinite block in {name}")
    enforce("dimension", sum(size for _, size in pairs), f"the dimension of {name}")
    return Cones.of(pairs)


def _array(values: Any) -> Array:
    # Lists go through `object`, or NumPy would round a long int that stands beside a float.
    values = values.toarray() if hasattr(values, "toarray") else values
    return np.asarray(values) if hasattr(values, "__array__") else np.array(values, dtype=object)


def _exact(values: Array, name: str) -> Vector:
    if values.dtype.kind in "iub":
        return Vector(values.astype(np.int8 if values.dtype.kind == "b" else values.dtype).astype(object))
    if values.dtype.kind == "f" and values.dtype.itemsize <= 8 and np.isfinite(values).all():
        return Vector.from_floats(values.astype(np.float64))
    try:
        return Vector.of(map(rational, values))
    except InputError as error:
        raise InputError(f"{name}: {error.cause}") from None


def _vector(values: Any, name: str) -> Vector:
    if isinstance(values, Vector):
        return values
    array = _array(values)
    if sum(size != 1 for size in array.shape) > 1:
        raise InputError(f"{name} must be a vector, but has shape {array.shape}")
    return _exact(array.ravel(), name)


def _matrix(values: Any, columns_if_empty: int, name: str) -> Matrix:
    if isinstance(values, Matrix):
        return values
    if hasattr(values, "tocoo") and values.ndim == 2:
        sparse = values.tocoo()
        return Matrix.of(sparse.shape, sparse.row, sparse.col, _exact(sparse.data, name))
    try:
        array = _array([] if values is None else values)
        nonzero = array != 0
    except ValueError:  # arrays of different shapes, or an array as an entry
        raise InputError(_NO_MATRIX.format(name)) from None
    if array.shape == (0,):
        return Matrix.zeros(0, columns_if_empty)
    if array.ndim != 2:
        raise InputError(_NO_MATRIX.format(name))
    row, col = np.nonzero(nonzero)
    return Matrix.of((array.shape[0], array.shape[1]), row, col, _exact(array[row, col], name))


def _symmetric(q: Matrix, n: int, name: str) -> Matrix | None:
    """(Q + Q') / 2 has the same x'Qx. But some solvers take one triangle for the whole, so that would be a guess."""
    if q.shape != (n, n):
        raise InputError(f"{name} has shape {q.shape}, but there are {n} variables")
    if not all(map(np.array_equal, (q.row, q.col, q.entries.num), (q.T.row, q.T.col, q.T.entries.num))):
        if (q - q.T).entries.largest() > q.entries.largest() * _ASYMMETRY:
            raise InputError(f"{name} is not symmetric; give both of its triangles")
        q = (q + q.T) * mpq(1, 2)
    return q if len(q.row) else None


def _quadratic_rows(given: Any, rows: Cones, n: int) -> tuple[tuple[int, Matrix], ...]:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError("quadratic_rows must map the index of a row to a matrix")
    found = []
    for row, values in given.items():
        if not isinstance(row, int | np.integer) or not 0 <= row < len(rows) or rows.kind[row] not in (PLUS, MINUS):
            raise InputError(f"quadratic_rows: {row!r} is not the index of a row in L+ or L-")
        name = f"quadratic_rows[{row}]"
        if q := _symmetric(_matrix(values, 0, name), n, name):
            found.append((int(row), q))
    return tuple(sorted(found, key=lambda pair: pair[0]))
