"""Tries the model as the user wrote it at the proved point, since the proof is only about a translation of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from cvxpy.constraints import Inequality, NonNeg
from cvxpy.error import SolverError

from certsoc.cvxpy.balls import ROUNDING, UNDERFLOW, Ball, dense
from certsoc.cvxpy.caller import Compiled
from certsoc.cvxpy.evaluation import Evaluation, Violated
from certsoc.cvxpy.leaves import projections
from certsoc.cvxpy.translation import Translation
from certsoc.cvxpy.tree import brief
from certsoc.errors import printable
from certsoc.exact import Array, Vector
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.problem import conic_of
from certsoc.results.answer import Answer, located
from certsoc.results.result import Result

_SHIFT_MARGIN = 100  # an atom stands on a tree of cones, each of which a point for nearby data may miss
_FAR = 1e6  # how far to follow a ray, beside the size of the point


@dataclass(frozen=True)
class _Point:
    x: Array  # in the variables of the translation
    doubt: float  # how far an entry may be from the proved one, beyond its rounding


def require_agreement(compiled: Compiled, translation: Translation, result: Result, duals: dict[int, Any]) -> None:
    """Raises a SolverError if the model's constraints or its objective contradict the proof."""
    shift = result.certificate.shift if result.certificate else None
    missed_by = 0.0 if shift is None else _SHIFT_MARGIN * float(abs(shift.b.floats()).max(initial=0))
    try:
        with np.errstate(all="ignore"):
            for point in _feasible_points(result):
                solution = compiled.solution_at(translation.point(point.x), duals)
                balls = {key: _ball(value, point, compiled) for key, value in solution.primal_vars.items()}
                evaluation = Evaluation(balls, missed_by)
                excesses = [
                    evaluation.require(constraint, f"constraints[{index}]")
                    for index, constraint in enumerate(compiled.model.constraints)
                ]
                for variable in compiled.model.variables():
                    _require_attributes(variable, evaluation)
                objective = evaluation.ball(compiled.model.objective.expr).widened(0)
                _require_between_bounds(objective, compiled, translation, result)
                if result.status == "optimal" and result.robust is None and not compiled.is_geometric:
                    _require_complementary(compiled.model, excesses, solution.dual_vars or {}, result)
                if result.status == "unbounded" and shift is None and not compiled.is_geometric:
                    _require_as_good(objective, translation, point)
    except Violated as violation:
        raise SolverError(
            f"the model and its translation disagree, so nothing is proved about the model: the point {violation}"
        ) from None


def _feasible_points(result: Result) -> Iterator[_Point]:
    """The result's point, and one far along its ray."""
    answer = result._answer
    if result.x is None or answer is None or answer.certificate.x is None:
        return
    proved = _located(answer, answer.certificate.x)
    point = _Point(result.x, proved.doubt + float(abs(result.x - proved.x).max(initial=0)))
    yield point
    if answer.certificate.ray is not None and not answer.certificate.directions:
        ray = _located(answer, answer.certificate.ray)
        step = _FAR * max(1, abs(point.x).max()) / abs(ray.x).max()
        yield _Point(point.x + step * ray.x, point.doubt + step * ray.doubt + ROUNDING * abs(point.x).max())


def _located(answer: Answer, witness: Witness) -> _Point:
    n = answer.problem.shape[1]
    if not isinstance(witness, Enclosure):
        return _Point(witness[:n].floats(), 0.0)
    centre, reach = located(answer.program, witness)
    return _Point(centre[:n].floats(), float(reach[:n].floats().max(initial=0)))


def _ball(value: Any, point: _Point, compiled: Compiled) -> Ball:
    """A complex number has two entries in the point, and a geometric program has logarithms there."""
    size = abs(centre := dense(value))
    doubt = size * np.expm1(point.doubt) if compiled.is_geometric else 2 * point.doubt
    return Ball(centre, ROUNDING * size + doubt + UNDERFLOW)


def _require_attributes(variable: Any, evaluation: Evaluation) -> None:
    name, ball = printable(variable.name()), evaluation.ball(variable)
    for form, nearest in projections(ball.centre, variable):
        if (distance := abs(ball.centre - nearest).max(initial=0)) > np.max(ball.radius, initial=0):
            hint = ", as CVXPY drops it from a complex variable; write it as a constraint" * variable.is_complex()
            raise Violated(f"misses {form} of {name} by {distance:.3g}{hint}")
    for constraint in variable.domain:
        evaluation.require(constraint, f"the domain of {name}")


def _require_complementary(model: Any, excesses: list[Ball], duals: dict[int, Any], result: Result) -> None:
    """Catches a translation that loses points: an inequality that binds there has slack in the model.

    By weak duality, f(x) - sum of y_i slack_i(x) >= lower, and f(x) <= upper. So no y_i slack_i(x) exceeds the gap.
    """
    assert result._answer is not None and result.lower is not None and result.upper is not None
    gap = Vector.of([result.upper - result.lower]).floats()[0]
    for index, (constraint, excess) in enumerate(zip(model.constraints, excesses, strict=True)):
        dual, slack = np.ravel(duals.get(constraint.id, [])), np.maximum(-np.ravel(excess.high), 0)
        if not isinstance(constraint, Inequality | NonNeg) or not (len(dual) and len(slack)):
            continue
        if len(dual) != len(slack):
            raise Violated(
                f"has {len(dual)} duals for the {len(slack)} entries of constraints[{index}]: {brief(constraint)}"
            )
        # The proved multipliers take long to locate, so that waits until the floats disagree.
        if (dual * slack > 2 * gap).any() and (binds := (dual - _doubt_of_duals(result)) * slack > 2 * gap).any():
            raise Violated(
                f"has the slack {slack[binds].max():.3g} in constraints[{index}], which binds in the translation: "
                f"{brief(constraint)}"
            )


def _doubt_of_duals(result: Result) -> float:
    assert result._answer is not None
    centre, reach = result._answer.multipliers
    if centre is None:
        return np.inf
    return float((abs(result.y - centre.floats()) + (0 if reach is None else reach.floats())).max(initial=0))


def _require_as_good(objective: Ball, translation: Translation, point: _Point) -> None:
    """Along a ray there are no bounds, but the model's objective must keep up with that of the translation."""
    problem, x = translation.problem, point.x
    conic, sign = conic_of(problem), 1 if problem.sense == "min" else -1
    value, slopes = conic.c.floats() @ x + sign * float(problem.constant), abs(conic.c.floats())
    if conic.q:
        value, slopes = value + x @ (conic.q.floats @ x) / 2, slopes + abs(conic.q.floats) @ (abs(x) + point.doubt)
    slack = slopes @ (ROUNDING * abs(x) + point.doubt) + ROUNDING * abs(float(problem.constant))
    if (sign * objective.centre - objective.radius > value + slack).any():
        raise Violated(f"has the objective {objective.centre.item():.10g}, and {sign * value:.10g} in the translation")


def _require_between_bounds(objective: Ball, compiled: Compiled, translation: Translation, result: Result) -> None:
    """The point is feasible, so it is no better than the optimum, and it is as good as the bound that it proves."""
    assert result.certificate is not None and result.x is not None
    lower, upper = result.lower, result.upper
    if result.status.startswith("feasible"):
        lower = upper = translation.problem.constant
    low, high = (
        side * np.inf if bound is None else Vector.of([bound]).floats()[0] for side, bound in ((-1, lower), (1, upper))
    )
    slack = ROUNDING * abs(float(translation.problem.constant))
    if (shift := result.certificate.shift) is not None:
        # Other costs hold for nearby data, and with the exact constraints their optimum is no bound.
        slack += abs(shift.c.floats()) @ abs(result.x) + abs(shift.diagonals.floats()).sum() * (result.x @ result.x)
        low, high = (-np.inf, high) if translation.problem.sense == "min" else (low, np.inf)
    low, high = low - slack - ROUNDING * abs(low), high + slack + ROUNDING * abs(high)
    if compiled.is_geometric:
        low, high = np.exp(low), np.exp(high)
    if (objective.high < low).any() or (objective.low > high).any():
        raise Violated(
            f"has the objective {objective.centre.item():.10g}, outside the proved bounds [{low:.10g}, {high:.10g}]"
        )
