"""Worker processes that perform jobs, are killed at a job's time limit, and are replaced when they die.

Exact arithmetic and the peers spend long calls in C, where no signal or thread can stop them. These are plain
subprocesses, not `multiprocessing` ones, which a Dask worker may not start and a script must guard against.
A worker reads jobs on standard input and writes rows, all pickled. It writes None whenever it is ready for a job.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Protocol

import certsoc
from certsoc.deadline import OutOfTime
from certsoc.errors import InputError
from certsoc.study.families.catalogue import generate
from certsoc.study.table import Row

ATTEMPTS = 3
GRACE = 2.0  # seconds past the time limit, for a search to stop by itself and keep the bounds that it proved
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job(Protocol):
    """Work that ends in one row. It is pickled, and holds its files' bytes, since a worker may not see our disk."""

    @property
    def time_limit(self) -> float:
        """For each stage."""

    def label(self) -> Row:
        """The cells that name the job."""

    def stages(self) -> Iterator[Row]:
        """The cells that each stage adds or replaces. The job has an answer once it has a status."""


class Workers:
    """A process for each thread that calls `perform`. It is kept from job to job."""

    def __init__(self) -> None:
        self._lock, self._by_thread, self._closed = threading.Lock(), dict[int, _Worker](), False

    def perform(self, job: Job) -> Row:
        """A job that is cut short keeps its answer, if it had one by then, and is otherwise undecided."""
        row = job.label()
        for _ in range(ATTEMPTS):
            worker = self._own()
            try:
                worker.send(job)
                while (cells := worker.receive(job.time_limit + GRACE)) is not None:
                    row |= cells
                return row
            except (OSError, EOFError, pickle.UnpicklingError):
                worker.end()
            if worker.was_late:
                return _cut_short(row, str(OutOfTime()))
        if not worker.has_started:
            raise InputError(f"a worker process cannot start: it ended with code {worker.process.returncode}")
        return _cut_short(row, f"its process died {ATTEMPTS} times, last with code {worker.process.returncode}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._by_thread.values():
            worker.end()

    def _own(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise RuntimeError("the workers have been closed")
            worker = self._by_thread.get(threading.get_ident())
            if worker is None or worker.process.returncode is not None:
                worker = self._by_thread[threading.get_ident()] = _Worker()
            return worker


def _cut_short(row: Row, reason: str) -> Row:
    return row if "status" in row else row | {"status": "undecided", "reason": reason}


class _Worker:
    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers
        )
        self.has_started = self.was_late = False

    def send(self, job: Job) -> None:
        self.was_late = False
        if not self.has_started:
            pickle.load(self.process.stdout)
            self.has_started = True
        pickle.dump(job, self.process.stdin)
        self.process.stdin.flush()

    def receive(self, seconds: float) -> Row | None:
        def stop() -> None:
            self.was_late = True
            self.process.kill()

        alarm = threading.Timer(min(seconds, threading.TIMEOUT_MAX), stop)
        alarm.daemon = True
        alarm.start()
        try:
            return pickle.load(self.process.stdout)
        finally:
            alarm.cancel()

    def end(self) -> None:
        self.process.kill()
        with suppress(BrokenPipeError), self.process:  # closes the pipes and waits
            pass
        self.process.wait()


def _serve() -> None:
    """The program of a worker."""
    replies, jobs = os.fdopen(os.dup(1), "wb"), SimpleQueue[Job]()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers written in C print there

    def listen() -> None:
        """The input ends when the parent does, however it died, and then so must the job in progress."""
        try:
            with os.fdopen(os.dup(0), "rb") as requests:
                while True:
                    jobs.put(pickle.load(requests))
        finally:
            os._exit(0)

    def reply(cells: Row | None) -> None:
        try:
            pickle.dump(cells, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    # A search loads its libraries on first use, which no job's time should include.
    certsoc.interior(generate("twins", blocks=2, digits=12).problem)
    while True:
        reply(None)
        for cells in _guarded(jobs.get()):
            reply(cells)


def _guarded(job: Job) -> Iterator[Row]:
    """A file that cannot be read, or a defect, costs only its own row, and not an answer that the job already has."""
    has_answer = False
    try:
        for cells in job.stages():
            has_answer |= "status" in cells
            yield cells
    except Exception as error:
        if not has_answer:
            reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            yield {"status": "error", "reason": reason[:1000]}


if __name__ == "__main__":
    _serve()
