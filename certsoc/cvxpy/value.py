"""`model.value`, which CVXPY computes from the point in float64 and not from the proved bounds."""

from __future__ import annotations

from typing import Any

import numpy as np
from cvxpy import MatrixFrac
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.transforms.partial_optimize import PartialProblem

from certsoc.cvxpy.caller import Compiled
from certsoc.cvxpy.expressions import holding, nodes_of
from certsoc.cvxpy.translation import Translation, nearest_float
from certsoc.drivers.optimum import DEFAULT_GAP
from certsoc.exact import Array
from certsoc.model.problem import conic_of
from certsoc.results.finding import Finding
from certsoc.results.findings.cvxpy import ModelValue
from certsoc.results.result import Result

_AGREEMENT, _EVALUATION = 1e-9, 1e-13  # of the bounds, and of the objective's terms
_ROUNDINGS = 8  # to try, of a point with a singular matrix
_NEARLY_ZERO = 1e-100


def evaluable(compiled: Compiled, point: Array) -> Array:
    """The point, with other last bits if CVXPY would otherwise raise, and so lose the proof.

    It evaluates matrix_frac by an inverse, and unlike a float solver's matrix a proved one can be exactly singular.
    """
    if not any(isinstance(node, MatrixFrac) for node in nodes_of(compiled.model.objective)):
        return point
    random, candidate = np.random.default_rng(0), point
    for _ in range(_ROUNDINGS):
        if _coming_value(compiled, candidate) is not None:
            return candidate
        candidate = point + random.uniform(0, 2, len(point)) * np.maximum(np.spacing(abs(point)), _NEARLY_ZERO)
    return point


@np.errstate(all="ignore")
def misleading_value(compiled: Compiled, point: Array, translation: Translation, result: Result) -> Finding | None:
    """If the value is about to be further outside the bounds than a reader would pass over."""
    if compiled.is_geometric or compiled.is_approximated or not all(map(_is_quiet, nodes_of(compiled.model.objective))):
        return None
    if result.x is None or result.lower is None or result.upper is None:
        return None
    bounds = ModelValue.BOUNDS(lower=result.lower, upper=result.upper)
    if not np.isfinite(point).all():
        return ModelValue.OVERFLOW(bounds=bounds)
    if (value := _coming_value(compiled, point)) is None:
        return ModelValue.UNDEFINED(bounds=bounds)
    if not np.isfinite(value):
        return ModelValue.NOT_FINITE(bounds=bounds)
    problem, lower, upper = translation.problem, nearest_float(result.lower), nearest_float(result.upper)
    conic, slopes = conic_of(problem), translation.slopes(abs(result.x))
    terms = slopes @ abs(result.x) + slopes.max(initial=0) * float(conic.b.largest()) + abs(float(problem.constant))
    slack, cause = _AGREEMENT * max(abs(lower), abs(upper)) + _EVALUATION * terms, ModelValue.ROUNDED()
    if conic.q:  # an exact fit has no slope, and the squares of its rounded residuals remain
        slack += abs(conic.q.floats).sum() * (_EVALUATION * float(conic.b.largest())) ** 2
    if result.within is not None:
        slack += float(DEFAULT_GAP + 10 * result.within) * max(1, abs(value))
        cause = ModelValue.NEARBY()
    if value < lower - slack or value > upper + slack:
        cause = ModelValue.STALE() if compiled.stale_parameters() else cause
        return ModelValue.OUTSIDE(value=value, bounds=bounds, cause=cause)
    return None


def _is_quiet(node: Any) -> bool:
    """CVXPY evaluates the first two by a solve of its own, and warns whenever a sparse leaf's value is read."""
    return not isinstance(node, PartialProblem | SuppFuncAtom) and getattr(node, "sparse_idx", None) is None


@np.errstate(all="ignore")
def _coming_value(compiled: Compiled, point: Array) -> float | None:
    """None if CVXPY will raise. It reads the values of the variables, so those are set for a moment."""
    values, variables = compiled.solution_at(point).primal_vars, compiled.model.objective.variables()
    with holding([(variable, None) for variable in variables]):
        for variable in variables:
            variable.save_value(values[variable.id])
        try:
            return float(np.real(compiled.model.objective.value))
        except (ValueError, TypeError, AssertionError):
            return None
