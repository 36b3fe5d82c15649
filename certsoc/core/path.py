"""The main loop of the newton method: round after round, on whichever rung of the ladder can carry it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from certsoc.arithmetic import Arithmetic
from certsoc.core.ladder import Ladder, Numerics
from certsoc.core.newton import Iterate, Round
from certsoc.core.program import Program
from certsoc.core.scaling import PrecisionLost
from certsoc.core.start import NO_START, Start, first_iterate
from certsoc.core.statistics import current, phase, progress
from certsoc.deadline import GaveUp

_PATIENCE = 30  # rounds in which mu must reach a new low, or the depth a new high
_ROUGH_ERROR, _SOUND_ERROR = 2, 32  # of a projection, in units of the accuracy that a round asks for


class Stalled(GaveUp):
    def __str__(self) -> str:
        return "the newton method stopped making progress"


class Path:
    """Iterating gives the rounds. It ends only by raising `GaveUp`, or where `may_climb` forbids more precision."""

    def __init__(self, program: Program, numerics: Numerics, start: Start = NO_START) -> None:
        self.ladder, self._start = Ladder(program, numerics), start
        self.may_climb = True
        self._latest: tuple[Arithmetic, Iterate] | None = None
        self._sound: deque[tuple[Arithmetic, Iterate]] = deque(maxlen=2)  # from which a finer rung can start
        self._too_coarse = False

    def sharpen(self) -> None:
        """Says that the last round was not accurate enough for its user."""
        self._too_coarse = True

    def __iter__(self) -> Iterator[Round]:
        ladder, stalls, idle, records = self.ladder, 0, 0, np.full(2, -np.inf)
        is_rough = False
        while True:
            try:
                with phase("search"), ladder.system.arithmetic.active():
                    round_ = Round(ladder.system, ladder.projector, self._iterate())
                    _ = round_.predictor
                current().rounds += 1
                current().steps += 1
                progress(f"round {current().rounds}, {round_.depth * math.log10(2):.0f} digits deep")
                yield round_
                if self._too_coarse:
                    raise PrecisionLost
                with phase("search"), round_.arithmetic.active():
                    # What an inaccurate step leaves in the residual would pile up, so the next round takes it away.
                    iterate = round_.cleaned() if is_rough else round_.step()
                    is_rough = not is_rough and ladder.projector.error > _ROUGH_ERROR
                self._latest = round_.arithmetic, iterate
                if ladder.projector.error < _SOUND_ERROR:
                    self._sound.append(self._latest)
                reached = np.floor([-round_.log2_mu, round_.depth])
                idle, records = 0 if (reached > records).any() else idle + 1, np.maximum(records, reached)
                if idle == _PATIENCE:
                    if (stalls := stalls + 1) > 2:
                        raise Stalled
                    raise PrecisionLost
                ladder.deepen(round_.depth + 8)
            except ArithmeticError:
                if not self.may_climb:
                    return
                self._too_coarse, is_rough, idle = False, False, 0
                if len(self._sound) > 1:
                    self._sound.pop()  # the step that led here may be the one that was spoilt
                self._latest = self._sound[0] if self._sound else None
                ladder.climb()

    def _iterate(self) -> Iterate:
        system = self.ladder.system
        self._latest = self._latest or (system.arithmetic, first_iterate(system, self.ladder.projector, self._start))
        source, iterate = self._latest
        if source.name == system.arithmetic.name != "mpmath":
            return iterate
        return Iterate(*(system.arithmetic.array(source.exact(v)) for v in (iterate.z, iterate.s)))
