"""SeDuMi problems: minimise c'x with Ax = b and x in K, held in a MAT file."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Matrix, Vector
from certsoc.formats.matlab import Entries, Value, load_mat
from certsoc.formats.text import warn
from certsoc.problem import Problem

_CONES = {"f": "F", "l": "L+", "q": "Q", "r": "QR"}  # in the order of their variables
_COMPLEX = dict.fromkeys(("xcomplex", "ycomplex", "scomplex"), "complex variables")
_UNSUPPORTED = {"s": "semidefinite (PSD) cones", "z": "semidefinite (PSD) cones", **_COMPLEX}
_UNSUPPORTED |= dict.fromkeys(("e", "ep", "ed"), "exponential cones") | {"p": "power cones"}


def parse_sedumi(data: bytes, source: str, sense: str | None = None) -> Problem:
    try:
        variables = load_mat(data, ("A", "At", "b", "c", "C", "K"))
        cone = variables.get("K", {})
        if not isinstance(cone, dict):
            raise InputError("K must be a struct with fields among f, l, q and r")
        problem = _problem(variables, _cones(cone), sense or "min")
    except InputError as error:
        raise InputError(error.cause, source) from None
    if unknown := sorted(cone.keys() - _CONES.keys() - _UNSUPPORTED.keys()):
        warn(f"these fields of K are not read: {', '.join(map(repr, unknown))}", source)
    return problem


def _problem(variables: Mapping[str, Value], cones: list[tuple[str, int]], sense: str) -> Problem:
    names = [name for name in ("A", "At") if name in variables]
    if not names:
        raise InputError("holds no SeDuMi problem: there is no matrix A or At")
    a = _matrix(variables[names[0]], names[0])
    a = a.T if names[0] == "At" else a
    if len(names) == 2 and not _same(a, _matrix(variables["At"], "At").T):
        raise InputError("has both A and At, and one is not the transpose of the other")
    b, c = _vector(variables.get("b"), "b"), _vector(variables.get("c", variables.get("C")), "c")
    # The name does not tell which way round the matrix is, unless the sizes allow both.
    m, n = len(b), sum(size for _, size in cones) or len(c)
    if not a.shape[0] * a.shape[1] and not m:
        a = Matrix.zeros(0, n or max(a.shape))
    elif not (m in (0, a.shape[0]) and n in (0, a.shape[1])):
        if not (m in (0, a.shape[1]) and n in (0, a.shape[0])):
            raise InputError(f"the matrix is {a.shape[0]} by {a.shape[1]}, but there are {n} variables and b has {m}")
        a = a.T
    cones = cones or [("L+", a.shape[1])]
    return Problem(a, -b if m else None, c if len(c) else None, variable_cones=cones, sense=sense)


def _same(left: Matrix, right: Matrix) -> bool:
    return left.shape == right.shape and not len((left - right).row)


def _cones(fields: Mapping[str, Entries | str]) -> list[tuple[str, int]]:
    for name, what in _UNSUPPORTED.items():
        if name in fields and (isinstance(field := fields[name], str) or len(field.values)):
            raise InputError(f"{what} (K.{name}) are not supported; certsoc handles linear and second-order cones")
    cones = []
    for name, cone in _CONES.items():
        if name in fields:
            sizes = _real(fields[name], f"K.{name}").values.tolist()
            if any(size < 0 or size != int(size) for size in sizes):
                raise InputError(f"K.{name} must hold whole numbers that are not negative")
            cones += [(cone, int(size)) for size in sizes]
    return cones


def _real(value: Value, name: str) -> Entries:
    if not isinstance(value, Entries):
        raise InputError(f"{name} is {value if isinstance(value, str) else 'a struct'}; it must be a real matrix")
    if not np.isfinite(value.values).all():
        raise InputError(f"{name} holds NaN or an infinity")
    return value


def _matrix(value: Value, name: str) -> Matrix:
    entries = _real(value, name)
    distinct, index = np.unique(entries.values, return_inverse=True)
    floats = distinct.dtype.kind == "f"
    exact = Vector.from_floats(distinct.astype(np.float64)) if floats else Vector(distinct.astype(object))
    return Matrix.of(entries.shape, entries.row, entries.col, exact[index])


def _vector(value: Value | None, name: str) -> Vector:
    """Empty for a vector that is missing, empty or the scalar 0, all of which mean zeros."""
    matrix = Matrix.zeros(0, 0) if value is None else _matrix(value, name)
    if min(matrix.shape) > 1:
        raise InputError(f"{name} must be a vector, but is {matrix.shape[0]} by {matrix.shape[1]}")
    size = matrix.shape[0] * matrix.shape[1]
    return matrix.entries.scatter(matrix.row + matrix.col, size if size > 1 else len(matrix.row))
