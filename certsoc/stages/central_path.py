"""Follows the central path toward the optimum, and rounds its iterates to bounds."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np

from certsoc.deadline import remaining
from certsoc.exact import Array, Rational, power_of_two
from certsoc.model.problem import user_value
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.numerics.arithmetic.dyadic import log2_of
from certsoc.results.answer import Answer
from certsoc.search.algebra.program import DUAL, PRIMAL, Program
from certsoc.search.ipm.iteration import Round
from certsoc.search.ipm.path import Path, Stalled
from certsoc.search.ipm.polish import polished, projected
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.ipm.start import NO_START, Start
from certsoc.stages.bounds import Bounds
from certsoc.stages.options import Options
from certsoc.stages.pair import Pair

_OVERSHOOT = 8  # bits past the gap after which a side that is still infeasible is taken to have no interior
_AIM = 1.5  # bits past the gap, at which the last step aims
_NEARLY = 4, 4  # a good start on a face is that many bits short of the gap, and has that many of the value
_ROUGH, _FAR = 2, 10  # steps with such an error seldom cover so many bits of the gap
_CRAWLING_REACH, _CRAWLING_ROUNDS = 0.3, 4
_SLIGHT_GROWTH = 11  # bits, provided that neither side has grown by more
_DIVERGENCE = 30  # bits by which a side may grow before the other is taken to have none

# When no gap is given, the path goes on past the default one while that is cheap.
_USEFUL_BITS, _NEEDED_BITS = 26.6, 17  # of the value itself: 1e-8 is aimed at, and 1e-5 is worth more effort
_SPARE_BITS = 15, 3  # of the arithmetic, that the depth leaves unused in each case
_MOST_EXTRA_ROUNDS = 3, 14


class Optimisation:
    def __init__(self, pair: Pair, bounds: Bounds, options: Options) -> None:
        self.pair, self.bounds, self.numerics = pair, bounds, options.numerics.resolving(bounds.gap)
        self._least_shortfall = 8.0 - log2_of(bounds.gap)
        self._nearly: tuple[Program, Arithmetic, Array] | None = None
        self._interrupted: Path | None = None
        self._crawl: list[tuple[float, list[float]]] | None = []  # mu and the sizes, in the latest short steps
        self._hurry_at = min(remaining() / 3, 60)
        self._passed: list[Round] | None = [] if bounds.wants_digits else None  # rounds that already met the gap

    def attempt(self, start: Start) -> Answer | None:
        """For any pair. Returns None once a side seems to have no interior."""
        path = Path(Program(self.pair.preconditioned.conic), self.numerics, start)
        first_sizes, path.may_climb = None, False  # more precision is costly, and no use where there is no interior
        previous: Round | None = None
        with suppress(PrecisionRanOut, Stalled):
            for round_ in path:
                if answer := self._bounded(round_, path):
                    return answer
                # Where one side has no interior, the other runs off along the vector that exposes its face.
                first_sizes = first_sizes or round_.sizes
                growth = max(size - first for size, first in zip(round_.sizes, first_sizes, strict=True))
                is_nearly = _NEARLY[0] < self._least_shortfall < -log2_of(self.bounds.gap) - _NEARLY[1]
                if growth < _SLIGHT_GROWTH and is_nearly:
                    self._nearly = round_.program, round_.arithmetic, round_.iterate.z
                if growth > _DIVERGENCE or self._least_shortfall < min(-1, growth / 2 - _OVERSHOOT):
                    break
                is_rough = previous is not None and previous.step_error > _ROUGH
                if is_rough and growth > _SLIGHT_GROWTH and self._least_shortfall > _FAR:
                    break  # float64 is already giving out, so the search for a face would only come later
                previous = round_
            # From a given start the path may be far from the central one, and is not worth going on with.
            self._interrupted = path if all(point is None for point in start) else None
        return self._from_passed(path)

    def finish(self) -> Answer | None:
        """For a pair that has interior points on both sides. It goes on from where an attempt stopped."""
        try:
            return self._followed()
        except (PrecisionRanOut, Stalled):
            # The bounds that are within reach are still worth having.
            bits = -math.ceil(log2_of(self.bounds.gap) + max(self._least_shortfall, 0)) - _OVERSHOOT
            while bits > _OVERSHOOT and not self._reaches(Fraction(1, 2**bits)):
                bits //= 2
            raise

    def _reaches(self, gap: Fraction) -> bool:
        with suppress(PrecisionRanOut, Stalled), self.bounds.loosened(gap):
            return self._followed() is not None
        return False

    def _followed(self) -> Answer | None:
        path = self._interrupted or Path(Program(self.pair.preconditioned.conic), self.numerics)
        self._interrupted, path.may_climb = None, True
        try:
            return next(filter(None, (self._bounded(round_, path) for round_ in path)), None)
        except (PrecisionRanOut, Stalled):
            if answer := self._from_passed(path):
                return answer
            raise

    def nearly_optimal(self) -> Start:
        """After a failed attempt, a start for the next one."""
        if self._nearly is None or self._nearly[0].has_matrices:  # a face reorders their coordinates
            return NO_START
        program, arithmetic, z = self._nearly
        with arithmetic.active():
            x, y = (program.point_of(side, arithmetic.exact(z[program.sides[side]])) for side in (PRIMAL, DUAL))
        return x, y[: len(self.pair.relaxed.conic.b)]

    def _bounded(self, round_: Round, path: Path) -> Answer | None:
        """Rounds the iterate once it meets the gap, and a few times as the time limit draws near."""
        self._watch_for_crawling(round_)
        value = round_.system.objective(round_.iterate.z)
        shortfall = _log2_gap(round_) - log2_of(self.bounds.allowance(value))
        if is_hurried := remaining() < self._hurry_at:
            self._hurry_at /= 4
        elif shortfall < 0 and self._goes_on(round_, value):
            return None
        self._least_shortfall = min(self._least_shortfall, shortfall)
        if shortfall >= 0 and not is_hurried:
            if self._passed is None:  # a needlessly deep last round is where float64 would give out
                round_.least_sigma = 2.0 ** -(shortfall + _AIM)
            return None
        answer = self._rounded(round_, path, is_hurried)
        if answer is None and self._passed:
            answer = self._from_passed(path)
        if answer is None and is_hurried:
            self.bounds.partial()
        return answer

    def _watch_for_crawling(self, round_: Round) -> None:
        """Short steps that raise mu and double a side say that it started far too small. That is mended once."""
        if (crawl := self._crawl) is None:
            return
        if min(round_.predictor.reach) > _CRAWLING_REACH or (crawl and round_.log2_mu <= crawl[-1][0]):
            crawl.clear()
        crawl.append((round_.log2_mu, round_.sizes))
        if len(crawl) > _CRAWLING_ROUNDS and (growth := np.subtract(round_.sizes, crawl[0][1])).max() > 1:
            round_.lagging, self._crawl = int(growth.argmax()), None

    def _goes_on(self, round_: Round, value: Rational) -> bool:
        """Whether to pass over a round that meets the gap, for the sake of more digits."""
        # A large constant in the objective is no reason for a rougher point.
        bits = min(log2_of(user_value(self.bounds.problem, value)), log2_of(value)) - _log2_gap(round_)
        if self._passed is None or bits > _USEFUL_BITS:
            return False
        effort = int(bits < _NEEDED_BITS)
        if (
            len(self._passed) >= _MOST_EXTRA_ROUNDS[effort]
            or round_.depth > round_.arithmetic.bits - _SPARE_BITS[effort]
        ):
            return False
        self._passed.append(round_)
        return True

    def _from_passed(self, path: Path) -> Answer | None:
        """Where the deepest round gave no answer: the one before it, one halfway back, and the first."""
        passed, self._passed = self._passed or [], None if self._passed else self._passed
        for place in sorted({len(passed) - 1, len(passed) // 2, 0} if passed else (), reverse=True):
            with suppress(ArithmeticError):
                passed[place].resume()
                if answer := self._rounded(passed[place], path, False):
                    return answer
        return None

    def _rounded(self, round_: Round, path: Path, is_hurried: bool) -> Answer | None:
        allowance = self.bounds.allowance(round_.system.objective(round_.iterate.z))
        if self.bounds.wants_digits:
            allowance = min(allowance, power_of_two(math.ceil(_log2_gap(round_))))
        try:
            iterates = {side: projected(round_, side) for side in (PRIMAL, DUAL)}
            for side, iterate in iterates.items():
                # One side alone cannot close the gap, so it is rounded only to have some bound to show.
                if iterate is not None and (iterates[1 - side] or is_hurried or not self.bounds.has(side)):
                    point = polished(round_, side, iterate)
                    self.pair.round(self.bounds, self.pair.preconditioned, side, point, allowance)
        except ArithmeticError:
            path.sharpen()
        return self.bounds.optimal()


def _log2_gap(round_: Round) -> float:
    """Of the gap between the iterate's two objectives, with a little to spare."""
    return round_.log2_mu + math.log2(max(round_.blocks.degree, 1e-300)) + 0.1
