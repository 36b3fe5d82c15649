"""Where jobs are performed: by worker processes on this machine, or by those of a Dask cluster."""

import asyncio
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from functools import partial
from itertools import islice
from typing import TypeAlias

from certsoc.errors import InputError
from certsoc.study.families.catalogue import whole
from certsoc.study.table import Row
from certsoc.study.workers import Job, Workers

Executor: TypeAlias = Callable[[Iterable[Job]], Iterator[Row]]  # gives the rows in the order in which they finish
_QUEUED_PER_SLOT = 3  # enough that no worker waits for the disk or the network


def executor(workers: int | None, scheduler: str | None) -> AbstractContextManager[Executor]:
    """By default, a local process for each core."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("give either workers or a scheduler, which has workers of its own")
        return _cluster(scheduler)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _local(cores if workers is None else whole("workers", workers, 1))


def _rows(submit: Callable[[Job], Future[Row]], slots: Callable[[], int], jobs: Iterable[Job]) -> Iterator[Row]:
    """`slots` is how many jobs can run at once just now. Only a few jobs for each exist at any time."""
    waiting, pending = iter(jobs), set[Future[Row]]()
    while True:
        room = _QUEUED_PER_SLOT * max(1, slots()) - len(pending)
        pending.update(map(submit, islice(waiting, max(0, room))))
        if not pending:
            return
        done, pending = wait(pending, timeout=5, return_when=FIRST_COMPLETED)
        for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
            yield future.result()  # failures last, so that they take no finished job with them


@contextmanager
def _local(processes: int) -> Iterator[Executor]:
    with ThreadPoolExecutor(processes) as threads, closing(Workers()) as workers:
        yield partial(_rows, lambda job: threads.submit(workers.perform, job), lambda: processes)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    """Dask gives the jobs of a worker that dies to the others."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'certsoc[cluster]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler can be reached there ({error})", address) from None

    async def performed(job: Job) -> Row:
        return await client.submit(_on_dask_worker, job, pure=False)

    async def running_loop() -> asyncio.AbstractEventLoop:
        return asyncio.get_running_loop()

    def has_no_traceback(record: logging.LogRecord) -> bool:
        """The client logs one when it is closed while it tries to reach a lost scheduler, which we report ourselves."""
        return not record.exc_info

    with ExitStack() as stack:
        (logger := logging.getLogger("distributed.client")).addFilter(has_no_traceback)
        stack.callback(logger.removeFilter, has_no_traceback)
        loop = stack.enter_context(client).sync(running_loop)
        try:
            yield partial(
                _rows,
                lambda job: asyncio.run_coroutine_threadsafe(performed(job), loop),
                lambda: sum(client.nthreads().values()),
            )
        except ImportError as error:
            raise InputError(f"every Dask worker needs certsoc installed ({error})", address) from None
        except (CancelledError, KilledWorker, OSError, RuntimeError) as error:
            cause = f"the cluster was lost ({type(error).__name__}); the same command resumes the study"
            raise InputError(cause, address) from error


_shared = Workers()  # of a Dask worker, whose processes end when it does


def _on_dask_worker(job: Job) -> Row:
    return _shared.perform(job)
