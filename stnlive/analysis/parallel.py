"""A pool that spreads jobs over the cores, with only a few results in memory at a time."""

import logging
import multiprocessing
import os
import queue
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from logging.handlers import QueueHandler
from typing import TypeVar

from stnlive.core.errors import StnliveError

Job = TypeVar("Job")
Result = TypeVar("Result")

_AHEAD = 2
"""The number of jobs handed out for each process, so that none idles while the oldest is awaited.
"""


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def ordered_map(
    work: Callable[[Job], Result], jobs: Iterable[Job], processes: int | None = None
) -> Iterator[Result]:
    """Yield `work(job)` for each job in order, from a pool of processes, with their logs."""
    jobs = iter(jobs)
    first = list(islice(jobs, processes or usable_cores()))
    if len(first) < 2:
        yield from map(work, chain(first, jobs))
        return
    pool = _pool(len(first))
    running: deque[Future[tuple[Result, list[logging.LogRecord]]]] = deque()
    try:
        for job in chain(first, jobs):
            running.append(pool.submit(_run, work, job))
            if len(running) > _AHEAD * len(first):
                yield _collect(running.popleft())
        while running:
            yield _collect(running.popleft())
    except BrokenProcessPool as error:
        raise StnliveError("a process died, perhaps for lack of memory. Try --jobs 1") from error
    finally:
        pool.shutdown(cancel_futures=True)


class Helper:
    """One other process, which does a server's slow jobs in turn."""

    def __init__(self) -> None:
        self._pool = _pool(1)

    async def run(self, work: Callable[[Job], Result], job: Job) -> Result:
        """Return `work(job)`, and log what it logged. A process that died is replaced."""
        import asyncio

        pool = self._pool
        try:
            future = pool.submit(_run, work, job)
            await asyncio.wrap_future(future)
        except BrokenProcessPool as error:
            if pool is self._pool:
                self._pool = _pool(1)
            raise StnliveError("its analysis died, perhaps for lack of memory") from error
        return _collect(future)

    def close(self) -> None:
        """End the process, whatever it is doing."""
        # The pool has no public way to do so before Python 3.14.
        for process in list(self._pool._processes.values()):
            process.terminate()
        self._pool.shutdown(cancel_futures=True)


def _pool(processes: int) -> ProcessPoolExecutor:
    # Spawned, because a fork would copy the locks of the progress bar's thread.
    return ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _prepare)


def _prepare() -> None:
    # The parent process handles Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _run(work: Callable[[Job], Result], job: Job) -> tuple[Result, list[logging.LogRecord]]:
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    logging.basicConfig(handlers=[QueueHandler(records)], format="%(message)s", force=True)
    return work(job), [records.get() for _ in range(records.qsize())]


def _collect(future: Future[tuple[Result, list[logging.LogRecord]]]) -> Result:
    result, records = future.result()
    for record in records:
        logging.getLogger(record.name).handle(record)
    return result
