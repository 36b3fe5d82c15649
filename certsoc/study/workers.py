"""Worker processes that can be killed at a time limit, and replaced when they die.

Exact arithmetic and the peers spend long calls in C, where no signal or thread can stop them. These are plain
subprocesses, not `multiprocessing` ones, which a Dask worker may not start and a script must guard against.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace

from certsoc.deadline import OutOfTime
from certsoc.errors import InputError
from certsoc.study.measure import Outcome, unanswered
from certsoc.study.plan import Run

ATTEMPTS = 3
GRACE = 2.0  # seconds past the time limit, for a search to stop by itself and keep the bounds that it proved
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Died(Exception):
    pass


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "certsoc.study.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the study, which then ends its workers
        )
        self.has_started = False

    def send(self, run: Run) -> None:
        assert self.process.stdin is not None
        if not self.has_started:
            self.receive(threading.TIMEOUT_MAX)
            self.has_started = True
        try:
            pickle.dump(run, self.process.stdin)
            self.process.stdin.flush()
        except OSError:
            raise _Died from None

    def receive(self, seconds: float) -> Outcome | None:
        assert self.process.stdout is not None
        end, alarm = time.monotonic() + seconds, threading.Timer(min(seconds, threading.TIMEOUT_MAX), self.process.kill)
        alarm.daemon = True
        alarm.start()
        try:
            return pickle.load(self.process.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise (OutOfTime if time.monotonic() >= end else _Died)() from None
        finally:
            alarm.cancel()

    def end(self) -> None:
        self.process.kill()
        with suppress(BrokenPipeError), self.process:  # closes the pipes and waits
            pass
        self.process.wait()


class Workers:
    """As many processes as there are threads in `perform` at once. They are kept from run to run."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def perform(self, run: Run) -> Outcome:
        outcome = unanswered(run)
        for _ in range(ATTEMPTS):
            worker, is_sound = self._take(), False
            try:
                worker.send(run)
                while (later := worker.receive(run.settings.time_limit + GRACE)) is not None:
                    outcome = later
                is_sound = True
                return outcome
            except OutOfTime as late:
                return undecided(outcome, str(late))
            except _Died:
                continue
            finally:
                self._give_back(worker, is_sound)
        if not worker.has_started:
            raise InputError(f"a worker process cannot start: it ended with code {worker.process.returncode}")
        return undecided(outcome, f"its process died {ATTEMPTS} times, last with code {worker.process.returncode}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
            while self._idle:
                self._idle.pop().end()

    def _take(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise RuntimeError("the study has ended")
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
            return worker

    def _give_back(self, worker: _Worker, is_sound: bool) -> None:
        with self._lock:
            self._busy.remove(worker)
            if is_sound and not self._closed:
                self._idle.append(worker)
            else:
                worker.end()


def undecided(outcome: Outcome, reason: str) -> Outcome:
    """A run that was cut short keeps its answer, if it had one by then."""
    if "status" in outcome.row:
        return outcome
    return replace(outcome, row={**outcome.row, "status": "undecided", "reason": reason})
