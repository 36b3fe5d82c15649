"""Tries the model as the user wrote it at the proved point, since the proof is only about a translation of it.

That includes `model.value`, which CVXPY computes from the point in float64 and not from the proved bounds.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from cvxpy import MatrixFrac
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.constraints import Inequality, NonNeg
from cvxpy.error import SolverError
from cvxpy.transforms.partial_optimize import PartialProblem

from certsoc.cvxpy.balls import ROUNDING, UNDERFLOW, Ball, dense
from certsoc.cvxpy.caller import Compiled
from certsoc.cvxpy.evaluation import Evaluation, Violated
from certsoc.cvxpy.expressions import brief, holding, nodes_of, projections
from certsoc.cvxpy.translation import Translation, nearest_float
from certsoc.drivers.optimum import DEFAULT_GAP
from certsoc.exact import Array, Vector
from certsoc.model.problem import conic_of
from certsoc.results.finding import Finding
from certsoc.results.findings.cvxpy import Disagreement, ModelValue, Unproved
from certsoc.results.result import Result

_SHIFT_MARGIN = 100  # an atom stands on a tree of cones, each of which a point for nearby data may miss
_FAR = 1e6  # how far to follow a ray, beside the size of the point
_AGREEMENT, _EVALUATION = 1e-9, 1e-13  # of the bounds, and of the objective's terms
_ROUNDINGS = 8  # to try, of a point with a singular matrix
_NEARLY_ZERO = 1e-100


@np.errstate(all="ignore")
def require_agreement(compiled: Compiled, translation: Translation, result: Result, duals: dict[int, Any]) -> None:
    """Raises a SolverError if the model's constraints or its objective contradict the proof."""
    try:
        with holding(compiled.stale_parameters()):
            for point in _feasible_points(result):
                _try_point(point, compiled, translation, result, duals)
    except Violated as violation:
        raise SolverError(str(Unproved.DISAGREEMENT(cause=violation.args[0]))) from None


def _try_point(point: Ball, compiled: Compiled, translation: Translation, result: Result, duals: Any) -> None:
    model, shift = compiled.model, result.certificate.shift if result.certificate else None
    missed_by = 0.0 if shift is None else _SHIFT_MARGIN * float(abs(shift.b.floats()).max(initial=0))
    solution, balls = compiled.solution_at(translation.point(point.centre), duals), {}
    for key, value in solution.primal_vars.items():
        # A complex number has two entries in the point, and a geometric program has logarithms there.
        size = abs(centre := dense(value))
        doubt = size * np.expm1(point.radius) if compiled.is_geometric else 2 * point.radius
        balls[key] = Ball(centre, ROUNDING * size + doubt + UNDERFLOW)
    evaluation = Evaluation(balls, missed_by)
    excesses = [evaluation.require(each, f"constraints[{index}]") for index, each in enumerate(model.constraints)]
    for variable in model.variables():
        _require_attributes(variable, evaluation)
    objective = evaluation.ball(model.objective.expr).widened(0)
    _require_between_bounds(objective, compiled, translation, result)
    if result.status == "optimal" and result.robust is None and not compiled.is_geometric:
        _require_complementary(model, excesses, solution.dual_vars or {}, result)
    if result.status == "unbounded" and shift is None and not compiled.is_geometric:
        _require_as_good(objective, translation, point)


def _feasible_points(result: Result) -> Iterator[Ball]:
    """The result's point, and one far along its ray."""
    answer = result._answer
    if result.x is None or answer is None or answer.certificate.x is None:
        return
    x, doubt = result.x, _doubt(result.x, *answer.point)
    yield Ball(x, doubt)
    if answer.ray is not None and not answer.certificate.directions:
        ray_doubt = _doubt(ray := answer.ray.floats(), *answer.located_point(answer.certificate.ray))
        step = _FAR * max(1, abs(x).max()) / abs(ray).max()
        yield Ball(x + step * ray, doubt + step * ray_doubt + ROUNDING * abs(x).max())


def _doubt(floats: Array | None, centre: Vector | None, radii: Vector | None) -> float:
    """How far an entry may be from that of the proved vector, beyond its rounding."""
    if floats is None or centre is None:
        return np.inf
    return float((abs(floats - centre.floats()) + (0 if radii is None else radii.floats())).max(initial=0))


def _require_attributes(variable: Any, evaluation: Evaluation) -> None:
    name, ball = variable.name(), evaluation.ball(variable)
    for form, nearest in projections(ball.centre, variable):
        if (distance := abs(ball.centre - nearest).max(initial=0)) > np.max(ball.radius, initial=0):
            hint = variable.is_complex()
            raise Violated(Disagreement.ATTRIBUTE(attribute=form, variable=name, amount=distance, is_complex=hint))
    for constraint in variable.domain:
        evaluation.require(constraint, f"the domain of {name}")


def _require_complementary(model: Any, excesses: list[Ball], duals: dict[int, Any], result: Result) -> None:
    """Catches a translation that loses points: an inequality that binds there has slack in the model.

    By weak duality, f(x) - sum of y_i slack_i(x) >= lower, and f(x) <= upper. So no y_i slack_i(x) exceeds the gap.
    """
    assert result._answer is not None and result.lower is not None and result.upper is not None
    gap = nearest_float(result.upper - result.lower)
    for index, (constraint, excess) in enumerate(zip(model.constraints, excesses, strict=True)):
        dual, slack = np.ravel(duals.get(constraint.id, [])), np.maximum(-np.ravel(excess.high), 0)
        if not isinstance(constraint, Inequality | NonNeg) or not (len(dual) and len(slack)):
            continue
        if len(dual) != len(slack):
            text = brief(constraint)
            raise Violated(Disagreement.DUAL_COUNT(duals=len(dual), entries=len(slack), index=index, constraint=text))
        if not (dual * slack > 2 * gap).any():  # the proved multipliers take long to locate
            continue
        if (binds := (dual - _doubt(result.y, *result._answer.multipliers)) * slack > 2 * gap).any():
            raise Violated(Disagreement.SLACK(amount=slack[binds].max(), index=index, constraint=brief(constraint)))


def _require_as_good(objective: Ball, translation: Translation, point: Ball) -> None:
    """Along a ray there are no bounds, but the model's objective must keep up with that of the translation."""
    x, conic, sign = point.centre, conic_of(translation.problem), translation.sign
    constant = float(translation.problem.constant)
    value = conic.c.floats() @ x + sign * constant + (x @ (conic.q.floats @ x) / 2 if conic.q else 0)
    slack = translation.slopes(point.greatest_size) @ (ROUNDING * abs(x) + point.radius) + ROUNDING * abs(constant)
    if (sign * objective.centre - objective.radius > value + slack).any():
        raise Violated(Disagreement.OTHER_OBJECTIVE(value=objective.centre.item(), translated=sign * value))


def _require_between_bounds(objective: Ball, compiled: Compiled, translation: Translation, result: Result) -> None:
    """The point is feasible, so it is no better than the optimum, and it is as good as the bound that it proves."""
    assert result.certificate is not None and result.x is not None
    lower, upper = translation.bounds(result)
    low, high = -np.inf if lower is None else nearest_float(lower), np.inf if upper is None else nearest_float(upper)
    slack = ROUNDING * abs(float(translation.problem.constant))
    if (shift := result.certificate.shift) is not None:
        # Other costs hold for nearby data, and with the exact constraints their optimum is no bound.
        slack += abs(shift.c.floats()) @ abs(result.x) + abs(shift.diagonals.floats()).sum() * (result.x @ result.x)
        low, high = (-np.inf, high) if translation.problem.sense == "min" else (low, np.inf)
    low, high = low - slack - ROUNDING * abs(low), high + slack + ROUNDING * abs(high)
    if compiled.is_geometric:
        low, high = np.exp(low), np.exp(high)
    if (objective.high < low).any() or (objective.low > high).any():
        raise Violated(Disagreement.OUTSIDE_BOUNDS(value=objective.centre.item(), low=low, high=high))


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
    """If `model.value` is about to be further outside the bounds than a reader would pass over."""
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
