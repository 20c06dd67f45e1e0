"""Decoding on other cores while the caller works, in the memory of a few frames."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from rovi_core.errors import InputError

Result = TypeVar("Result")
_MOST_THREADS = 8  # beyond this, the Python between the decoders is the limit


def read_ahead(jobs: Iterator[Callable[[], Result]]) -> Iterator[Result]:
    """The results in order. An error comes in its turn, after all that precedes it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, _MOST_THREADS)
    pool = ThreadPoolExecutor(threads, "decode")
    pending: deque[Future[Result]] = deque()
    try:
        for future in _submitted(jobs, pool):
            pending.append(future)
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _submitted(
    jobs: Iterator[Callable[[], Result]], pool: ThreadPoolExecutor
) -> Iterator[Future[Result]]:
    try:
        yield from map(pool.submit, jobs)
    except InputError as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        yield failed
