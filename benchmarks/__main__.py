"""Print the tables of docs/performance.md."""

import argparse
import os
from importlib import import_module

PARTS = {
    "fits": ("fits", "report"),
    "passes": ("passes", "report"),
    "scaling": ("scaling", "report"),
    "command": ("commands", "report"),
    "paper": ("commands", "report_paper"),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; default: all but paper")
    parts = parser.parse_args().parts or [part for part in PARTS if part != "paper"]
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {', '.join(unknown)}")
    # Before NumPy loads: every library gets one core for its linear algebra.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    for part in parts:
        module, function = PARTS[part]
        print(f"\n## {part}\n")
        for line in getattr(import_module(f"benchmarks.{module}"), function)():
            print(line, flush=True)


if __name__ == "__main__":
    main()
