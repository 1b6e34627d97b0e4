"""How thin the data are at the ends of the index, where the theory assumes that they are not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from study.provenance import PathLike
from study.simulation.generate import generate, truth
from study.simulation.measures import mean
from study.simulation.plan import data_settings

REPLICATIONS = 100
# The two ends together, as a share of the range of the index.
OUTER_SHARE = 0.2
# The comparison's number of subjects is multiplied by each of these.
GROWTH = (1, 16)


def write_index_tails(config: Mapping[str, Any], output: PathLike) -> None:
    """Write the share of rows in the outer part of the index's range, for two sample sizes."""
    setting, rows = config["comparison"], []
    for growth in GROWTH:
        n = growth * setting["n"]
        cell = {"family": "gaussian", "n": n, "rho": setting["rho"], "kappa": setting["kappa"]}
        data = data_settings(dict(config), {}, cell)
        alpha = truth(data).alpha
        indices = (generate(data, rep).index @ alpha for rep in range(REPLICATIONS))
        rows.append((n, "outer_rows", *mean(np.array([outer_share(u) for u in indices]))))
        rows.append((n, "outer_range", OUTER_SHARE, np.nan))
    pd.DataFrame(rows, columns=["n", "measure", "value", "mcse"]).to_csv(output, index=False)


def outer_share(index: np.ndarray) -> float:
    """The share of values that lie in the outer `OUTER_SHARE` of their range."""
    rescaled = (index - index.min()) / np.ptp(index)
    return float(np.mean(np.abs(rescaled - 0.5) > (1 - OUTER_SHARE) / 2))
