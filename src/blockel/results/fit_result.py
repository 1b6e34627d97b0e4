"""The result of `blockel.fit`: the documented front of the other modules here."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from blockel import options
from blockel.arrays import PanelFit
from blockel.design.build import Design
from blockel.display.progress import with_stopwatches
from blockel.display.summary import Summary
from blockel.errors import InputError
from blockel.results import (
    description,
    exporting,
    files,
    likelihood,
    many_columns,
    model_tests,
    named_tables,
    predictions,
)
from blockel.results.answers import contrasts, effects, means, pairs, ratios
from blockel.results.band_tables import Bands
from blockel.results.choice import Piece, by_curve, find_pieces
from blockel.results.coefficients import Coefficients
from blockel.results.front.checks import Checks
from blockel.results.front.columns import Columns
from blockel.results.front.imputations import Imputations
from blockel.results.front.pictures import Pictures
from blockel.results.named_fit import Hypothesis, NamedFit
from blockel.results.storage import saved_fit


@with_stopwatches
class FitResult(Checks, Columns, Imputations, Pictures):
    """A fitted model, as `blockel.fit` returns it.

    Coefficients are on the scale of the data's columns, and in the formula's order with the
    linear part first. An index of one column has no coefficient to estimate.

    Attributes
    ----------
    params, bse : pandas.Series
        The estimates and their robust standard errors.
    direction : pandas.Series
        The weight of each index column (alpha). It has unit length and starts positive, unless
        the curve's shape sets its sign.
    index_range : tuple of float
        The lowest and highest index among the rows used. With several curves, this and
        `direction` are dicts by curve, such as ``fit.direction["si(a, b)"]``. A curve's position,
        or a column in it, is a key too. Without a curve they are empty.
    converged : bool
        If false, intervals, tests and bands raise `FitError`.
    basis_size : int
        The number of B-splines (K).
    rho : float
        The working correlation; for AR(1), at the typical gap `diagnostics["time_unit"]`.
    qic : float
        The quasi-likelihood information criterion. Lower is better.
    n_subjects, n_rows, n_dropped : int
        What was used, and the number of rows that were not.
    notes : list of str
        Every warning about this fit so far.
    formula, family, link, corr, method : str
        The model.
    panel_fit : blockel.arrays.PanelFit
        The same fit in terms of arrays.

    Examples
    --------
    The examples of the methods use this fit too.

    >>> import blockel
    >>> fit = blockel.fit(
    ...     "y ~ trt + base + age + si(period)", blockel.load_example("epil"),
    ...     groups="subject", time="period", family="poisson", method="profile-bel",
    ... )
    >>> fit.n_subjects, fit.n_rows, fit.converged
    (59, 236, True)
    """

    def __init__(self, design: Design, panel_fit: PanelFit, notes: list[str] | None = None) -> None:
        model = self._model = NamedFit(design, panel_fit, [] if notes is None else notes)
        self._coefficients, self._bands = Coefficients(model), Bands(model)
        panel = design.panel
        self.panel_fit, self.notes = panel_fit, model.notes
        self.formula = design.formula.text
        self.family, self.link = model.family.name, model.family.link
        self.corr, self.method = panel_fit.corr, panel_fit.method
        self.n_subjects, self.n_rows = panel.n_subjects, panel.n_rows
        self.n_dropped = design.n_dropped
        self.converged = model.converged
        self.basis_size = int(panel_fit.basis_size)
        self.rho = float(panel_fit.rho)
        if notes is None:
            self.notes += [*design.notes, *panel_fit.named_concerns(design.names).values()]
            self.notes += many_columns.mixed_signs(model)

    @classmethod
    def _from_parts(cls, coefficients: Coefficients, bands: Bands) -> "FitResult":
        model = coefficients.model
        result = cls(model.design, model.panel_fit, model.notes)
        result._model, result._coefficients, result._bands = model, coefficients, bands
        return result

    def __getstate__(self) -> dict[str, Any]:
        """The keys of the first release, so that a pickle names none of this package's parts."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {
            **public,
            "_design": self._model.design,
            "_intervals": self._coefficients.known_intervals,
            "_p_values": self._coefficients.known_p_values,
            "_bands": self._bands.known,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        fit = state["panel_fit"]
        FitResult.__init__(self, state["_design"].upgraded(fit), fit, state["notes"])
        vars(self).update({name: state[name] for name in state if not name.startswith("_")})
        self._coefficients.known_intervals = state["_intervals"]
        self._coefficients.known_p_values = state["_p_values"]
        # The first release had one curve, so its keys name no piece.
        known: Any = {(*key, *Piece())[:7]: band for key, band in state["_bands"].items()}
        self._bands.known = known

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return f"<FitResult {self.formula!r}: {self.family}, {self.corr}, {self.method}{state}>"

    # Each is made anew, so that a caller who changes one leaves the fit alone.
    @property
    def params(self) -> pd.Series:
        return self._model.estimates

    @property
    def direction(self) -> Any:
        return by_curve(self._model.curves, self._model.direction)

    @property
    def index_range(self) -> Any:
        return by_curve(self._model.curves, self._model.index_range)

    @property
    def bse(self) -> pd.Series:
        return self._coefficients.std_errors()

    @property
    def qic(self) -> float:
        return float(self.panel_fit.qic) if self.converged else math.nan

    @property
    def pvalues(self) -> pd.Series:
        """The p-value for each coefficient being zero, from the method's own test.

        An empirical likelihood p-value below 1e-10 is an upper bound; `test` goes further.
        """
        return self._coefficients.p_values()

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted mean of each row used, in the order and with the labels of the data."""
        return self._model.by_row(self.panel_fit.fitted, "mean")

    @property
    def resid(self) -> pd.Series:
        """The response less the fitted mean."""
        residuals = self.panel_fit.panel.response - self.panel_fit.fitted
        return self._model.by_row(residuals, "residual")

    @property
    def diagnostics(self) -> pd.Series:
        """Convergence, the size of the curve, the working covariance and QIC."""
        return description.diagnostics(self._model)

    @property
    def curves(self) -> pd.DataFrame:
        """A row for each curve and group: its subjects, range, smoothness, trend and bend."""
        return description.curve_table(self._model)

    @property
    def dropout(self) -> pd.DataFrame | None:
        """The log odds of staying until the next visit, with 95% Wald intervals, if modelled."""
        staying = description.staying(self._model)
        return staying.table if staying else None

    @property
    def dropout_weights(self) -> pd.Series | None:
        """One over each row's probability of being seen, if dropout is modelled."""
        fit = self.panel_fit.dropout
        return self._model.by_row(fit.weights, "weight") if fit else None

    @property
    def correlation_parameters(self) -> pd.Series:
        """The named numbers of the working correlation."""
        return pd.Series(self.panel_fit.correlation_parameters, dtype=float, name=self.corr)

    @property
    def correlation_matrix(self) -> pd.DataFrame | None:
        """The working correlation of each pair of visits, if it is unstructured."""
        return description.correlation_matrix(self._model)

    def cov_params(self) -> pd.DataFrame:
        """The robust covariance of `params`.

        Examples
        --------
        >>> fit.cov_params().shape
        (3, 3)
        """
        return self._coefficients.covariance()

    def conf_int(self, level: float = 0.95, terms: Sequence[str] | None = None) -> pd.DataFrame:
        """Confidence intervals: profile intervals for the empirical likelihood methods.

        An end that the data do not bound is infinite, or 1 or -1 for an index weight. It
        comes with a warning, and `table` marks it.

        Parameters
        ----------
        level : float
            The coverage.
        terms : list of str, optional
            Only these terms, which saves time in a large model.

        Returns
        -------
        pandas.DataFrame
            Columns `lower` and `upper`.

        Examples
        --------
        >>> fit.conf_int().round(2)
                          lower  upper
        term
        trt[T.progabide]  -0.51   0.14
        base               0.02   0.03
        age                0.00   0.05
        """
        table = self._coefficients.interval_table(self._model.selected(terms), level)
        return table[["lower", "upper"]]

    def table(self, level: float = 0.95, exponentiate: bool = False) -> pd.DataFrame:
        """All that `summary` says about the coefficients, as a data frame.

        Only the estimates are filled in if the fit did not converge. With `exponentiate`, the
        linear part is given as odds, rate or mean ratios, and a column `measure` says which.

        Examples
        --------
        >>> fit.table(exponentiate=True).loc["age", "measure"]
        'rate ratio'
        >>> list(fit.table())
        ['part', 'estimate', 'std_error', 'lower', 'upper', 'p_value', 'lower_open', 'upper_open']
        """
        table = self._coefficients.table(level)
        return ratios.as_ratios(table, self._model.family) if exponentiate else table

    def effects(
        self,
        level: float = 0.95,
        columns: Sequence[str] | None = None,
        *,
        data: Any = None,
        per: str | None = None,
        population: bool = False,
    ) -> pd.DataFrame:
        """What each column does to the mean, in the response's units, averaged over the rows.

        It is a slope for a number, a difference for a 0/1 column, and a difference from the
        reference for each level of a factor. The column changes wherever the formula uses it: in
        transforms, interactions and indices.

        Parameters
        ----------
        level : float
            The coverage.
        columns : list of str, optional
            Only these columns of the data.
        data : data frame, optional
            Other rows to average over, such as those of the treated. They count by their own
            weights and trials.
        per : {"sd", "iqr", "log"}, optional
            Give each slope for a standard deviation or an interquartile range of its column in the
            fit's rows, or for a unit of its natural logarithm. Differences stay as they are.
        population : bool
            Add the error of having sampled the subjects. By default the intervals are for the
            average over these very rows.

        Returns
        -------
        pandas.DataFrame
            Columns `estimate`, `std_error`, `lower`, `upper` and `p_value`.

        Examples
        --------
        >>> fit.effects().index.tolist()
        ['trt[T.progabide]', 'base', 'age', 'period']
        """
        level = options.check_level(level)
        table = effects.effects(self._coefficients, level, columns, data, per, population)
        return many_columns.without_p_values(self._model, table)

    def means(
        self,
        column: str,
        by: str | None = None,
        values: Sequence[Any] | None = None,
        level: float = 0.95,
        *,
        data: Any = None,
        population: bool = False,
    ) -> pd.DataFrame:
        """The adjusted mean: the average over the rows if all had one value of `column`.

        Parameters
        ----------
        column : str
            A column of the data.
        by : str, optional
            A factor, or a number with few values. All rows are also given each of its values.
        values : list, optional
            By default a factor's levels, or 40 points over the middle 98% of a number.
        level, data, population
            As for `effects`.

        Returns
        -------
        pandas.DataFrame
            Columns `group` (with `by`), `value`, `estimate`, `lower`, `upper`,
            `simultaneous_lower` and `simultaneous_upper`, which hold for the whole table at once,
            and `outside`: the share of the rows that then lie beyond a curve's fitted range.

        Examples
        --------
        >>> fit.means("trt")["value"].tolist()
        ['placebo', 'progabide']
        """
        level = options.check_level(level)
        return means.means(self._model, column, by, values, level, data, population)

    def contrast(
        self, weights: Mapping[str, float], level: float = 0.95, exponentiate: bool = False
    ) -> pd.Series:
        """A weighted sum of linear coefficients, with the interval and test of the fit's method.

        Returns
        -------
        pandas.Series
            `estimate`, `std_error`, `lower`, `upper` and `p_value`. With `exponentiate` it is a
            ratio, and the series is named for its kind.

        Examples
        --------
        >>> ratio = fit.contrast({"age": 10}, exponentiate=True)
        >>> ratio.name, round(float(ratio["estimate"]), 1)
        ('rate ratio', 1.3)
        """
        found = contrasts.contrast(self._coefficients, weights, options.check_level(level))
        if any(self._model.position(name) in self._model.untested for name in weights):
            found["p_value"] = math.nan
        if not exponentiate:
            return found
        table = ratios.as_ratios(found.to_frame().T, self._model.family)
        return table.set_index("measure").iloc[0]

    def pairs(
        self,
        factor: str,
        level: float = 0.95,
        adjust: str = "max-t",
        exponentiate: bool = False,
        *,
        data: Any = None,
        by: str | None = None,
    ) -> pd.DataFrame:
        """The difference between each two levels of a factor, on the link scale.

        Where it depends on other columns, it is averaged over the rows, or over those of `data`.

        Parameters
        ----------
        factor : str
            A column of the data.
        level : float
            The chance that all the intervals cover.
        adjust : {"max-t", "bonferroni", "none"}
            "max-t" uses the pairs' correlation. In a balanced design it is Tukey's method.
        exponentiate : bool
            As for `table`.
        by : str, optional
            As for `means`: the differences at each of its values, such as at each visit. They are
            adjusted all together.

        Returns
        -------
        pandas.DataFrame
            The columns of `effects`, adjusted, and `p_unadjusted`.

        Examples
        --------
        >>> fit.pairs("trt").index.tolist()
        ['progabide - placebo']
        """
        adjust = options.choose("adjustment", adjust, options.ADJUSTMENTS)
        level = options.check_level(level)
        table = pairs.pairs(self._coefficients, factor, level, adjust, data, by)
        table = many_columns.without_p_values(self._model, table, str(table.index.names[-1]))
        return ratios.as_ratios(table, self._model.family) if exponentiate else table

    def summary(self, level: float = 0.95, exponentiate: bool = False) -> Summary:
        """The model, its coefficients, tests and warnings, as text or as a table in a notebook.

        With `exponentiate`, the linear part is given as odds, rate or mean ratios.

        Examples
        --------
        >>> "trt[T.progabide]" in str(fit.summary())
        True
        """
        return description.summary(self._coefficients, level, exponentiate)

    def to_dict(self, level: float = 0.95, exponentiate: bool = False) -> dict[str, Any]:
        """What `blockel fit --json` prints. None stands for an open end or a missing number.

        `exponentiate` adds the key `ratios`, and leaves `terms` as they are.

        Examples
        --------
        >>> fit.to_dict()["terms"][1]["term"]
        'base'
        """
        return description.as_dict(self._coefficients, level, exponentiate)

    def test(self, hypothesis: Hypothesis) -> pd.Series:
        """Test values for some of the coefficients, with the others profiled out.

        Parameters
        ----------
        hypothesis : dict, list of str or str
            The value of each term. Names alone are tested against zero. The name of a factor
            stands for all of its coefficients.

        Returns
        -------
        pandas.Series
            `statistic`, `df`, `p_value` and `converged`. The statistic is infinite, and the
            p-value zero, if no weighting of the subjects satisfies the hypothesis.

        Examples
        --------
        >>> round(fit.test("trt")["p_value"], 1)
        0.3
        >>> fit.test({"base": 0.02, "age": 0})["df"]
        2
        """
        self._model.require_test(hypothesis)
        return self._coefficients.test(hypothesis)

    def test_curve(self, shape: str, curve: int | str | None = None, seed: int = 0) -> pd.Series:
        """Test that a curve is "flat", so that its columns do nothing, or "linear".

        With ``by``, the hypothesis is that shape in every group. The p-value comes from 1,999
        random signs for the subjects' scores, so it is at least 0.0005. It is NaN where the index
        has too few values for any other shape.

        Parameters
        ----------
        shape : {"flat", "linear"}
            The hypothesis.
        curve : int or str, optional
            One of several curves, as for `band`.
        seed : int
            The same seed gives the same p-value.

        Returns
        -------
        pandas.Series
            As `test`. `statistic` and `df` are those of the clearest departure that was tried;
            the p-value allows for the search, so it is not their chi-square's.

        Examples
        --------
        >>> fit.test_curve("linear")["p_value"] > 0.05
        True
        """
        return model_tests.curve_test(self._model, shape, curve, seed)

    def curve_tests(self) -> pd.DataFrame:
        """Both kinds of `test_curve`, for every curve.

        Examples
        --------
        >>> fit.curve_tests().index.tolist()
        [('si(period)', 'flat'), ('si(period)', 'linear')]
        """
        return model_tests.curve_tests(self._model)

    def term_tests(self) -> pd.DataFrame:
        """A joint `test` for each term of several coefficients, such as a factor of three levels.

        Examples
        --------
        >>> list(fit.term_tests())
        ['statistic', 'df', 'p_value', 'converged']
        """
        return model_tests.term_tests(self._coefficients)

    def region(
        self, first: str, second: str, level: float = 0.95, points: int = 60
    ) -> pd.DataFrame:
        """The outline of the joint confidence region of two coefficients.

        Returns
        -------
        pandas.DataFrame
            `points` rows in order around the estimate, with a column for each coefficient.
            The last column, `open`, is true where the region goes on: past 16 times the Wald
            radius, or up to the bound of an index weight.

        Examples
        --------
        >>> list(fit.region("base", "age", points=12))
        ['base', 'age', 'open']
        """
        return likelihood.region(self._model, first, second, level, points)

    def profile(self, term: str, level: float = 0.95, points: int = 41) -> pd.DataFrame:
        """The test statistic along values of one coefficient, to a little past its interval.

        Returns
        -------
        pandas.DataFrame
            Columns `value`, `statistic` and `cut_off`. The interval is where the statistic
            is below the cut-off.

        Examples
        --------
        >>> curve = fit.profile("age")
        >>> float(curve["statistic"].min().round(6))
        0.0
        """
        return likelihood.profile(self._coefficients, term, level, points)

    def weights(self, hypothesis: Hypothesis) -> pd.Series:
        """The empirical likelihood weights that make a hypothesis fit the data.

        At the estimate all are equal. Those that move most belong to the subjects (for
        naive-el, the rows) on which the test of `hypothesis` rests. They sum to one.

        Examples
        --------
        >>> weights = fit.weights("trt")
        >>> weights.index.name, round(float(weights.sum()), 6)
        ('subject', 1.0)
        """
        return likelihood.weights(self._model, hypothesis)

    def band(
        self,
        level: float = 0.95,
        resamples: int = 200,
        seed: int = 0,
        at: str = "zero",
        *,
        curve: int | str | None = None,
        group: Any = None,
        minus: Any = None,
    ) -> pd.DataFrame:
        """The curve eta with confidence bands, from a bootstrap of subjects.

        Parameters
        ----------
        level : float
            The coverage.
        resamples : int
            The number of refits.
        seed : int
            The same seed gives the same band.
        at : {"zero", "mean"}
            Where the linear columns are held. At zero the curve is eta itself. At their means
            it has the same shape, and a narrower band if zero lies far from the data.
            Of several curves, this moves only the one that carries the intercept.
        curve : int or str, optional
            One of several curves: its position, its label, or a column in it.
        group : optional
            One level of a curve's ``by``.
        minus : optional
            Another level. The band is then for the difference of the two groups' curves, over
            the range where both have rows.

        Returns
        -------
        pandas.DataFrame
            200 rows across the range of the index, with the columns `index`, `estimate`,
            `lower` and `upper` (pointwise), `simultaneous_lower` and `simultaneous_upper`.
            ``attrs["failed"]`` counts the resamples that did not converge, and ``attrs["covers"]``
            says what the band is for. If several curves or groups are left to choose from, all are
            given, after columns `curve` and `group`.

        Examples
        --------
        >>> band = fit.band(seed=1)
        >>> band["index"].agg(["min", "max"]).tolist()
        [1.0, 4.0]
        """
        pieces = find_pieces(self._model.curves, curve, group, minus)
        return self._bands.table(level, resamples, seed, at, pieces)

    def predict(
        self,
        data: Any = None,
        kind: str = "mean",
        *,
        curve: int | str | None = None,
        interval: bool | str = False,
        level: float = 0.95,
        history: Any = None,
    ) -> Any:
        """Predict for new rows, or for those used in the fit.

        Outside `index_range`, or its group's range, a curve is held at its nearest end, with a
        warning. A row that lacks a predictor gets NaN. A level that the fit has not seen is an
        error. For binomial counts, the mean is the probability of success.

        Parameters
        ----------
        data : pandas or polars data frame, or Arrow table, optional
            Needs only the columns on the right of the formula.
        kind : {"mean", "link", "index"}
            The marginal mean, the same on the link scale, or the value of the index.
        curve : int or str, optional
            Whose index, as for `band`.
        interval : bool or {"confidence", "prediction"}
            True or "confidence" adds an interval for the mean. "prediction" adds one for a new
            response: for binomial counts, the share of successes in the row's own trials.
        level : float
            Its coverage.
        history : data frame, optional
            Rows with responses, subjects and times. A subject's earlier ones move its estimate and
            narrow its prediction interval. Without any, it counts as a new subject.

        Returns
        -------
        pandas.Series
            Or a data frame: of the indices of several curves, or of `estimate`, `lower`, `upper`.

        Examples
        --------
        >>> import pandas as pd
        >>> new = pd.DataFrame(dict(trt=["placebo", "progabide"], base=30, age=28, period=4))
        >>> fit.predict(new).round().tolist()
        [6.0, 5.0]
        """
        if isinstance(interval, str):
            interval = options.choose("interval", interval, options.INTERVALS)
        if interval == "prediction":
            from blockel.results import response_ranges  # It loads scipy.stats, which is slow.

            if str(kind).lower() != "mean" or curve is not None:
                raise InputError(
                    "A prediction interval is for the response: leave out kind and curve."
                )
            return response_ranges.predict(self._model, data, history, options.check_level(level))
        if history is not None:
            raise InputError('history= needs interval="prediction".')
        coverage = options.check_level(level) if interval else None
        return predictions.predict(self._model, data, kind, curve, coverage)

    def export(
        self,
        path: str | os.PathLike[str],
        what: str = "coefficients",
        level: float = 0.95,
        **arguments: Any,
    ) -> None:
        """Write one of the fit's tables as .tex, .md, .csv or .xlsx, as `blockel.export` does.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format.
        what : str
            "coefficients", "effects", "means", "pairs", "joint", "joint-means", "shares",
            "curve-tests", "term-tests", "checks", "residuals", "correlation" or "influence".
        level : float
            The coverage of the intervals.
        **arguments
            For the method that makes the table, such as ``exponentiate=True`` or ``factor="arm"``.

        Examples
        --------
        >>> fit.export("ratios.tex", exponentiate=True)
        >>> fit.export("pairs.xlsx", "pairs", factor="trt")
        """
        files.check_target(path, exporting.SUFFIXES)
        exporting.export(named_tables.find(self, what, level, arguments), path, level=level)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as a file of plain data, which `blockel.load` opens.

        The file holds the rows that were fitted: the model's columns, the times, and the labels
        of rows and subjects. Share it only with those who may see the data. A warning says so if
        the formula will open only with ``trust=True``.

        Examples
        --------
        >>> fit.save("epil.blockel")
        """
        saved_fit.write(path, self._coefficients, self._bands)
