"""Counts and times of the search in progress. They describe the run and prove nothing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from certsoc.deadline import check_time
from certsoc.exact import Array


@dataclass
class Statistics:
    method: str = ""
    arithmetic: str = "float64"
    precision: int = 53  # the most bits that the search used
    rounds: int = 0  # iterations: of the interior-point method, or rescalings of the paper's
    steps: int = 0  # of the basic procedure
    cuts: int = 0  # blocks shrunk in the ledger
    volumes: list[Array] = field(default_factory=list, repr=False)  # after each cut, log10 of v_k for every block
    phases: dict[str, float] = field(default_factory=dict)  # seconds, by phase


@dataclass
class _Recording:
    statistics: Statistics
    on_progress: Callable[[str], None] | None = None
    nested_seconds: float = 0.0


_current: ContextVar[_Recording | None] = ContextVar("recording", default=None)


def _recording() -> _Recording:
    return _current.get() or _Recording(Statistics())


@contextmanager
def recording(statistics: Statistics, on_progress: Callable[[str], None] | None = None) -> Iterator[Statistics]:
    token = _current.set(_Recording(statistics, on_progress or _recording().on_progress))
    try:
        yield statistics
    finally:
        _current.reset(token)


def current() -> Statistics:
    return _recording().statistics


def progress(message: str) -> None:
    """Also the place where a search notices its time limit."""
    check_time()
    if listener := _recording().on_progress:
        listener(message)


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Times a phase, less the phases inside it."""
    record = _recording()
    start, nested_before = time.perf_counter(), record.nested_seconds
    try:
        yield
    finally:
        seconds = time.perf_counter() - start
        own = seconds - (record.nested_seconds - nested_before)
        record.statistics.phases[name] = record.statistics.phases.get(name, 0.0) + own
        record.nested_seconds = nested_before + seconds
