"""Follows the central path toward the optimum, and rounds its iterates to bounds."""

import math
from contextlib import suppress
from fractions import Fraction

from certsoc.deadline import remaining
from certsoc.exact import Array, Rational, power_of_two
from certsoc.model.problem import user_value
from certsoc.numerics.arithmetic.integers import log2_of
from certsoc.results.answer import Answer
from certsoc.search.algebra.product import semidefinite_parts
from certsoc.search.algebra.program import DUAL, PRIMAL, Program, System
from certsoc.search.ipm.iteration import Iteration
from certsoc.search.ipm.path import OVERSHOOT, SLIGHT_GROWTH, Path, Policy, Review, Stalled
from certsoc.search.ipm.polish import polished, projected
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.ipm.start import NO_START, Start
from certsoc.stages.bounds import Bounds
from certsoc.stages.options import Options
from certsoc.stages.pair import Pair

_AIM = 1.5  # bits past the gap, at which the last step aims
_WARM_BITS = 4  # a warm start is the last iterate whose relative gap lies between 16 times the target and 1/16
_DIVERGENCE = 30  # bits by which a side may grow before the other is taken to have no interior

# When no gap is given, the path goes on past the default one while that is cheap.
_USEFUL_BITS, _NEEDED_BITS = 26.6, 17  # of the value itself: 1e-8 is aimed at, and 1e-5 is worth more effort
_USEFUL_EFFORT, _NEEDED_EFFORT = (3, 15), (14, 3)  # the most iterations, and the bits that the condition leaves unused


class Optimisation:
    def __init__(self, pair: Pair, bounds: Bounds, options: Options) -> None:
        self.pair, self.bounds, self.numerics = pair, bounds, options.numerics.resolving(bounds.gap)
        self._least_shortfall = 8.0 - log2_of(bounds.gap)
        self._warm: tuple[System, Array] | None = None
        self._interrupted: Path | None = None
        self._hurry_at = min(remaining() / 3, 60)
        self._passed: list[Iteration] | None = [] if bounds.wants_digits else None  # those that already met the gap
        self._answer: Answer | None = None  # of the latest review
        self._is_inaccurate = False  # likewise

    def attempt(self, start: Start) -> Answer | None:
        """For any pair. Returns None once a side seems to have no interior."""
        path = Path(Program(self.pair.preconditioned.conic), self.numerics, start)

        def review(iteration: Iteration) -> Review:
            found = self._review(iteration)
            is_warm = _WARM_BITS < found.shortfall < -log2_of(self.bounds.gap) - _WARM_BITS
            if is_warm and path.growth(iteration) < SLIGHT_GROWTH:
                self._warm = iteration.system, iteration.iterate.z
            return found

        # More precision is costly, and no use where there is no interior.
        policy = Policy(review, raises_precision=False, restarts=True, doubts_interior=True, most_growth=_DIVERGENCE)
        with suppress(PrecisionRanOut, Stalled):
            path.run(policy)
            # From a given start the path may be far from the central one, and is not worth going on with.
            if self._answer is None and all(point is None for point in start):
                self._interrupted = path
        return self._answer or self._from_passed()

    def finish(self) -> Answer | None:
        """For a pair that has interior points on both sides. It goes on from where an attempt stopped."""
        try:
            return self._followed()
        except (PrecisionRanOut, Stalled):
            # The bounds that can be had are still worth having.
            bits = -math.ceil(log2_of(self.bounds.gap) + max(self._least_shortfall, 0)) - OVERSHOOT
            while bits > OVERSHOOT:
                with suppress(PrecisionRanOut, Stalled), self.bounds.loosened(Fraction(1, 2**bits)):
                    if self._followed():
                        break
                bits //= 2
            raise

    def _followed(self) -> Answer | None:
        path = self._interrupted or Path(Program(self.pair.preconditioned.conic), self.numerics)
        self._interrupted = None
        try:
            path.run(Policy(self._review, restarts=True))
        except (PrecisionRanOut, Stalled):
            if answer := self._from_passed():
                return answer
            raise
        return self._answer

    def nearly_optimal(self) -> Start:
        """After a failed attempt, a start for the next one."""
        if self._warm is None or semidefinite_parts(self._warm[0].program.cone):  # a face reorders their coordinates
            return NO_START
        system, z = self._warm
        return system.point(PRIMAL, z), system.point(DUAL, z)[: len(self.pair.relaxed.conic.b)]

    def _review(self, iteration: Iteration) -> Review:
        """Rounds the iterate once it meets the gap, and a few times as the time limit draws near."""
        self._answer, self._is_inaccurate = None, False
        value = iteration.system.objective(iteration.iterate.z)
        shortfall = _log2_gap(iteration) - log2_of(self.bounds.allowance(value))
        if is_hurried := remaining() < self._hurry_at:
            self._hurry_at /= 4
        elif shortfall < 0 and self._goes_on(iteration, value):
            return Review(shortfall=self._least_shortfall)
        self._least_shortfall = min(self._least_shortfall, shortfall)
        if shortfall >= 0 and not is_hurried:
            # A last step that is longer than needed is where float64 would give out.
            least_sigma = 2.0 ** -(shortfall + _AIM) if self._passed is None else 0.0
            return Review(shortfall=self._least_shortfall, least_sigma=least_sigma)
        self._answer = self._rounded(iteration, is_hurried) or self._from_passed()
        if self._answer is None and is_hurried:
            self.bounds.partial()
        return Review(self._answer is not None, self._least_shortfall, self._is_inaccurate)

    def _goes_on(self, iteration: Iteration, value: Rational) -> bool:
        """Whether to pass over an iterate that meets the gap, for the sake of more digits."""
        # A large constant in the objective is no reason for a rougher point.
        bits = min(log2_of(user_value(self.bounds.problem, value)), log2_of(value)) - _log2_gap(iteration)
        if self._passed is None or bits > _USEFUL_BITS:
            return False
        most, spare_bits = _NEEDED_EFFORT if bits < _NEEDED_BITS else _USEFUL_EFFORT
        if len(self._passed) >= most or iteration.log2_condition > iteration.arithmetic.bits - spare_bits:
            return False
        self._passed.append(iteration)
        return True

    def _from_passed(self) -> Answer | None:
        """Where the last iterate gave no answer: the one before it, one halfway back, and the first."""
        if not (passed := self._passed):
            return None
        self._passed = None
        for place in sorted({len(passed) - 1, len(passed) // 2, 0}, reverse=True):
            with suppress(ArithmeticError):
                if answer := self._rounded(passed[place], False):
                    return answer
        return None

    def _rounded(self, iteration: Iteration, is_hurried: bool) -> Answer | None:
        allowance = self.bounds.allowance(iteration.system.objective(iteration.iterate.z))
        if self.bounds.wants_digits:
            allowance = min(allowance, power_of_two(math.ceil(_log2_gap(iteration))))
        try:
            iterates = {side: projected(iteration, side) for side in (PRIMAL, DUAL)}
            for side, iterate in iterates.items():
                # One side alone cannot close the gap, so it is rounded only to have some bound to show.
                if iterate is not None and (iterates[1 - side] or is_hurried or not self.bounds.has(side)):
                    point = polished(iteration, side, iterate)
                    self.pair.round(self.bounds, self.pair.preconditioned, side, point, allowance)
        except ArithmeticError:
            self._is_inaccurate = True
        return self.bounds.optimal()


def _log2_gap(iteration: Iteration) -> float:
    """Of the gap between the iterate's two objectives, with a little to spare."""
    return iteration.log2_mu + math.log2(max(iteration.cone.degree, 1e-300)) + 0.1
