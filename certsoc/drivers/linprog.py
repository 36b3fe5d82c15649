"""`linprog`: SciPy's way of stating a linear program, answered in fractions."""

import inspect
import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np

from certsoc.drivers.solve import solve
from certsoc.errors import InputError, InputWarning
from certsoc.exact import Matrix, Rational, Vector
from certsoc.exact.numerals import approximate_text, rational
from certsoc.model.arguments import matrix_from
from certsoc.model.problem import Problem, conic_of
from certsoc.readers.linear_model import LinearModel
from certsoc.results.result import Result

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
_SCIPY_OPTIONS = """
    maxiter disp presolve time_limit tol autoscale rr rr_method bland pivot maxupdate mast alpha0 beta sparse lstsq
    sym_pos cholesky pc ip permc_spec dual_feasibility_tolerance primal_feasibility_tolerance ipm_optimality_tolerance
    simplex_dual_edge_weight_strategy mip_rel_gap mip_max_nodes
"""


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
    x0, x1, ..., and the rows ub0, ub1, ... and eq0, eq1, ... SciPy's other keywords are accepted too.
    """
    integrality, options = options.get("integrality"), _for_solve(options)
    gap = 0 if gap is None and options.get("robust") is None else gap
    return solve(linear_problem(c, A_ub, b_ub, A_eq, b_eq, bounds, integrality), gap=gap, exact=exact, **options)


def _for_solve(given: dict[str, Any]) -> dict[str, Any]:
    """SciPy's method, start and tolerances only steer its search, and cannot change an exact answer."""
    options = {name: value for name, value in given.items() if name not in ("integrality", "x0", "callback", "options")}
    if unknown := sorted(options.keys() - inspect.signature(solve).parameters.keys()):
        raise InputError(f"linprog has no option {unknown[0]!r}: it takes those of SciPy and of certsoc.solve")
    if given.get("callback") is not None:
        raise InputError("linprog does not call a callback")
    if str(options.get("method")).lower() in _SCIPY_METHODS:
        del options["method"]
    if not isinstance(settings := given.get("options") or {}, Mapping):
        raise InputError("options must be a dict, as in SciPy")
    if unknown := sorted(map(str, settings.keys() - set(_SCIPY_OPTIONS.split()))):
        _warn(f"options: {unknown[0]!r} is not one of SciPy's, and has no effect")
    if settings.get("time_limit") not in (None, math.inf):
        options.setdefault("time_limit", settings["time_limit"])
    return options


def linear_problem(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, integrality: Any = None) -> Problem:
    if c is None:
        raise InputError("c must be a vector")
    costs = conic_of(Problem(None, c=c)).c
    model, parts = LinearModel(objective=0, rows={"cost": 0}), [Matrix.column(costs).T]
    model.columns = {f"x{j}": j for j in range(len(costs))}
    for name, a, b in (("ub", A_ub, b_ub), ("eq", A_eq, b_eq)):
        matrix, sides = _rows(name, a, b, costs)
        parts.append(matrix)
        for index, side in enumerate(sides):
            row = model.rows[f"{name}{index}"] = len(model.rows)
            model.limits[row] = -math.inf if name == "ub" else side, side
    model.matrix = Matrix.stack(parts)
    for j, (lower, upper) in enumerate(_pairs(bounds, len(costs))):
        model.lower[j], model.upper[j] = _limit(lower, -math.inf, "bounds"), _limit(upper, math.inf, "bounds")
    model.integers = set(_integers(integrality, len(costs)))
    return model.problem()


def _integers(integrality: Any, n: int) -> list[int]:
    try:
        kinds = np.array(0 if integrality is None else integrality, dtype=float).squeeze()
        kinds = np.broadcast_to(kinds if kinds.size else 0, n)
    except (TypeError, ValueError):
        raise InputError(f"integrality must be one number, or one for each of the {n} variables") from None
    if not np.isin(kinds, (0, 1)).all():
        raise InputError("integrality must hold 0 or 1; semi-continuous variables (2 and 3) are not supported")
    return np.flatnonzero(kinds).tolist()


def _rows(name: str, a: Any, b: Any, costs: Vector) -> tuple[Matrix, list[Rational]]:
    matrix = matrix_from(a, len(costs), f"A_{name}")
    sides = [] if b is None else _vector(b, f"b_{name}")
    if matrix.shape[0] and matrix.shape[1] != len(costs):
        raise InputError(f"A_{name} has {matrix.shape[1]} columns, but c has size {len(costs)}")
    if matrix.shape[0] != len(sides):
        raise InputError(f"b_{name} has size {len(sides)}, but A_{name} has {matrix.shape[0]} rows")
    return matrix, [_limit(side, math.inf if name == "ub" else None, f"b_{name}") for side in sides]


def _vector(values: Any, name: str) -> list[Any]:
    with suppress(ValueError):
        if (table := np.array(values, dtype=object).squeeze()).ndim <= 1 or not table.size:
            return list(table.ravel())
    raise InputError(f"{name} must be a vector")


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
    if isinstance(value, np.ndarray | np.bool_) and not value.ndim:
        value = value.item()
    if isinstance(value, str) and value.strip().lstrip("+-").lower() in ("inf", "infinity"):
        value = -math.inf if "-" in value else math.inf
    is_nan = isinstance(value, float | np.floating) and math.isnan(value)  # None in a float array
    is_left_out = name == "bounds" and (value is None or is_nan)
    if absent is not None and (is_left_out or (isinstance(value, Number) and value == absent)):
        return absent
    try:
        number = rational(value)
    except InputError as error:
        raise InputError(f"{name}: {error.cause}") from None
    if absent is None or (number if absent > 0 else -number) < 10**20:
        return number
    # A large float is the habit for "no limit". Who writes an exact number is more likely to mean it.
    if not isinstance(value, float | np.floating):
        _warn(f"{name}: {approximate_text(number)} is taken exactly, where SciPy takes all from 1e20 up as infinite")
        return number
    if abs(float(value)) < 1e30:
        _warn(f"{name}: the float {value:g} is read as infinite, like all from 1e20 up in SciPy")
    return absent


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
