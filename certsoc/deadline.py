"""The time limit of the call in progress."""

import math
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_GRACE_SECONDS = 0.3  # for the work to notice the limit by itself, and between two interruptions
_end: ContextVar[float] = ContextVar("deadline", default=math.inf)


class GaveUp(Exception):
    """The search ends without an answer. The message is the reason that the user reads."""


class OutOfTime(GaveUp):
    def __str__(self) -> str:
        return "the time limit was reached"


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
