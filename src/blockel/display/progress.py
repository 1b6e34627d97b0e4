"""Progress bars, shown on a terminal when work takes more than a moment."""

import inspect
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar

Item = TypeVar("Item")
DELAY_SECONDS = 1.0
TICK_SECONDS = 0.5
_is_timed = ContextVar("is_timed", default=False)


@contextmanager
def progress_bar(total: int, description: str) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the number of steps just finished."""
    if not _is_watched():
        yield lambda steps: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=description, delay=DELAY_SECONDS, leave=False) as bar:
        yield bar.update


def tracked(items: Sequence[Item], description: str) -> Iterable[Item]:
    with progress_bar(len(items), description) as advance:
        for item in items:
            yield item
            advance(1)


@contextmanager
def stopwatch(description: str) -> Iterator[None]:
    """Shows the time spent on work whose steps cannot be counted. Only the outermost shows."""
    if _is_timed.get() or not _is_watched():
        yield
        return
    done, token = threading.Event(), _is_timed.set(True)
    ticker = threading.Thread(target=_tick, args=(description, done), daemon=True)
    ticker.start()
    try:
        yield
    finally:
        _is_timed.reset(token)
        done.set()
        ticker.join()


def with_stopwatches(cls: type[Item]) -> type[Item]:
    """Give each public method a `stopwatch`: on large data any of them can take a while."""
    for name, method in inspect.getmembers(cls, inspect.isfunction):
        if not name.startswith("_"):
            setattr(cls, name, _timed(method))
    return cls


def _timed(method: Callable[..., Item]) -> Callable[..., Item]:
    @wraps(method)
    def call(*arguments: Any, **keywords: Any) -> Item:
        with stopwatch(method.__name__.replace("_", " ").capitalize()):
            return method(*arguments, **keywords)

    return call


def _tick(description: str, done: threading.Event) -> None:
    if done.wait(DELAY_SECONDS):
        return
    from tqdm import tqdm

    with tqdm(desc=description, bar_format="{desc}: {elapsed}", leave=False) as line:
        while not done.wait(TICK_SECONDS):
            line.refresh()


def _is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
