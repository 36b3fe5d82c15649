"""Follows a regularised central path, whose iterates lie inside the cones and nearly meet the equations."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from operator import itemgetter

import numpy as np

from certsoc.checker.nearby import sizes
from certsoc.exact import Array, Vector
from certsoc.exact.numerals import rational
from certsoc.model.conic import Conic
from certsoc.model.problem import user_value
from certsoc.numerics.arithmetic.integers import log2_of, log2_sizes
from certsoc.results.statistics import phase, progress
from certsoc.search.algebra.boosts import with_boosts
from certsoc.search.algebra.program import DUAL, PRIMAL, Program, System
from certsoc.search.candidate import Candidate
from certsoc.search.ipm.iteration import Iteration
from certsoc.search.ipm.path import Path, Policy, Review, Stalled, Stop
from certsoc.search.ipm.precision import Numerics, PrecisionRanOut
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.face import Reduction
from certsoc.search.transforms.preconditioning import Preconditioning
from certsoc.search.transforms.stack import Stack
from certsoc.stages.pair import Pair

_DIVERGENCE = 26  # bits by which a side may grow before it is taken to follow the rounding errors
_PATIENCE = 3  # iterations without a better iterate, once there is a good one
_FURTHER = 7  # bits past the gap that are aimed at, as the last iterations are cheap
_CONDITION = 44  # bits, beyond which float64 gives no better iterate
_PROJECTIONS = 2  # each shrinks a residual by about 16 bits
_TRIES = 3  # iterates that are turned into certificates, the best first


def regularised_points(
    base: Stack, conic: Conic, gap: Fraction, numerics: Numerics, raises_precision: bool
) -> Iterator[Candidate]:
    """Pairs x and y, the best first, whose residuals are within the distance. `conic` is about that of `base`."""
    # Opposite rows and split variables are exact structure, which no rounding makes. Other faces may be its work.
    primal = _merged(conic)
    relaxed = Pair(base, primal, _merged(primal.conic.dual)).relaxed
    top = relaxed.then(Preconditioning(relaxed.conic, *with_boosts(relaxed.conic, (None, None))))
    program = Program(top.conic, is_rounded=True)
    path = Path(program, numerics)
    for is_raising in (False, True) if raises_precision else (False,):
        gauge, stop = _Gauge(base, program, gap), None
        policy = Policy(
            gauge.review, is_raising, most_growth=_DIVERGENCE, most_idle=_PATIENCE, most_log2_condition=_CONDITION
        )
        with suppress(PrecisionRanOut, Stalled):
            stop = path.run(policy)
        for _, system, on_primal, on_dual in gauge.best:
            with phase("rounding"):
                progress("shifting the data")
                tangent = [system.point(PRIMAL, on_dual)] if program.is_quadratic else []  # the dual side's own x
                y = Vector.join([system.point(DUAL, on_dual), *tangent])
                found = top.undo(Candidate(x=system.point(PRIMAL, on_primal), y=y), base)
            yield found
        if stop is Stop.DIVERGED:
            break


def _merged(conic: Conic) -> Reduction:
    reduction = Reduction.of(conic).presolved(opposites_only=True)
    return reduction if reduction.farkas is None else Reduction.of(conic)


class _Gauge:
    """Judges iterates in floats: are their residuals within the distance, and how well is their value fixed?"""

    def __init__(self, base: Stack, program: Program, gap: Fraction) -> None:
        self.problem, self.log2_gap, within = base.problem, log2_of(gap), rational(base[Shifted].within)
        rows, cost = sizes(base[Shifted].conic)
        (m, n), own = program.conic.a.shape, log2_sizes(rows)
        # A row of zeros cannot move, nor can a cone of squares, and the exact test says if they need to.
        limits = np.concatenate([np.full(n, log2_of(cost)), own, np.full(m - len(own), np.inf)])
        limits = np.where(np.isfinite(limits), limits, np.inf)
        self.limits = limits[program.forms] + program.exponents + log2_of(within) - 1
        self.log2_blur = log2_of(cost * within)  # about how far such data differ in their values
        # log2 of the doubt about the value over the gap, and a z of that system for each side.
        self.best: list[tuple[float, System, Array, Array]] = []

    def review(self, iteration: Iteration) -> Review:
        with phase("search"), iteration.arithmetic.active():
            is_done = self._judge(iteration) if iteration.program.conic.has_objective else self._judge_point(iteration)
        self.best = sorted(self.best, key=itemgetter(0))[:_TRIES]
        return Review(is_done, self.best[0][0]) if self.best else Review()

    def _judge_point(self, iteration: Iteration) -> bool:
        z, residual = _nearest(iteration, PRIMAL)
        if (excess := float((residual - self.limits)[iteration.program.y].max(initial=-_DIVERGENCE))) < 0:
            self.best.append((excess, iteration.system, z, z))
        return excess < -_FURTHER

    def _judge(self, iteration: Iteration) -> bool:
        """Keeps an iterate that is good enough, and says whether no better one is called for."""
        size = log2_of(user_value(self.problem, iteration.system.objective(iteration.iterate.z)))
        allowed, doubt = self.log2_gap + max(size, 0), iteration.log2_mu + np.log2(iteration.cone.degree)
        if doubt > allowed:
            return False
        (primal, on_rows), (dual, on_costs) = (_nearest(iteration, side) for side in (PRIMAL, DUAL))
        residuals = np.where(iteration.program.is_x, on_costs, on_rows)
        # Each residual moves the value by its product with the multiplier or the variable that stands opposite.
        doubt = np.logaddexp2.reduce([doubt, *(residuals + iteration.arithmetic.log2(iteration.iterate.z))])
        if (residuals > self.limits).any() or doubt > allowed:
            return False
        self.best.append((doubt - allowed, iteration.system, primal, dual))
        return bool(doubt < max(self.log2_gap + size, self.log2_blur) - _FURTHER)


def _nearest(iteration: Iteration, side: int) -> tuple[Array, Array]:
    """The z of the iterate, projected toward one side's equations while it stays inside, and log2 of its residual."""
    iterate, residual = iteration.iterate, iteration.residual
    with suppress(ArithmeticError):
        for _ in range(_PROJECTIONS):
            if not iteration.is_inside(moved := iteration.projected(iterate, side, residual), side):
                break
            iterate, residual = moved, iteration.residual_of(moved)
    return iterate.z, iteration.arithmetic.log2(residual)
