"""What a fit says of many columns: together, by share and by lag."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from blockel import options
from blockel.results import many_columns
from blockel.results.answers import joint
from blockel.results.coefficients import Coefficients
from blockel.results.front.pictures import readable
from blockel.results.named_fit import NamedFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Columns:
    _model: NamedFit
    _coefficients: Coefficients

    @property
    def selected(self) -> list[str]:
        """The candidates of ``select(...)`` that stayed, in the formula's order."""
        selection = self._model.design.selection
        return selection.selected if selection else []

    def joint_effect(
        self,
        columns: Sequence[str] | None = None,
        quantiles: tuple[float, float] = joint.QUARTILES,
        *,
        shift: float | None = None,
        level: float = 0.95,
        data: Any = None,
        population: bool = False,
    ) -> pd.Series:
        """The change in the mean response when columns move together, averaged over the rows.

        Beyond its range, a curve is continued as a straight line. A shrunk index is first freed of
        its shrinkage, which would bias the effect toward zero. So this need not be the difference
        of two predictions.

        Parameters
        ----------
        columns : list of str, optional
            By default those of the index. A column stands for its lags too.
        quantiles : pair of float
            Each column goes from the first of its own quantiles to the second.
        shift : float, optional
            Each column rises by this much instead. Over lags, that is the cumulative effect.
        level, data, population
            As for `effects`.

        Returns
        -------
        pandas.Series
            `estimate`, `std_error`, `lower`, `upper` and `p_value`.

        Examples
        --------
        >>> fit.joint_effect(["base", "age"])[["estimate", "lower", "upper"]].round().tolist()
        [5.0, 4.0, 7.0]
        """
        level = options.check_level(level)
        return joint.joint_effect(self._model, columns, quantiles, shift, level, data, population)

    def joint_means(
        self,
        columns: Sequence[str] | None = None,
        quantiles: Sequence[float] | None = None,
        *,
        level: float = 0.95,
        data: Any = None,
        population: bool = False,
    ) -> pd.DataFrame:
        """The mean response with all those columns at each quantile, by default 0.05 to 0.95.

        The table is as that of `means`, with `quantile` in place of `value`.
        """
        level = options.check_level(level)
        return joint.joint_means(self._model, columns, quantiles, level, data, population)

    def shares(self) -> pd.DataFrame:
        """Each column's part in a shrunk or sign-constrained index, and how stable it is.

        Returns
        -------
        pandas.DataFrame
            `weight`, and `share`: the size of the weight times the column's standard deviation, as
            a share of all. Of 200 resamples of subjects, 90% have a share from `share_low` to
            `share_high`, and `kept` is the fraction that keep the column. These describe
            stability, and are no confidence intervals.
        """
        return many_columns.shares(self._model)

    def plot_joint(
        self,
        columns: Sequence[str] | None = None,
        level: float = 0.95,
        ax: "Axes | None" = None,
        *,
        data: Any = None,
        population: bool = False,
    ) -> "Figure":
        """Draw `joint_means`: the mean response as the columns rise together.

        Examples
        --------
        >>> fit.plot_joint(["base", "age"]).axes[0].get_xlabel()
        'quantile of every column'
        """
        from blockel.results import figures

        table = self.joint_means(columns, level=level, data=data, population=population)
        return readable(figures.joint(self._model, table, level, ax), ax)

    def plot_shares(self, ax: "Axes | None" = None) -> "Figure":
        """Draw `shares`, the largest on top."""
        from blockel.display.column_plots import draw_shares

        return readable(draw_shares(self.shares(), ax), ax)

    def plot_lags(self, level: float = 0.95, ax: "Axes | None" = None) -> "Figure":
        """Draw the weights of ``si(lags(...))`` by lag, with their pointwise band."""
        from blockel.display.column_plots import draw_lags

        return readable(
            draw_lags(many_columns.lag_weights(self._coefficients, level), level, ax), ax
        )
