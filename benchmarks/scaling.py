"""Time and memory against rows and cluster size. Each run has a process of its own."""

import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pandas as pd
from threadpoolctl import threadpool_limits

import blockel
from benchmarks.common import FORMULA, OPTIONS, Row, Tables, frame
from blockel.cores import usable_cores

SIZES = [(2000, 5), (20_000, 5), (200_000, 5), (2_000_000, 5), (200, 10), (200, 100), (200, 1000)]
RUNS = 5


def costs(path: str) -> tuple[float, float]:
    """Seconds for the default fit with all six intervals, and the process's peak in MB."""
    threadpool_limits(usable_cores(), "blas")  # As a user has them.
    blockel.fit(FORMULA, frame(), **OPTIONS).conf_int()  # Loads the kernels.
    table, start = pd.read_pickle(path), time.perf_counter()
    blockel.fit(FORMULA, table, **OPTIONS).conf_int()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measure() -> Tables:
    rows: list[Row] = []
    for n, visits in SIZES:
        pool = ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1)
        with pool, tempfile.NamedTemporaryFile() as file:
            # Drawn here, so that the generator's memory does not count.
            frame(n, visits).to_pickle(file.name)
            runs = [file.name] * (RUNS if n * visits <= 1_000_000 else 1)
            taken, memory = map(statistics.median, zip(*pool.map(costs, runs), strict=True))
        size = {"Rows": f"{n * visits:,}", "Subjects": n, "Visits": visits}
        times = {"Time (s)": taken, "µs/row": taken / (n * visits) * 1e6}
        rows.append({**size, **times, "Peak memory (MB)": memory})
    return {"scaling": rows}
