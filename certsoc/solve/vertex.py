"""Linear programs, whose optimum is rational and can be had exactly."""

from __future__ import annotations

from certsoc.core.statistics import current
from certsoc.problem import Problem, conic_of
from certsoc.solve.answer import Answer, accepted
from certsoc.solve.bounds import Bounds
from certsoc.solve.faces import Reduction
from certsoc.solve.lp import LinearAnswer, solve_lp
from certsoc.solve.options import Options


def by_simplex(problem: Problem, bounds: Bounds, options: Options) -> Answer | None:
    if options.method != "auto" or options.numerics.arithmetic != "auto":
        return None
    found = solve_lp(conic_of(problem))
    if found is not None and (answer := _answer(problem, bounds, found)):
        current().method = "simplex"
        return answer
    return None


def _answer(problem: Problem, bounds: Bounds, found: LinearAnswer) -> Answer | None:
    conic = conic_of(problem)
    if found.status == "infeasible":
        return accepted(problem, "infeasible", y=found.y, near=(None, found.y))
    if found.status == "unbounded":
        return accepted(problem, "unbounded", x=found.x, ray=found.ray, near=(found.x, None))
    if not conic.c.nonzero().any():
        return accepted(problem, "feasible", x=found.x, near=(found.x, None))
    assert found.x is not None and found.y is not None
    bounds.add_point(Reduction.of(conic), found.x)
    bounds.add_multiplier(Reduction.of(conic), Reduction.of(conic.dual), found.y)
    return bounds.optimal()
