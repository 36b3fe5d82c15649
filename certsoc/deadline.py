"""The limits of the call in progress: the user's on time, and our own on counted work."""

import math
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

_GRACE_WORK = 1e9  # about a second's worth
_GRACE_SECONDS = 0.3  # for the work to notice the limit by itself, and between two interruptions
_end: ContextVar[float] = ContextVar("deadline", default=math.inf)


class GaveUp(Exception):
    """The search ends without an answer. Its argument is the finding that says why."""


class OutOfTime(GaveUp):
    def __str__(self) -> str:
        return "the time limit was reached"


class OutOfWork(GaveUp):
    """A budget is spent. It stays spent, so whoever catches this inside the budget gets another at the next count."""


@dataclass
class Work:
    """Counted in about a nanosecond's worth each, but by sizes alone, so that it is the same on any machine."""

    limit: float = math.inf
    done: float = 0

    def budget(self, times: float) -> float:
        """For a further search, once this work has given a first answer: a fixed grace, and so many times as much."""
        return _GRACE_WORK + times * self.done


_budgets: ContextVar[tuple[Work, ...]] = ContextVar("budgets", default=())


@contextmanager
def counting(limit: float = math.inf) -> Iterator[Work]:
    """Counts the work of the block, which gets OutOfWork past this limit or that of an outer block."""
    token = _budgets.set((*_budgets.get(), work := Work(limit)))
    try:
        yield work
    finally:
        _budgets.reset(token)


@contextmanager
def at_most(limit: float) -> Iterator[Work]:
    """The same, but the block ends quietly at its own limit. An outer budget that is spent is raised to its owner."""
    with counting(limit) as work, suppress(OutOfWork):
        yield work
    if work_left() < 0:
        raise OutOfWork


def count_work(amount: float) -> None:
    """Also a place where a search notices its time limit."""
    for work in _budgets.get():
        work.done += amount
    if work_left() < 0:
        raise OutOfWork
    check_time()


def work_left() -> float:
    return min((work.limit - work.done for work in _budgets.get()), default=math.inf)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    token = _end.set(min(_end.get(), math.inf if seconds is None else time.monotonic() + seconds))
    try:
        yield
    finally:
        _end.reset(token)


def remaining() -> float:
    return _end.get() - time.monotonic()


def check_time() -> None:
    if remaining() <= 0:
        raise OutOfTime


def enforced(work: Callable[[], T]) -> T:
    """Interrupts work that is past the limit and has not looked at the clock, as exact products and checks never do.

    A watching thread raises OutOfTime in this one. Like Ctrl-C, that takes effect once a call into a library returns.
    """
    if (left := remaining()) == math.inf:
        return work()
    own_thread, own_frame = threading.get_ident(), [sys._getframe()]
    is_done, lock = threading.Event(), threading.Lock()

    def watch() -> None:
        wait = min(max(left, 0) + _GRACE_SECONDS, threading.TIMEOUT_MAX)
        while not is_done.wait(wait):
            import ctypes

            with lock:
                top = sys._current_frames().get(own_thread)
                frames = [frame for frame, _ in traceback.walk_stack(top)] if top else []
                if is_done.is_set() or own_frame[0] not in frames:
                    return
                # A library that is interrupted as it loads may never load again.
                if not any("importlib" in frame.f_code.co_filename for frame in frames[: frames.index(own_frame[0])]):
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(own_thread), ctypes.py_object(OutOfTime))
            wait = _GRACE_SECONDS

    try:
        threading.Thread(target=watch, daemon=True).start()
        return work()
    finally:
        with lock:  # an interruption that is under way arrives here at the latest, and never in the caller
            is_done.set()
            own_frame.clear()  # which would otherwise keep itself, and the work, alive
