"""The time effect in the epilepsy trial."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from study.figures import style
from study.labels import display_name
from study.provenance import PathLike

_OVERLAY = "gee-poly"


def draw(config: Mapping[str, Any], output: PathLike, curves: PathLike) -> None:
    """One panel for each method that has a band, with the quadratic fit over it."""
    table = pd.read_csv(curves)
    methods = style.ordered_methods(table.dropna(subset="lower"))
    overlay = table[table["method"] == _OVERLAY]
    with style.panels(output, 1, len(methods), 2.5, sharey=True) as grid:
        for method, axes in zip(methods, grid.flat, strict=True):
            curve = table[table["method"] == method]
            style.draw_band(axes, curve, "period", method)
            for name, line, dashes in ((method, curve, "-"), (_OVERLAY, overlay, "--")):
                colour = "black" if name == _OVERLAY else style.colour(name)
                label = display_name(name) if len(line) else None
                axes.plot(line["period"], line["estimate"], dashes, color=colour, label=label)
            axes.xaxis.get_major_locator().set_params(integer=True)
            axes.set_xlabel("Period")
            axes.set_ylabel(r"$\hat\eta$ (log seizures)" if method == methods[0] else "")
