"""How far interval ends move when the columns are multiplied by 1 + 1e-14 noise."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np

from benchmarks.common import DATA, Row, Tables
from blockel.arrays import Panel, fit_panel
from blockel.panel import Floats
from study.simulation.generate import generate

FITS = 10_000
NOISE, MOVED = 1e-14, 1e-3
METHODS = ("profile-bel", "naive-el", "gee-wald", "gee-poly", "stable-bel")
DESIGN = DATA | {"family": "bernoulli", "n": 100, "visits": 5}
CELLS = [{"rho": rho, "kappa": kappa} for rho in (0.0, 0.3, 0.6) for kappa in (0.0, 0.3)]
# The paper's intervals: beta1, beta2 and alpha2.
POSITIONS = (0, 1, 4)


def ends(panel: Panel, method: str) -> Floats:
    """NaN where the fit or the search failed."""
    fit = fit_panel(panel, "binomial", corr="ar1", method=method)
    found = np.full((len(POSITIONS), 2), np.nan)
    for row, interval in enumerate(map(fit.interval, POSITIONS) if fit.converged else ()):
        if interval.converged:
            found[row] = interval.lower, interval.upper
    return found


def largest_moves(rep: int) -> list[tuple[float, bool]]:
    """For each method the move, infinite if only one of the two failed; and whether any failed."""
    panel = generate(DESIGN | CELLS[rep % len(CELLS)], rep)
    noise = np.random.default_rng(rep).normal(1.0, NOISE, (2, *panel.linear.shape))
    noisy = replace(panel, linear=panel.linear * noise[0], index=panel.index * noise[1])
    found = []
    for method in METHODS:
        one, other = ends(panel, method), ends(noisy, method)
        differs = (one != other) & ~(np.isnan(one) & np.isnan(other))
        moves = np.nan_to_num(np.abs(one[differs] - other[differs]), nan=np.inf, posinf=np.inf)
        found.append((float(moves.max(initial=0.0)), bool(np.isnan(one).any())))
    return found


def measure() -> Tables:
    with ProcessPoolExecutor(mp_context=get_context("forkserver")) as pool:
        results = np.array(list(pool.map(largest_moves, range(FITS), chunksize=50)))
    rows: list[Row] = [
        {
            "Method": f"`{method}`",
            "Fits": FITS,
            "With a failed search": int(failed.sum()),
            f"With an end that moved by over {MOVED}": int((moves > MOVED).sum()),
            "Largest move": f"{moves.max():.0e}",
        }
        for method, (moves, failed) in zip(METHODS, results.transpose(1, 2, 0), strict=True)
    ]
    return {"rounding": rows}
