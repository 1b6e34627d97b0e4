"""The verdicts on a fit's assumptions, and the tables behind `plot_checks`."""

import pandas as pd

from blockel.results.checks import influence, lags, residuals, verdicts
from blockel.results.named_fit import NamedFit


class Checks:
    _model: NamedFit

    @property
    def resid_pearson(self) -> pd.Series:
        """`resid` over the root of the working variance, without the dispersion."""
        return self._model.by_row(residuals.pearson(self._model.copies[0]), "pearson")

    def checks(self) -> pd.DataFrame:
        """What the data say of each assumption that they can check.

        Returns
        -------
        pandas.DataFrame
            Indexed by `check`. The `verdict` is "ok", "note" or "warning", the `p_value` is NaN
            where there is no test, and `meaning` says what follows for the results.

        Examples
        --------
        >>> fit.checks().loc["convergence", "verdict"]
        'ok'
        """
        return verdicts.checks(self._model)

    def binned_residuals(self) -> pd.DataFrame:
        """The mean Pearson residual in bins of the fitted mean, and of each index.

        Returns
        -------
        pandas.DataFrame
            Indexed by what the bins are `against`, and by `bin`. The columns are the bin's mean
            `value`, its `n_rows`, its `observed` and `fitted` mean response, its mean `residual`,
            and a `std_error` of that which allows for repeated subjects.

        Examples
        --------
        >>> fit.binned_residuals().loc["si(period)", "n_rows"].tolist()
        [59, 59, 59, 59]
        """
        return residuals.binned(self._model.copies[0])

    def correlation_by_lag(self) -> pd.DataFrame:
        """The correlation of a subject's Pearson residuals, beside the working correlation.

        More than 25 different lags are put in 12 bins. Without `time`, one row has all pairs.

        Returns
        -------
        pandas.DataFrame
            Columns `lag` (the mean), `shortest`, `longest`, `n_pairs`, `observed`, its
            `std_error`, and `working`.

        Examples
        --------
        >>> fit.correlation_by_lag()["n_pairs"].tolist()
        [177, 118, 59]
        """
        return lags.correlation_by_lag(self._model.copies[0])

    def influence(self) -> pd.DataFrame:
        """How the fit changes without each subject, the most influential first.

        It takes one step from the estimate, and holds the smoothness and the working covariance.
        So refit without a subject before you report what it does.

        Returns
        -------
        pandas.DataFrame
            Indexed by subject, with `n_rows`, `cooks_distance`, and for each coefficient
            `dfbeta[term]`: its estimate less that without the subject.

        Examples
        --------
        >>> list(fit.influence())[:3]
        ['n_rows', 'cooks_distance', 'dfbeta[trt[T.progabide]]']
        """
        return influence.influence(self._model.copies[0])
