"""Follows a regularised central path, whose iterates lie inside the cones and nearly meet the equations."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certsoc.checker.nearby import sizes
from certsoc.exact import Array, Vector
from certsoc.exact.numerals import rational
from certsoc.model.conic import Conic
from certsoc.model.problem import user_value
from certsoc.numerics.arithmetic.dyadic import log2_of, log2_sizes
from certsoc.results.statistics import phase, progress
from certsoc.search.algebra.boosts import with_boosts
from certsoc.search.algebra.program import DUAL, PRIMAL, Program, System
from certsoc.search.candidate import Candidate
from certsoc.search.ipm.iteration import Round
from certsoc.search.ipm.path import Path, Stalled
from certsoc.search.ipm.precision import Numerics, PrecisionRanOut
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.face import Reduction
from certsoc.search.transforms.preconditioning import Preconditioning
from certsoc.search.transforms.stack import Stack
from certsoc.stages.pair import Pair

_DIVERGENCE = 26  # bits by which a side may grow before it is taken to follow the rounding errors
_PATIENCE = 3  # rounds without a better iterate, once there is a good one
_FURTHER = 7  # bits past the gap that are aimed at, as the last rounds are cheap
_DEEPEST = 44  # in float64
_PROJECTIONS = 2  # each shrinks a residual by about 16 bits
_TRIES = 3  # iterates that are turned into certificates, the best first


def regularised_points(
    base: Stack, conic: Conic, gap: Fraction, numerics: Numerics, may_climb: bool
) -> Iterator[Candidate]:
    """Pairs x and y, the best first, whose residuals are within the distance. `conic` is about that of `base`."""
    # Opposite rows and split variables are exact structure, which no rounding makes. Other faces may be its work.
    primal = _merged(conic)
    relaxed = Pair(base, primal, _merged(primal.conic.dual)).relaxed
    top = relaxed.then(Preconditioning(relaxed.conic, *with_boosts(relaxed.conic, (None, None))))
    path = Path(Program(top.conic, is_rounded=True), numerics)
    gauge = _Gauge(base, path.ladder.program, gap)
    for climbs in (False, True)[: 1 + may_climb]:
        path.may_climb = climbs
        for best in gauge.best_of(path):
            with phase("rounding"):
                progress("shifting the data")
                found = top.undo(Candidate(x=best.point(PRIMAL), y=best.point(DUAL)), base)
            yield found
        if gauge.has_diverged:
            break


def _merged(conic: Conic) -> Reduction:
    reduction = Reduction.of(conic).presolved(opposites_only=True)
    return reduction if reduction.farkas is None else Reduction.of(conic)


@dataclass(frozen=True, eq=False)
class _Candidate:
    system: System
    primal: Array  # a z whose x is to be used
    dual: Array  # one whose y is, with its x as the point of the tangent
    error: float  # log2 of the doubt about the value over the gap
    is_ample: bool  # no further round is called for

    def point(self, side: int) -> Vector:
        arithmetic, program = self.system.arithmetic, self.system.program
        z, parts = (self.dual, (DUAL, PRIMAL)[: 1 + program.is_quadratic]) if side == DUAL else (self.primal, (PRIMAL,))
        with arithmetic.active():
            return Vector.join([program.point_of(part, arithmetic.exact(z[program.sides[part]])) for part in parts])


class _Gauge:
    """Judges iterates in floats: are their residuals within the distance, and how well is their value fixed?"""

    def __init__(self, base: Stack, program: Program, gap: Fraction) -> None:
        self.problem, self.log2_gap, self.has_diverged = base.problem, log2_of(gap), False
        rows, cost = sizes(base[Shifted].conic)
        (m, n), own = program.conic.a.shape, log2_sizes(rows)
        # A row of zeros cannot move, nor can a cone of squares, and the exact test says if they need to.
        limits = np.concatenate([np.full(n, log2_of(cost)), own, np.full(m - len(own), np.inf)])
        limits = np.where(np.isfinite(limits), limits, np.inf)
        self.limits = limits[program.forms] + program.exponents + log2_of(base[Shifted].within) - 1
        self.log2_blur = log2_of(
            cost * rational(base[Shifted].within)
        )  # about how far such data differ in their values
        self.first_sizes: list[float] | None = None

    def best_of(self, path: Path) -> list[_Candidate]:
        good: list[_Candidate] = []
        idle = 0
        with suppress(PrecisionRanOut, Stalled):
            for round_ in path:
                self.first_sizes = self.first_sizes or round_.sizes
                self.has_diverged = max(np.subtract(round_.sizes, self.first_sizes)) > _DIVERGENCE
                with phase("search"), round_.arithmetic.active():
                    found = self._judged(round_)
                good = sorted([*good, found], key=lambda each: each.error)[:_TRIES] if found else good
                idle = 0 if not good or good[0] is found else idle + 1
                is_spent = idle >= _PATIENCE or round_.depth > _DEEPEST or (found and found.is_ample)
                if self.has_diverged or (good and is_spent):
                    break
        return good

    def _judged(self, round_: Round) -> _Candidate | None:
        arithmetic, program = round_.arithmetic, round_.program
        if not program.conic.has_objective:
            z, residual = _nearest(round_, PRIMAL)
            excess = float((residual - self.limits)[program.y].max(initial=-_DIVERGENCE))
            return _Candidate(round_.system, z, z, excess, excess < -_FURTHER) if excess < 0 else None
        size = log2_of(user_value(self.problem, round_.system.objective(round_.iterate.z)))
        allowed, doubt = self.log2_gap + max(size, 0), round_.log2_mu + np.log2(round_.blocks.degree)
        if doubt > allowed:
            return None
        (primal, on_rows), (dual, on_costs) = (_nearest(round_, side) for side in (PRIMAL, DUAL))
        residuals = np.where(program.is_x, on_costs, on_rows)
        # Each residual moves the value by its product with the multiplier or the variable that stands opposite.
        doubt = np.logaddexp2.reduce([doubt, *(residuals + arithmetic.log2(round_.iterate.z))])
        if (residuals > self.limits).any() or doubt > allowed:
            return None
        return _Candidate(
            round_.system, primal, dual, doubt - allowed, doubt < max(self.log2_gap + size, self.log2_blur) - _FURTHER
        )


def _nearest(round_: Round, side: int) -> tuple[Array, Array]:
    """The z of the iterate, projected toward one side's equations while it stays inside, and log2 of its residual."""
    iterate, residual, system = round_.iterate, round_.residual, round_.system
    with suppress(ArithmeticError):
        for _ in range(_PROJECTIONS):
            if not round_.is_inside(moved := round_.projected(iterate, side, residual), side):
                break
            iterate, residual = moved, moved.s - system.skew(moved.z) - system.q
    return iterate.z, round_.arithmetic.log2(residual)
