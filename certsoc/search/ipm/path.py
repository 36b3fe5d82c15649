"""The main loop of the interior-point method. A caller reviews each iteration, and its policy says when to stop."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from certsoc.deadline import GaveUp, count_work
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.results.findings.ipm import Numerical
from certsoc.results.statistics import current, phase, progress
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import Program
from certsoc.search.ipm.iteration import Iterate, Iteration
from certsoc.search.ipm.precision import Numerics, Precision
from certsoc.search.ipm.start import NO_START, Start, enlarged, first_iterate
from certsoc.search.ipm.step import next_iterate

_OVERHEAD = 1e6  # nanoseconds that an iteration takes on the smallest program
_PATIENCE = 30  # iterations in which mu must reach a new low, or the condition a new high
_MOST_STALLS = 2  # that are blamed on the precision
_NEXT_CONDITION = 8  # bits by which one more step is expected to raise the condition
_ROUGH_ERROR, _SOUND_ERROR = 2, 32  # of a KKT solve, in units of the accuracy that was asked for
_SHORT_STEP, _MOST_SHORT_STEPS = 0.3, 4
OVERSHOOT = 8  # bits past the goal after which a side that is still infeasible is taken to have no interior
SLIGHT_GROWTH = 11  # bits by which a side may grow without raising that doubt
_FAR = 10  # bits short of the goal, which inaccurate steps seldom cover


class Stalled(GaveUp):
    pass


class Stop(Enum):
    DONE = auto()  # the review says so
    DIVERGED = auto()
    NO_INTERIOR = auto()  # on one side, as it seems
    NO_GAIN = auto()  # the goal is met, and further iterations do not pay
    NEEDS_PRECISION = auto()  # and the policy allows no more


@dataclass(frozen=True)
class Review:
    """What a caller makes of one iteration."""

    is_done: bool = False
    shortfall: float = math.inf  # bits by which the best iterate so far misses the goal, and negative beyond it
    is_inaccurate: bool = False  # the caller needs more precision than this iteration has
    least_sigma: float = 0.0  # the next step need not shrink mu by more than this factor


@dataclass(frozen=True)
class Policy:
    review: Callable[[Iteration], Review]
    raises_precision: bool = True
    restarts: bool = False  # once, if a side turns out to have started far too small
    doubts_interior: bool = False
    most_growth: float = math.inf  # bits, of either side since the first iterate
    # These two apply once the goal is met.
    most_idle: float = math.inf  # iterations without a better iterate
    most_log2_condition: float = math.inf

    def stop(self, iteration: Iteration, review: Review, growth: float, idle: int, is_rough: bool) -> Stop | None:
        """`is_rough` says that the step to this iterate was inaccurate."""
        if growth > self.most_growth:
            return Stop.DIVERGED
        if review.is_done:
            return Stop.DONE
        # Where one side has no interior, the other runs off along the vector that exposes its face.
        has_overshot = review.shortfall < min(-1, growth / 2 - OVERSHOOT)
        # If float64 is already giving out, the search for a face would only come later.
        is_hopeless = is_rough and growth > SLIGHT_GROWTH and review.shortfall > _FAR
        if self.doubts_interior and (has_overshot or is_hopeless):
            return Stop.NO_INTERIOR
        if review.shortfall <= 0 and (idle >= self.most_idle or iteration.log2_condition > self.most_log2_condition):
            return Stop.NO_GAIN
        return None


class Path:
    """One sequence of iterates. A later `run` goes on from where the last one stopped."""

    def __init__(self, program: Program, numerics: Numerics, start: Start = NO_START) -> None:
        self._precision, self._start = Precision(program, numerics), start
        self._reviewed: tuple[Iteration, Review] | None = None  # the last iteration, until its step is taken
        self._latest: tuple[Arithmetic, Iterate] | None = None
        self._sound: deque[tuple[Arithmetic, Iterate]] = deque(maxlen=2)  # from which a higher precision can start
        self._first_sizes: list[float] = []
        self._short_steps: list[tuple[float, list[float]]] | None = []  # mu and the sizes at each, until a restart
        self._is_rough = self._has_failed = False
        self._stalls, self._since_record, self._records = 0, 0, np.full(2, -np.inf)

    def run(self, policy: Policy) -> Stop:
        """Raises Stalled or PrecisionRanOut if it cannot go on for as long as the policy wants."""
        idle, shortfall = 0, math.inf
        while policy.raises_precision or not self._has_failed:
            if self._has_failed:
                self._go_back_with_more_precision()
            try:
                self._take_step(policy)
                iteration = self._factor_and_predict()
            except ArithmeticError:
                self._has_failed = True
                continue
            review = policy.review(iteration)
            self._reviewed = iteration, review
            idle = 0 if review.shortfall < shortfall else idle + 1
            shortfall = review.shortfall
            if stop := policy.stop(iteration, review, self.growth(iteration), idle, self._is_rough):
                return stop
        return Stop.NEEDS_PRECISION

    def growth(self, iteration: Iteration) -> float:
        """In bits since the first iterate, of the side that has grown more."""
        return max(size - first for size, first in zip(iteration.sizes, self._first_sizes, strict=True))

    def _factor_and_predict(self) -> Iteration:
        system, kkt = self._precision.system, self._precision.kkt
        program, arithmetic = system.program, system.arithmetic
        with phase("search"), arithmetic.active():
            source, iterate = self._latest or (arithmetic, first_iterate(system, kkt, self._start))
            iteration = Iteration(system, kkt, Iterate(*(arithmetic.converted(source, v) for v in iterate)))
            _ = iteration.predictor
        self._first_sizes = self._first_sizes or iteration.sizes
        entries = 20 * (len(program.row) + len(program.p.row)) + 300 * program.size
        count_work(_OVERHEAD + entries * arithmetic.cost + kkt.work())
        current().rounds += 1
        current().steps += 1
        progress(f"iteration {current().rounds}, condition 1e{iteration.log2_condition * math.log10(2):.0f}")
        return iteration

    def _take_step(self, policy: Policy) -> None:
        if self._reviewed is None:
            return
        (iteration, review), self._reviewed = self._reviewed, None
        too_small = self._side_too_small(iteration) if policy.restarts else None
        if review.is_inaccurate:
            raise PrecisionLost
        with phase("search"), iteration.arithmetic.active():
            if self._is_rough:  # what an inaccurate step leaves in the residual would pile up, so it is taken away
                iterate = iteration.cleaned()
            elif too_small is not None:
                iterate = enlarged(iteration, too_small)
            else:
                iterate = next_iterate(iteration, review.least_sigma)
        self._is_rough = not self._is_rough and iteration.kkt.error > _ROUGH_ERROR
        self._latest = iteration.arithmetic, iterate
        if iteration.kkt.error < _SOUND_ERROR:
            self._sound.append(self._latest)
        self._require_progress(iteration)
        self._precision.provide_for(iteration.log2_condition + _NEXT_CONDITION)

    def _side_too_small(self, iteration: Iteration) -> int | None:
        """Short steps that raise mu and double a side say that it started far too small. That is mended once."""
        if (steps := self._short_steps) is None:
            return None
        if min(iteration.predictor.max_steps) > _SHORT_STEP or (steps and iteration.log2_mu <= steps[-1][0]):
            steps.clear()
        steps.append((iteration.log2_mu, iteration.sizes))
        if len(steps) > _MOST_SHORT_STEPS and (growth := np.subtract(iteration.sizes, steps[0][1])).max() > 1:
            self._short_steps = None
            return int(growth.argmax())
        return None

    def _require_progress(self, iteration: Iteration) -> None:
        """A stall may be the fault of the precision, so the first ones only ask for more."""
        now = np.floor([-iteration.log2_mu, iteration.log2_condition])
        self._since_record = 0 if (now > self._records).any() else self._since_record + 1
        self._records = np.maximum(self._records, now)
        if self._since_record == _PATIENCE:
            self._stalls += 1
            raise Stalled(Numerical.STALLED()) if self._stalls > _MOST_STALLS else PrecisionLost

    def _go_back_with_more_precision(self) -> None:
        if len(self._sound) > 1:
            self._sound.pop()  # the step that led here may be the one that was spoilt
        self._latest = self._sound[0] if self._sound else None
        self._precision.rise()
        self._is_rough = self._has_failed = False
        self._since_record = 0
