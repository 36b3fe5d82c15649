"""Watches over a command: shows its progress on a terminal, and ends a search at the time limit."""

import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from certsoc.results.statistics import Statistics, recording

_QUIET_SECONDS, _REFRESH_SECONDS = 0.4, 0.2  # a shorter run shows no progress
_GRACE_SECONDS = 0.6  # for a search that noticed the limit by itself to check the bounds that it has
_WIDTH = 60  # of the progress line


@contextmanager
def showing_progress() -> Iterator[None]:
    """A thread draws the line, so that the seconds go on during a long step."""
    if not sys.stderr.isatty():
        yield
        return
    start, latest, is_done = time.monotonic(), "reading", threading.Event()

    def note(message: str) -> None:
        nonlocal latest
        latest = message

    def draw() -> None:
        if is_done.wait(_QUIET_SECONDS):
            return
        _show(f"0 s: {latest}")
        while not is_done.wait(_REFRESH_SECONDS):
            _show(f"{time.monotonic() - start:.0f} s: {latest}")
        _show("")

    drawer = threading.Thread(target=draw, daemon=True)
    drawer.start()
    try:
        with recording(Statistics(), note):
            yield
    finally:
        is_done.set()
        drawer.join()


def _show(line: str) -> None:
    """Leaves the cursor at the start, so that whatever is printed next replaces the line."""
    with suppress(OSError):
        width = min(_WIDTH, (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1)
        os.write(sys.stderr.fileno(), f"\r{line:{width}.{width}}\r".encode(errors="replace"))


@contextmanager
def progress_bar(noun: str) -> Iterator[Callable[[int, int], None] | None]:
    """For many jobs. The function that it gives takes the number of finished jobs and of all jobs."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(noun, total=None)
        yield lambda finished, total: bar.update(task, completed=finished, total=total)


@contextmanager
def hard_limit(seconds: float | None, at_limit: Callable[[], None]) -> Iterator[None]:
    """A search looks at the clock between its steps, but a step inside a library cannot be stopped.

    So the body, and whatever follows it, runs in a child process. The parent only waits: it exits as the child does,
    or kills it and calls `at_limit` if the body is late.
    Only on Linux is it safe to fork once NumPy has loaded. Elsewhere a thread ends the process.
    """
    if seconds is None or sys.stdout is not sys.__stdout__:
        yield
        return
    if sys.platform != "linux":
        timer = threading.Timer(min(seconds + _GRACE_SECONDS, threading.TIMEOUT_MAX), _end, [at_limit])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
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


def _end(at_limit: Callable[[], None]) -> None:
    try:
        _clear()
        at_limit()
    finally:
        sys.stdout.flush()
        os._exit(3)


def _kill(child: int) -> None:
    os.kill(child, signal.SIGKILL)
    _clear()


def _clear() -> None:
    if sys.stderr.isatty():
        _show("")
