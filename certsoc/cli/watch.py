"""Watches over a search: shows its progress on a terminal, and ends it at the time limit."""

from __future__ import annotations

import os
import select
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from certsoc.core.statistics import Statistics, recording

_QUIET_SECONDS = 0.5  # a shorter run shows no progress
_GRACE_SECONDS = 0.6  # for a search that noticed the limit by itself to check the bounds that it has


@contextmanager
def showing_progress() -> Iterator[None]:
    start = time.monotonic()
    status: Any = None

    def show(message: str) -> None:
        nonlocal status
        if (seconds := time.monotonic() - start) < _QUIET_SECONDS:
            return
        if status is None:
            from rich.console import Console

            status = stack.enter_context(Console(stderr=True).status(""))
        status.update(f"{seconds:.0f} s: {message}")

    with ExitStack() as stack, recording(Statistics(), show if sys.stderr.isatty() else None):
        yield


@contextmanager
def hard_limit(seconds: float | None, at_limit: Callable[[], None]) -> Iterator[None]:
    """A search looks at the clock between its steps, but a step inside FLINT or a factorisation cannot be stopped.

    So the body, and whatever follows it, runs in a child process. The parent only waits: it exits as the child does,
    or kills it and calls `at_limit` if the body is late. Without fork, as on Windows, the search is left to itself.
    """
    if seconds is None or not hasattr(os, "fork") or sys.stdout is not sys.__stdout__:
        yield
        return
    done, finished = os.pipe()
    if (child := os.fork()) == 0:
        os.close(done)
        signal.alarm(min(int(seconds) + 5, 2**30))  # in case the parent is killed
        try:
            yield
        finally:
            signal.alarm(0)
            os.close(finished)
        return
    os.close(finished)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        in_time = select.select([done], [], [], min(seconds + _GRACE_SECONDS, 2**30))[0]
    except BaseException:
        _kill(child)
        raise
    if not in_time:
        _kill(child)
        at_limit()
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    sys.exit(code if code >= 0 else 128 - code)


def _kill(child: int) -> None:
    os.kill(child, signal.SIGKILL)
    if sys.stderr.isatty():
        sys.stderr.write("\r\x1b[K\x1b[?25h")  # clears the progress line and shows the cursor again
