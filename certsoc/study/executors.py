"""Where runs are performed: on this machine or on a Dask cluster, behind one seam."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice

from certsoc.errors import InputError
from certsoc.study.measure import Outcome
from certsoc.study.plan import Run
from certsoc.study.workers import Workers

_QUEUED_PER_SLOT = 3  # enough that no worker waits for the disk or the network


@dataclass(frozen=True)
class Executor:
    submit: Callable[[Run], Future[Outcome]]
    slots: Callable[[], int]  # how many runs it can perform at once just now

    def outcomes(self, runs: Iterable[Run]) -> Iterator[Outcome]:
        """In the order in which they finish. Only a few runs for each slot exist at any time."""
        waiting, pending = iter(runs), set[Future[Outcome]]()
        while True:
            room = _QUEUED_PER_SLOT * max(1, self.slots()) - len(pending)
            pending.update(map(self.submit, islice(waiting, max(0, room))))
            if not pending:
                return
            done, pending = wait(pending, timeout=5, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
                yield future.result()  # failures last, so that they take no finished run with them


@contextmanager
def local(processes: int) -> Iterator[Executor]:
    with ThreadPoolExecutor(processes) as threads, closing(Workers()) as workers:
        yield Executor(lambda run: threads.submit(workers.perform, run), lambda: processes)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Dask gives the runs of a worker that dies to the others."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'certsoc[cluster]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler can be reached there ({error})", address) from None

    async def performed(run: Run) -> Outcome:
        return await client.submit(_on_dask_worker, run, pure=False)

    async def running_loop() -> asyncio.AbstractEventLoop:
        return asyncio.get_running_loop()

    with _without_tracebacks(), client:
        loop = client.sync(running_loop)
        try:
            yield Executor(
                lambda run: asyncio.run_coroutine_threadsafe(performed(run), loop),
                lambda: sum(client.nthreads().values()),
            )
        except ImportError as error:
            raise InputError(f"every Dask worker needs certsoc installed ({error})", address) from None
        except (CancelledError, KilledWorker, OSError, RuntimeError) as error:
            cause = f"the cluster was lost ({type(error).__name__}); the same command resumes the study"
            raise InputError(cause, address) from error


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's client logs one when it is closed while it tries to reach a lost scheduler, which we report ourselves."""
    logger = logging.getLogger("distributed.client")

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger.addFilter(is_plain)
    try:
        yield
    finally:
        logger.removeFilter(is_plain)


_shared = Workers()  # of the threads of a Dask worker; its processes end when the worker does


def _on_dask_worker(run: Run) -> Outcome:
    return _shared.perform(run)
