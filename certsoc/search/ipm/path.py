"""The main loop of the newton method: round after round, on whichever rung of the ladder can carry it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from certsoc.deadline import GaveUp, count_work
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.results.findings.ipm import Numerical
from certsoc.results.statistics import current, phase, progress
from certsoc.search.algebra.program import Program
from certsoc.search.algebra.scaling import PrecisionLost
from certsoc.search.ipm.iteration import Iterate, Round
from certsoc.search.ipm.precision import Ladder, Numerics
from certsoc.search.ipm.start import NO_START, Start, first_iterate
from certsoc.search.ipm.step import next_iterate

_OVERHEAD = 1e6  # nanoseconds that an iteration takes on the smallest program
_PATIENCE = 30  # rounds in which mu must reach a new low, or the depth a new high
_MOST_STALLS = 2  # that are blamed on the precision
_NEXT_DEPTH = 8  # bits by which one more round is expected to go deeper
_ROUGH_ERROR, _SOUND_ERROR = 2, 32  # of a projection, in units of the accuracy that a round asks for


class Stalled(GaveUp):
    pass


class Path:
    """Iterating gives the rounds. It ends only by raising `GaveUp`, or where `may_climb` forbids more precision.

    Iterating again goes on from where it was left.
    """

    def __init__(self, program: Program, numerics: Numerics, start: Start = NO_START) -> None:
        self.ladder, self._start = Ladder(program, numerics), start
        self.may_climb = True
        self._round: Round | None = None  # the last one, until its step is taken
        self._latest: tuple[Arithmetic, Iterate] | None = None
        self._sound: deque[tuple[Arithmetic, Iterate]] = deque(maxlen=2)  # from which a finer rung can start
        self._too_coarse = self._is_rough = self._has_failed = False
        self._stalls, self._idle, self._records = 0, 0, np.full(2, -np.inf)

    def sharpen(self) -> None:
        """Says that the last round was not accurate enough for its user."""
        self._too_coarse = True

    def __iter__(self) -> Iterator[Round]:
        while self.may_climb or not self._has_failed:
            if self._has_failed:
                self._climb()
            try:
                if (last := self._round) is not None:
                    self._round = None
                    self._step_from(last)
                self._round = self._next_round()
            except ArithmeticError:
                self._has_failed = True
            else:
                yield self._round

    def _next_round(self) -> Round:
        with phase("search"), self.ladder.system.arithmetic.active():
            round_ = Round(self.ladder.system, self.ladder.projector, self._iterate())
            _ = round_.predictor
        program = round_.program
        entries = 20 * (len(program.row) + len(program.p.row)) + 300 * program.size
        count_work(_OVERHEAD + entries * round_.arithmetic.cost + round_.projector.work())
        current().rounds += 1
        current().steps += 1
        progress(f"round {current().rounds}, {round_.depth * math.log10(2):.0f} digits deep")
        return round_

    def _step_from(self, round_: Round) -> None:
        if self._too_coarse:
            raise PrecisionLost
        with phase("search"), round_.arithmetic.active():
            round_.resume()  # its user may have gone back to an earlier one
            # What an inaccurate step leaves in the residual would pile up, so the next round takes it away.
            iterate = round_.cleaned() if self._is_rough else next_iterate(round_)
        self._is_rough = not self._is_rough and round_.projector.error > _ROUGH_ERROR
        self._latest = round_.arithmetic, iterate
        if round_.projector.error < _SOUND_ERROR:
            self._sound.append(self._latest)
        self._require_progress(round_)
        self.ladder.deepen(round_.depth + _NEXT_DEPTH)

    def _require_progress(self, round_: Round) -> None:
        """A stall may be the fault of the precision, so the first ones only ask for more."""
        reached = np.floor([-round_.log2_mu, round_.depth])
        self._idle = 0 if (reached > self._records).any() else self._idle + 1
        self._records = np.maximum(self._records, reached)
        if self._idle == _PATIENCE:
            self._stalls += 1
            raise Stalled(Numerical.STALLED()) if self._stalls > _MOST_STALLS else PrecisionLost

    def _climb(self) -> None:
        if len(self._sound) > 1:
            self._sound.pop()  # the step that led here may be the one that was spoilt
        self._latest = self._sound[0] if self._sound else None
        self.ladder.climb()
        self._too_coarse = self._is_rough = self._has_failed = False
        self._idle = 0

    def _iterate(self) -> Iterate:
        system = self.ladder.system
        self._latest = self._latest or (system.arithmetic, first_iterate(system, self.ladder.projector, self._start))
        source, iterate = self._latest
        return Iterate(*(system.arithmetic.converted(source, v) for v in (iterate.z, iterate.s)))
