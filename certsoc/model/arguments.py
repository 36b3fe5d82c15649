"""The arguments of `Problem`, from Python's, NumPy's and SciPy's types to exact ones."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gmpy2 import mpq

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import rational
from certsoc.limits import enforce
from certsoc.model.cones import KINDS, MINUS, NAMES, PLUS, Cones
from certsoc.model.cones.triangle import order_of
from certsoc.model.conic import Conic

_ASYMMETRY = mpq(1, 10**6)  # of the largest entry: what rounding can explain, even in float32
_NO_MATRIX = "{} must be a matrix, with the same number of entries in every row"


def conic_from(a: Any, b: Any, c: Any, variable_cones: Any, row_cones: Any, q: Any, quadratic_rows: Any) -> Conic:
    """With the defaults for what is None."""
    variables = None if variable_cones is None else _cones(variable_cones, "variable_cones")
    c, q = None if c is None else _vector(c, "c"), None if q is None else matrix_from(q, 0, "Q")
    a = matrix_from(a, len(variables or c or ()) or (q.shape[1] if q else 0), "A")
    m, n = a.shape
    rows = Cones.of([("L=", m)]) if row_cones is None else _cones(row_cones, "row_cones")
    b = Vector.zeros(m) if b is None else _vector(b, "b")
    c = Vector.zeros(n) if c is None else c
    variables = Cones.of([("F", n)]) if variables is None else variables
    conic = Conic(a, b, c, variables, rows, q and _symmetric(q, n, "Q"), _quadratic_rows(quadratic_rows, rows, n))
    _require_sizes(n, "columns", c=c, variable_cones=variables)
    _require_sizes(m, "rows", b=b, row_cones=rows)
    return conic


def names_from(names: Any, argument: str, size: int, unit: str) -> list[str] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{argument} must be a list of names")
    texts = list(map(str, names))
    _require_sizes(size, unit, **{argument: texts})
    return texts


def integers_from(indices: Any, n: int) -> tuple[int, ...]:
    given: list[Any] = list(indices) if isinstance(indices, Iterable) else [None]
    # A list of True and False is meant as a mask, but would pass for the indices 0 and 1.
    if not all(
        isinstance(index, int | np.integer) and not isinstance(index, bool) and 0 <= index < n for index in given
    ):
        raise InputError(f"integers must be a list of indices of variables, from 0 to {n - 1}")
    return tuple(sorted(set(map(int, given))))


def _require_sizes(size: int, unit: str, **parts: Any) -> None:
    for name, part in parts.items():
        if len(part) != size:
            raise InputError(f"{name} has size {len(part)}, but A has {size} {unit}")


def _cones(runs: Any, name: str) -> Cones:
    if isinstance(runs, Cones):
        return runs
    try:
        pairs = [(cone, operator.index(size)) for cone, size in runs]
    except (TypeError, ValueError):
        raise InputError(f"{name} must be pairs of a name and a dimension, such as [('L+', 2), ('Q', 3)]") from None
    for cone, size in pairs:
        if cone not in NAMES:
            raise InputError(f"{name}: the cone {cone!r} is not supported; certsoc has {', '.join(NAMES)}")
        if not (kind := KINDS[NAMES.index(cone)]).allows(size):
            hint = "; a matrix of order n has n(n + 1)/2" if kind.is_matrix else ""
            raise InputError(f"{name}: a cone {cone} cannot have dimension {size}{hint}")
        if kind.is_matrix:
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


def matrix_from(values: Any, columns_if_empty: int, name: str) -> Matrix:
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
        if q := _symmetric(matrix_from(values, 0, name), n, name):
            found.append((int(row), q))
    return tuple(sorted(found, key=lambda pair: pair[0]))
