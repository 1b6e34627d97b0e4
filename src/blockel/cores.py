"""Work on several threads, for loops that release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each holds its own scratch space, and more would wait for the memory.
MOST_THREADS = 4
_IN_POOL = ContextVar("in_pool", default=False)
_IS_LIMITED = ContextVar("is_limited", default=False)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int | None = None
) -> list[Result]:
    """The results in order. Each call sees the caller's `numpy.errstate`."""
    threads = threads or min(usable_cores(), MOST_THREADS)
    # A thread that waited for its own pool could wait for ever.
    if len(items) < 2 or threads == 1 or _IN_POOL.get():
        return list(map(function, items))
    context = copy_context()
    context.run(_IN_POOL.set, True)
    return list(_pool(threads).map(lambda item: context.copy().run(function, item), items))


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Kept, since new threads would add a sixth to each pass over a million rows."""
    return ThreadPoolExecutor(threads, "blockel")


if hasattr(os, "register_at_fork"):  # A child process inherits the pools without their threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The threads of NumPy's linear algebra spin after each product, on cores that ours need.

    Their number belongs to the whole process, so only its main thread sets it.
    """
    if _IS_LIMITED.get() or threading.current_thread() is not threading.main_thread():
        yield
        return
    from threadpoolctl import threadpool_limits  # Small data never need it.

    token = _IS_LIMITED.set(True)
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        _IS_LIMITED.reset(token)
