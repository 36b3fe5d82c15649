"""The program of a worker process: it reads runs on standard input and writes their outcomes, all pickled."""

from __future__ import annotations

import os
import pickle
import sys
import threading
from queue import SimpleQueue

from certsoc.study.measure import Outcome, stages, warm_up
from certsoc.study.plan import Run


def serve() -> None:
    """None means ready: it is written at the start, and after the last outcome of each run."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers written in C print there
    runs: SimpleQueue[Run] = SimpleQueue()
    threading.Thread(target=_listen, args=(runs,), daemon=True).start()

    def reply(outcome: Outcome | None) -> None:
        try:
            pickle.dump(outcome, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)

    warm_up()
    while True:
        reply(None)
        for outcome in stages(runs.get()):
            reply(outcome)


def _listen(runs: SimpleQueue[Run]) -> None:
    """The input ends when the parent does, however it died, and then so must the run in progress."""
    try:
        with os.fdopen(os.dup(sys.stdin.fileno()), "rb") as requests:
            while True:
                runs.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
