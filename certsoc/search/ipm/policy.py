"""When the interior-point method stops. A caller reviews each iteration, and sets the limits that apply to it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from certsoc.search.ipm.iteration import Iteration

OVERSHOOT = 8  # bits past the goal after which a side that is still infeasible is taken to have no interior
SLIGHT_GROWTH = 11  # bits by which a side may grow without raising that doubt
_FAR = 10  # bits short of the goal, which inaccurate steps seldom cover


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
