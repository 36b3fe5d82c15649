"""`model.value`, which CVXPY computes from the point in float64 and not from the proved bounds."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from cvxpy import MatrixFrac
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.transforms.partial_optimize import PartialProblem

from certsoc.cvxpy.caller import Compiled
from certsoc.cvxpy.leaves import holding
from certsoc.cvxpy.tree import nodes_of
from certsoc.drivers.optimum import DEFAULT_GAP
from certsoc.exact import Array, Vector
from certsoc.exact.numerals import approximate_text, rational
from certsoc.model.problem import Problem, conic_of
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
def misleading_value(compiled: Compiled, point: Array, problem: Problem, result: Result, is_stale: bool) -> str | None:
    """A warning's text, if the value is about to be further outside the bounds than a reader would pass over.

    `is_stale` says that parameters have changed since the model was translated.
    """
    if compiled.is_geometric or result.x is None or result.lower is None or result.upper is None:
        return None
    if not all(map(_is_quiet, nodes_of(compiled.model.objective))):
        return None
    bounds = f"the proved bounds [{_text(result.lower)}, {_text(result.upper)}]"
    if not np.isfinite(point).all():
        return f"the point is too large for float64, so some values are infinite; use {bounds}"
    if (value := _coming_value(compiled, point)) is None:
        return f"CVXPY cannot evaluate the objective at the point, which has {bounds}"
    if not np.isfinite(value):
        return f"model.value is not finite, as float64 overflows or just misses an atom's domain; use {bounds}"
    conic, size, (lower, upper) = conic_of(problem), abs(result.x), Vector.of([result.lower, result.upper]).floats()
    slopes = abs(conic.c.floats()) + (abs(conic.q.floats) @ size if conic.q else 0)
    terms = slopes @ size + slopes.max(initial=0) * float(conic.b.largest()) + abs(float(problem.constant))
    slack = _AGREEMENT * max(abs(lower), abs(upper)) + _EVALUATION * terms
    if conic.q:  # an exact fit has no slope, and the squares of its rounded residuals remain
        slack += abs(conic.q.floats).sum() * (_EVALUATION * float(conic.b.largest())) ** 2
    cause = "it is computed from the point rounded to float64"
    if result.within is not None:
        slack += float(DEFAULT_GAP + 10 * result.within) * max(1, abs(value))
        cause = "those are for the nearby data, and it is for the exact ones"
    if is_stale:
        cause = "those are for the parameters as they were in get_problem_data"
    if value < lower - slack or value > upper + slack:
        return f"model.value, {value:.10g}, is outside {bounds}: {cause}"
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


def _text(bound: Fraction) -> str:
    return approximate_text(rational(bound), 10)
