"""The answer that was meant, where the data are too coarse for regularisation to pass over their errors.

A redundant row that is rounded to six digits is a clear constraint in float64. It shows by its multiplier, which is
about the inverse of the error. Once each row may be missed by a little more than the error, that multiplier collapses
and the value jumps, by far more than the remaining multipliers explain. The same holds for columns and their variables.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.checker.nearby import sizes
from certsoc.deadline import GaveUp, time_limit
from certsoc.drivers.nearby.elastic import stretched
from certsoc.drivers.nearby.fragility import WILD_SWING
from certsoc.drivers.nearby.regularised import hangs_on_shift, nearby_answer, shifted_to, value_scale
from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import rational
from certsoc.model.cones import FREE, PLUS, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.results.answer import Answer
from certsoc.results.finding import Quoted
from certsoc.search.algebra.program import DUAL, PRIMAL
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.quadratics import reshifted, stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.stages.bounds import Bounds
from certsoc.stages.flow import decide
from certsoc.stages.options import Options

_SHARES = (0.9, 0.1, 0.01, 0.001)  # of the distance that is allowed, tried in turn while the jump remains
_FELT = mpq(1, 10**4)  # of the value: a smaller swing or jump is not looked into
_UNEXPLAINED = 10  # times the first-order effect of the loosening, from which a change of the value is a jump
_NO_OPTIMUM_FOUND = (
    "ill-posed at this distance: some data that near seem to have an optimum, but none was found that errors explain"
)


@dataclass(frozen=True)
class _Play:
    """By how much each row may be missed, and each cost."""

    rows: Array
    costs: Array

    @staticmethod
    def of(base: Stack, answer: Answer | None) -> _Play:
        """What a relative error in each number does at the answer, so a big M gives no play while its switch is off.

        Without an answer it is all that the distance allows.
        """
        conic = conic_of(base.problem)
        largest, cost = sizes(conic)
        rows, costs = largest.floats(), Vector.of([cost]).floats().repeat(len(conic.c))
        if answer and answer.x is not None and answer.y is not None:
            a, x, y = abs(conic.a.floats), abs(answer.x.floats()), abs(answer.y.floats())
            rows = np.minimum(rows, abs(conic.b.floats()) + a @ x)
            costs = np.minimum(costs, abs(conic.c.floats()) + a.T @ y + (abs(conic.q.floats) @ x if conic.q else 0))
        return _Play(rows, costs) * float(base[Shifted].within)

    def __mul__(self, share: float) -> _Play:
        return _Play(share * self.rows, share * self.costs)

    def effect(self, answer: Answer) -> float:
        """On the value, to first order."""
        assert answer.x is not None and answer.y is not None
        return float(self.rows @ abs(answer.y.floats()) + self.costs @ abs(answer.x.floats()))


def as_meant(base: Stack, answer: Answer, gap: Fraction, options: Options, patience: float) -> Answer:
    """The given answer, or a nearby one that hangs less on errors. `patience` is the seconds for one loosening."""
    if answer.certificate.claim in ("infeasible", "unbounded"):
        near = None
        with suppress(GaveUp):
            if (further := stretched(base, options)) is None:
                return answer
            answer = answer.noting(Quoted.TEXT(text=_NO_OPTIMUM_FOUND))
            near = nearby_answer(further, gap, options.numerics, may_climb=True)
        with suppress(GaveUp, InputError), time_limit(len(_SHARES) * patience):
            answer = near or _least_loosened(base, gap, options) or answer
    with time_limit(len(_SHARES) * patience):
        return _steadier(base, answer, gap, options) or answer


def unsteadiness(base: Stack, answer: Answer) -> list[str]:
    """A caution, if relative errors of the allowed size would move the value by much."""
    if (value := answer.certificate.upper) is None:
        return []
    effect = _Play.of(base, answer).effect(answer)
    if not np.isfinite(effect):
        return ["how far errors in the data would move the value is not known: the numbers are beyond float64"]
    if effect > rational(WILD_SWING) * value_scale(base.problem, value):
        return [f"ill-posed at this distance: to first order, such errors in the data move the value by {effect:.2g}"]
    return []


def _least_loosened(base: Stack, gap: Fraction, options: Options) -> Answer | None:
    """The full play only shows where the answer lies. It could hide a plain ray, so relative errors must do too."""
    full = _Play.of(base, None)
    for share in reversed(_SHARES):
        rough = _loosely(base, full * share, gap, options)
        if found := rough and _loosely(base, _Play.of(base, rough) * share, gap, options):
            return found
    return None


def _steadier(base: Stack, answer: Answer, gap: Fraction, options: Options) -> Answer | None:
    """The least loosening that makes the value jump, if any does."""
    if (value := answer.certificate.upper) is None:
        return None
    felt, errors, best = _FELT * value_scale(base.problem, value), _Play.of(base, answer), None
    with suppress(GaveUp, InputError):
        for play in (errors * share for share in _SHARES):
            if not felt < play.effect(answer) < np.inf or (found := _loosely(base, play, gap, options)) is None:
                break
            if (jump := abs(rational(found.certificate.upper) - rational(value))) < felt:
                break
            if jump > _UNEXPLAINED * play.effect(found):
                best = found
            elif best:
                break
    return best


def _loosely(base: Stack, play: _Play, gap: Fraction, options: Options) -> Answer | None:
    """Solves the loosened program, and shifts the data to its solution."""
    if not (np.isfinite(play.rows).all() and np.isfinite(play.costs).all()):
        return None
    conic, n = base.conic, base.problem.shape[1]
    rows, costs = (Vector.from_floats(_shortened(part)) for part in (play.rows, play.costs))
    b, c = (
        part * Vector(cones.signs[: len(part)].astype(object))
        for part, cones in ((rows, conic.rows), (costs, conic.variables))
    )
    base = reshifted(base, replace(base[Shifted].shift, b=base[Shifted].shift.b + b, c=base[Shifted].shift.c + c))
    problem = _with_play(restated(base.problem, base.conic), rows, costs)
    bounds = Bounds(stack_for(problem), gap / 8)
    decide(bounds, replace(options, exact=False))
    x, y = bounds.near(PRIMAL), bounds.near(DUAL)
    if x is None or y is None:
        return None
    found = shifted_to(base, x[:n], y[: len(conic.b)], y[problem.shape[0] :][: len(conic.c)], gap)
    return None if found is None or hangs_on_shift(base.problem, found) else found


def _with_play(problem: Problem, rows: Vector, costs: Vector) -> Problem:
    """Equation i gains the term rows[i] u with |u| <= 1, and a free variable j the cost costs[j] t with t >= |x_j|."""
    conic, (m, n) = conic_of(problem), problem.shape
    equations = np.flatnonzero((conic.rows.kind[: len(rows)] == ZERO) & rows.nonzero())
    free = np.flatnonzero((conic.variables.kind[: len(costs)] == FREE) & costs.nonzero())
    k, width = len(equations), n + len(equations) + len(free)
    unit = Matrix.identity(width)
    u, t, x = (unit.select(part, unit.col) for part in (n + np.arange(k), np.arange(n + k, width), free))
    missed = Matrix((m, width), equations, n + np.arange(k), rows[equations])
    a = Matrix.stack([conic.a.placed((m, width)) + missed, u, -u, t + x, t - x])
    loosened = Conic(
        a,
        Vector.join([conic.b, Vector.of([1] * 2 * k), Vector.zeros(2 * len(free))]),
        Vector.join([conic.c, Vector.zeros(k), costs[free]]),
        Cones.join([conic.variables, Cones.linear(np.full(width - n, FREE))]),
        Cones.join([conic.rows, Cones.linear(np.full(a.shape[0] - m, PLUS))]),
        conic.q and conic.q.placed((width, width)),
    )
    return restated(problem, loosened)


def _shortened(values: Array) -> Array:
    """To eight bits, which keeps the exact data short."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.floor(mantissas * 256), exponents - 8))
