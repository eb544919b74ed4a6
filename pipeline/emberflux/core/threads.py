"""How many threads any pool may use, as `[compute] threads` sets it for one run."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any

_LIMIT: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def limited_threads(count: int | None) -> Iterator[None]:
    """Set the limit for the pools that this thread starts. Other threads' runs keep their own."""
    token = _LIMIT.set(count)
    try:
        yield
    finally:
        _LIMIT.reset(token)


def thread_count(most: int) -> int:
    """Return the limit, or else the cores that this process may use, but no more than `most`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(_LIMIT.get() or cores or 1, most)


@contextmanager
def in_background(most: int) -> Iterator[Callable[..., Future[Any]]]:
    """Yield a function like an executor's `submit`, whose threads keep this one's limit.

    With a limit of one thread, it does the work at once. The block ends when all that has begun has
    ended, and an error in the block drops what has not begun.
    """

    def submit(work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = pool.submit(copy_context().run, work, *arguments)
        if thread_count(2) == 1:
            future.result()
        return future

    with ThreadPoolExecutor(thread_count(most)) as pool:
        try:
            yield submit
        except BaseException:
            pool.shutdown(cancel_futures=True)
            raise
