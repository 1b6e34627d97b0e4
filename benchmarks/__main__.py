"""Measure speed and memory, and write the tables of docs/performance.md."""

import argparse
import os
from importlib import import_module

USUAL = (
    "first_use",
    "calls",
    "fits",
    "passes",
    "models",
    "features",
    "reports",
    "reading",
    "scaling",
)
PARTS = (*USUAL, "rounding", "paper")
# The name of first_use in earlier releases.
ALIASES = {"command": "first_use"}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(PARTS)}; default: all but the last two"
    )
    parser.add_argument("--update", action="store_true", help="ship the results, and fill the page")
    arguments = parser.parse_args()
    parts = [ALIASES.get(part, part) for part in arguments.parts] or USUAL
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {', '.join(unknown)}")
    # Before NumPy loads: every library gets one core for its linear algebra.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    page = import_module("benchmarks.page")
    for part in parts:
        print(f"\n## {part}", flush=True)
        measured = import_module(f"benchmarks.{part}").measure()
        for rows in measured.values():
            print(f"\n{page.table(rows)}", flush=True)
        if arguments.update:
            page.update(measured)


if __name__ == "__main__":
    main()
