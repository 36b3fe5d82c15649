"""The time limit of the call in progress."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
