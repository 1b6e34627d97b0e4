"""The decorators that compile kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import config

from blockel.kernels.cache import KernelCache, Locator

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # No sum is reordered and no product fused, so every processor gives the same bits. Sums that
    # must be quick are written in `lanes`.
    "fastmath": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Without the runtime there is no reference counting in the loops, and no way to allocate.
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels may call: it gets no way in from Python."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def part(function: Function) -> Function:
    """As `kernel`, but merged into its caller. Passing `Work` on is slow, and slow to compile."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    settings = vars(config)
    before = settings["CACHE_LOCATOR_CLASSES"]
    settings["CACHE_LOCATOR_CLASSES"] = f"{Locator.__module__}.{Locator.__name__}"
    try:
        compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
        compiled._cache = KernelCache(function)
        return cast(Function, compiled)
    finally:
        settings["CACHE_LOCATOR_CLASSES"] = before
