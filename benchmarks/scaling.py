"""Time and memory against rows and cluster size. Each size runs in a process of its own."""

import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import blockel
from benchmarks.common import FORMULA, frame

SIZES = [(2000, 5), (20_000, 5), (200_000, 5), (200, 10), (200, 100), (200, 1000)]


def measure(n: int, visits: int) -> tuple[float, float]:
    """Seconds for the default fit with all six intervals, and the process's peak in MB."""
    options = {"groups": "subject", "time": "time", "family": "poisson"}
    blockel.fit(FORMULA, frame(), **options).conf_int()  # Loads the kernels.
    table, start = frame(n, visits), time.perf_counter()
    blockel.fit(FORMULA, table, **options).conf_int()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def report() -> Iterator[str]:
    yield "| Subjects | Visits | Rows | Time (s) | µs/row | Peak memory (MB) |"
    yield "|--:|--:|--:|--:|--:|--:|"
    for n, visits in SIZES:
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            taken, memory = pool.submit(measure, n, visits).result()
        rows = n * visits
        costs = f"{taken:.2f} | {taken / rows * 1e6:.0f} | {memory:.0f}"
        yield f"| {n:,} | {visits:,} | {rows:,} | {costs} |"
