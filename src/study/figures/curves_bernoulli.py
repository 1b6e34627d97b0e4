"""Representative fits for binary outcomes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from study.figures.curves import draw_fits
from study.provenance import PathLike


def draw(config: Mapping[str, Any], output: PathLike, representative: PathLike) -> None:
    """One column for each configured cell of that kind."""
    draw_fits(pd.read_csv(representative).query("family == 'bernoulli'"), output)
