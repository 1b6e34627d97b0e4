"""How far the estimate moves when one subject is left out, by one scoring step."""

import numpy as np
import pandas as pd

from blockel.results.named_fit import NamedFit


def influence(model: NamedFit) -> pd.DataFrame:
    """With Cook's distance for clusters (Preisser and Qaqish, 1996), the curves counted in."""
    model.require_inference()
    at = model.panel_fit._subjects
    steps, size = at.deletion_influence, model.panel_fit.edf + at.sample.dimension
    distances = ((steps @ at.information) * steps).sum(axis=1) / (size * at.dispersion)
    changes = steps @ at.to_coefficients
    columns = {"n_rows": np.diff(model.design.panel.starts), "cooks_distance": distances}
    columns |= {f"dfbeta[{model.names[k]}]": changes[:, k] for k in model.free}
    table = pd.DataFrame(columns, model.design.subjects)
    return table.sort_values("cooks_distance", ascending=False, kind="stable")
