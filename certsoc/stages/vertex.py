"""Linear programs, whose optimum is rational and can be had exactly."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from certsoc.deadline import GaveUp
from certsoc.model.problem import Problem, conic_of
from certsoc.results.statistics import current
from certsoc.search.simplex import LinearAnswer, solve_lp
from certsoc.search.transforms.face import Reduction
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import Answer, accepted
from certsoc.stages.options import Options

_DIGITS = (9, 20, 60, 200, 600, 2000)  # of the gaps from which the exact optimum is sought


def decide_linear(problem: Problem, bounds: Bounds, options: Options, by_core: Callable[[], Answer]) -> Answer:
    """`by_core` decides the problem by projection and rescaling, to the gap that `bounds` has at the time."""
    conic = conic_of(problem)
    may_guess = options.method == "auto" and options.numerics.arithmetic == "auto"
    if may_guess and (answer := _answer(problem, bounds, solve_lp(conic))):
        current().method = "simplex"
        return answer
    if bounds.gap:
        return by_core()
    for digits in _DIGITS:
        with bounds.loosened(Fraction(1, 10**digits)):
            near = by_core()
        if near.certificate.claim != "optimal":
            return near
        assert near.x is not None and near.y is not None
        if answer := bounds.optimal() or _answer(problem, bounds, solve_lp(conic, (near.x, near.y))):
            return answer
    raise GaveUp("the optimal face could not be identified")


def _answer(problem: Problem, bounds: Bounds, found: LinearAnswer | None) -> Answer | None:
    conic = conic_of(problem)
    if found is None:
        return None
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
