"""The differences between groups' curves, as the command prints them."""

import textwrap
from typing import Any, NamedTuple

import pandas as pd

from blockel.display.differences import describe_difference
from blockel.display.summary import WIDTH
from blockel.results.choice import find_pieces
from blockel.results.description import plain_level
from blockel.results.fit_result import FitResult
from blockel.wording import printable


class Difference(NamedTuple):
    curve: str
    group: Any
    minus: Any
    level: float
    band: pd.DataFrame

    def as_dict(self) -> dict[str, Any]:
        groups = {"group": plain_level(self.group), "minus": plain_level(self.minus)}
        return {"curve": self.curve, **groups, "band": self.band.to_dict("list")}

    def as_text(self) -> str:
        name = f"{self.group} minus {self.minus} in {self.curve}"
        return textwrap.fill(printable(describe_difference(name, self.band, self.level)), WIDTH)


def compare(
    fit: FitResult, level: float, resamples: int, seed: int, curve: Any, minus: Any
) -> list[Difference]:
    """Each group less the level `minus`. Without one, this only checks the choice of curve."""
    curves, found = fit._model.curves, []
    if curve is None and minus is None:
        return []
    for piece in find_pieces(curves, curve, None, minus):
        if piece.minus is not None and fit.converged:
            own = curves[piece.curve]
            band = fit._bands.one(level, resamples, seed, "zero", piece)
            groups = own.levels[piece.group], own.levels[piece.minus]
            found.append(Difference(own.label, *groups, level, band))
    return found
