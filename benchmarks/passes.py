"""One pass over the data, beside the time that its arithmetic alone would take."""

from functools import partial

import numpy as np

from benchmarks.common import BASIS_SIZE, DATA, Row, Tables, seconds
from blockel.arrays import fit_panel
from blockel.estimation.families import get_family
from blockel.estimation.passes import NOTHING
from blockel.estimation.sample import Sample
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import allocate
from blockel.kernels.sweep import sweep
from study.simulation.generate import generate


def operations(p: int, q: int, corr: str) -> int:
    """Floating-point operations for one row of a full Poisson pass, a multiply-add being two."""
    rest = p + q  # The design beside the basis, with the residual.
    index, spline, mean = 2 * q * (q + 1) + 2 * p, 44, 45
    inverse = {"independence": 0, "ar1": 5 * rest + 36, "exchangeable": 4 * rest + 8}[corr]
    return index + spline + mean + rest + inverse + rest * (rest + 1) + 8 * rest + 36


def measure() -> Tables:
    matrix = np.ones((1500, 1500))
    peak = 2 * len(matrix) ** 3 / seconds(lambda: matrix @ matrix.T.copy())
    rows: list[Row] = []
    panel = generate(DATA | {"n": 2000, "visits": 5}, 0)
    for corr in ("independence", "ar1", "exchangeable"):
        estimate = fit_panel(panel, "poisson", None, corr, "profile-bel", BASIS_SIZE).estimate
        at = Linearisation(Sample.from_panel(panel, get_family("poisson")), estimate)
        model = at.model._replace(pair_moments=True, excess_moments=True)
        one = partial(sweep, at.rows, model, estimate.state, allocate(at.rows, model))
        full, score = (
            seconds(partial(one, flag, NOTHING, NOTHING), 200) / panel.n_rows * 1e9
            for flag in (True, False)
        )
        count = operations(3, 3, corr)
        times = {"Pass (ns/row)": full, "Score only": score}
        limit = {"Operations": count, "Limit (ns/row)": count / peak * 1e9}
        rows.append({"Correlation": corr, **times, **limit})
    return {"passes": rows}
