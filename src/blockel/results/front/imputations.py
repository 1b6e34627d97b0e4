"""What a fit says of the values that it imputed."""

from typing import TYPE_CHECKING

import pandas as pd

from blockel.results import imputed
from blockel.results.front.pictures import readable
from blockel.results.named_fit import NamedFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Imputations:
    _model: NamedFit

    @property
    def imputed(self) -> pd.DataFrame | None:
        """A row for each column that was imputed, or None if the fit is not pooled.

        It counts the `observed`, `missing` and `censored` values, by `unit`: by row, or by subject
        for a column that is fixed within subjects. `error` is the standard deviation of one
        measurement.
        """
        return imputed.table(self._model) if self._model.design.imputed else None

    @property
    def missing_information(self) -> pd.Series:
        """For each coefficient, about the share of its variance that the uncertain cells cause."""
        return imputed.missing_information(self._model)

    def plot_imputed(self) -> "Figure":
        """Draw each imputed column's draws beside its observed values.

        They need not look alike: values that go missing at high responses, for one, differ.
        """
        from blockel.display.imputed_plots import draw_imputed

        return readable(draw_imputed(imputed.require(self._model).columns))
