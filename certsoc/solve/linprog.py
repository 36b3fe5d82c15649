"""`linprog`: SciPy's way of stating a linear program, answered in fractions."""

from __future__ import annotations

import inspect
import math
from typing import Any

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational, Vector
from certsoc.formats.model import Model, to_problem
from certsoc.numerals import rational
from certsoc.problem import Problem, conic_of
from certsoc.solve.optimum import solve
from certsoc.solve.result import Result


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    *,
    gap: Any = None,
    exact: bool = True,
    **options: Any,
) -> Result:
    """Minimise c'x with A_ub x <= b_ub and A_eq x = b_eq, and x within its bounds, as `scipy.optimize.linprog` does.

    Numbers are taken exactly, as in `Problem`, and the other options are those of `solve`. The variables are called
    x0, x1, ..., and the rows ub0, ub1, ... and eq0, eq1, ...
    """
    if unknown := sorted(options.keys() - inspect.signature(solve).parameters.keys()):
        raise InputError(f"linprog has no option {unknown[0]!r}: after SciPy's bounds it takes those of certsoc.solve")
    gap = 0 if gap is None and options.get("robust") is None else gap
    return solve(linear_problem(c, A_ub, b_ub, A_eq, b_eq, bounds), gap=gap, exact=exact, **options)


def linear_problem(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> Problem:
    if c is None:
        raise InputError("c must be a vector")
    costs = conic_of(Problem(None, c=c)).c
    model, parts = Model(objective=0, rows={"cost": 0}, kinds=["N"]), [Matrix.column(costs).T]
    model.columns = {f"x{j}": j for j in range(len(costs))}
    for name, kind, a, b in (("ub", "L", A_ub, b_ub), ("eq", "E", A_eq, b_eq)):
        matrix, sides = _rows(name, a, b, costs)
        parts.append(matrix)
        for index, side in enumerate(sides):
            row = model.rows[f"{name}{index}"] = len(model.kinds)
            model.kinds.append(kind)
            model.right_sides[row] = side
    model.matrix = Matrix.stack(parts)
    for j, (lower, upper) in enumerate(_pairs(bounds, len(costs))):
        model.lower[j], model.upper[j] = _limit(lower, -math.inf, "bounds"), _limit(upper, math.inf, "bounds")
    return to_problem(model)


def _rows(name: str, a: Any, b: Any, costs: Vector) -> tuple[Matrix, list[Rational]]:
    try:
        matrix = conic_of(Problem(a, c=costs if a is None else None)).a
    except InputError as error:
        raise InputError(f"A_{name}{error.cause.removeprefix('A')}") from None
    sides = [] if b is None else np.array(b, dtype=object).ravel().tolist()
    if matrix.shape[0] and matrix.shape[1] != len(costs):
        raise InputError(f"A_{name} has {matrix.shape[1]} columns, but c has size {len(costs)}")
    if matrix.shape[0] != len(sides):
        raise InputError(f"b_{name} has size {len(sides)}, but A_{name} has {matrix.shape[0]} rows")
    return matrix, [_limit(side, math.inf if name == "ub" else None, f"b_{name}") for side in sides]


def _pairs(bounds: Any, n: int) -> list[Any]:
    """One pair for all variables, a pair for each, or a `scipy.optimize.Bounds`."""
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(*(np.array(side, object) for side in (bounds.lb, bounds.ub))))
        table = np.array([] if bounds is None else bounds, dtype=object)
    except ValueError:
        table = np.zeros(1)
    if table.size in (0, 2):
        return [table.ravel() if table.size else (0, None)] * n
    if table.shape == (n, 2):
        return list(table)
    raise InputError(f"bounds must be one pair (lower, upper), or one for each of the {n} variables")


def _limit(value: Any, absent: float | None, name: str) -> Rational:
    """`absent` is the infinity that means no limit, if there may be none."""
    is_nan = name == "bounds" and isinstance(value, float | np.floating) and math.isnan(value)  # None in a float array
    if absent is not None and (
        is_nan or (value is None and name == "bounds") or (np.ndim(value) == 0 and value == absent)
    ):
        return absent
    try:
        return rational(value)
    except InputError as error:
        raise InputError(f"{name}: {error.cause}") from None
