"""The joint statistic at the true value against its chi-square limit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from study.figures import style
from study.labels import display_name
from study.provenance import PathLike

_COLUMNS = ["design", "family", "n", "method", "corr", "joint_p", "joint_df"]
_HIGHEST = 30.0


def draw(config: Mapping[str, Any], output: PathLike, replications: PathLike) -> None:
    """One column for each family; rows for the comparison's n and for the largest."""
    table = pd.read_csv(replications, usecols=_COLUMNS).query("design == 'rates'")
    table = style.main_correlation(table).dropna(subset="joint_p")
    present = sorted(table["n"].unique())
    nearest = sorted(present, key=lambda n: abs(n - config["comparison"]["n"]))[:1]
    sizes, families = sorted({*nearest, *present[-1:]}), style.ordered_families(table)
    height = 0.7 + 1.55 * len(sizes)
    with style.panels(output, len(sizes), len(families), height, sharex=True, sharey=True) as grid:
        for (row, column), axes in np.ndenumerate(grid):
            panel = table[(table["n"] == sizes[row]) & (table["family"] == families[column])]
            df = int(table["joint_df"].max())
            for method in style.ordered_methods(panel):
                # Through the p-value, a method with its own cut-off lands on the same scale.
                observed = np.sort(chi2.isf(panel.loc[panel["method"] == method, "joint_p"], df))
                limit = chi2.ppf((np.arange(len(observed)) + 0.5) / len(observed), df)
                axes.plot(
                    limit,
                    np.minimum(observed, _HIGHEST),
                    style.marker(method),
                    color=style.colour(method),
                    markersize=2,
                    label=display_name(method),
                )
            axes.axline((0, 0), slope=1, **style.GUIDE)
            axes.axhline(chi2.ppf(config["level"], df), linestyle=":", **style.GUIDE)
            axes.set_ylim(0, _HIGHEST + 1)
            axes.set_title(f"{display_name(families[column])}, $n = {sizes[row]}$")
            axes.set_xlabel(rf"$\chi^2_{{{df}}}$ quantile" if row == len(sizes) - 1 else "")
            axes.set_ylabel("" if column else "Statistic")
