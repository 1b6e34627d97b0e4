"""The result of `blockel.fit`."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from blockel import options
from blockel.arrays import Interval, PanelFit
from blockel.design.build import Design
from blockel.design.separation import note_extreme_fit
from blockel.errors import FitError, InputError
from blockel.estimation.families import get_family
from blockel.progress import progress_bar, tracked
from blockel.summary import Summary
from blockel.wording import counted, listing, quote, suggest, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Hypothesis = Mapping[str, float] | Sequence[str] | str
BAND_COLUMNS = ("index", "estimate", "lower", "upper", "simultaneous_lower", "simultaneous_upper")
# How far a profile curve goes past each end of the interval, as a share of that end's distance.
PROFILE_MARGIN = 0.4
# In standard errors from the estimate: where a p-value may first prove negligible.
FIRST_STOP = 10.0
# With more coefficients, all the profile intervals together take minutes.
MANY_TERMS = 60


class FitResult:
    """A fitted model, as `blockel.fit` returns it.

    Coefficients are on the scale of the data's columns, and in the formula's order with the
    linear part first. An index of one column has no coefficient to estimate.

    Attributes
    ----------
    params, bse : pandas.Series
        The estimates and their robust standard errors.
    direction : pandas.Series
        The weight of each index column (alpha). It has unit length and starts positive.
    index_range : tuple of float
        The lowest and highest index among the rows used.
    converged : bool
        If false, intervals, tests and bands raise `FitError`.
    basis_size : int
        The number of B-splines (K).
    rho : float
        The working correlation; for AR(1), at the typical gap `diagnostics["time_unit"]`.
    qic : float
        The quasi-likelihood information criterion. Lower is better.
    n_subjects, n_rows, n_dropped : int
        What was used, and the number of incomplete rows.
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

    def __init__(self, design: Design, panel_fit: PanelFit) -> None:
        self._design = design
        self.panel_fit = panel_fit
        panel = design.panel
        self._n_linear = panel.linear.shape[1]
        names = pd.Index(design.names, name="term")
        self._terms = names if panel.index.shape[1] > 1 else names[:-1]
        self._family = get_family(panel_fit.family, panel_fit.link)
        self._intervals: dict[tuple[int, float], Interval] = {}
        self._p_values: dict[int, float] = {}
        self._bands: dict[tuple[float, int, int, str], pd.DataFrame] = {}

        self.formula = design.formula.text
        self.family, self.link = self._family.name, self._family.link
        self.corr, self.method = panel_fit.corr, panel_fit.method
        self.n_subjects, self.n_rows = panel.n_subjects, panel.n_rows
        self.n_dropped = design.n_dropped
        self.converged = bool(panel_fit.converged)
        self.basis_size = int(panel_fit.basis_size)
        self.rho = float(panel_fit.rho)
        self.index_range = (float(panel_fit.index_range[0]), float(panel_fit.index_range[1]))
        estimates = pd.Series(panel_fit.coefficients, names, name="estimate", copy=True)
        self.params = estimates.iloc[: len(self._terms)].copy()
        self.direction = estimates.iloc[self._n_linear :].rename("weight")
        extreme = note_extreme_fit(
            panel, self._family, panel_fit.fitted, panel_fit.coefficients, design.names
        )
        self.notes = [*design.notes, *panel_fit.notes, *extreme]

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return f"<FitResult {self.formula!r}: {self.family}, {self.corr}, {self.method}{state}>"

    @property
    def bse(self) -> pd.Series:
        errors = self.panel_fit.std_errors[: len(self._terms)] if self.converged else np.nan
        return pd.Series(errors, self._terms, dtype=float, name="std_error", copy=True)

    @property
    def qic(self) -> float:
        return float(self.panel_fit.qic) if self.converged else math.nan

    @property
    def pvalues(self) -> pd.Series:
        """The p-value for each coefficient being zero, from the method's own test.

        An empirical likelihood p-value below 1e-10 is an upper bound; `test` goes further.
        """
        values = [self._p_value(position) for position in tracked(range(len(self._terms)), "Tests")]
        return pd.Series(values, self._terms, dtype=float, name="p_value")

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted mean of each row used, in the order and with the labels of the data."""
        return self._by_row(self.panel_fit.fitted, "mean")

    @property
    def resid(self) -> pd.Series:
        """The response less the fitted mean."""
        return self._by_row(self._design.panel.response - self.panel_fit.fitted, "residual")

    @property
    def diagnostics(self) -> pd.Series:
        """Convergence, the size of the curve, the working covariance and QIC."""
        fit = self.panel_fit
        names = ("edf", "penalty", "rho", "time_unit", "dispersion", "overdispersion")
        values = {
            "converged": self.converged,
            "iterations": int(fit.iterations),
            "basis_size": self.basis_size,
            **{name: float(getattr(fit, name)) for name in names},
            "qic": self.qic,
        }
        return pd.Series(values, dtype=object, name="diagnostics")

    def cov_params(self) -> pd.DataFrame:
        """The robust covariance of `params`.

        Examples
        --------
        >>> fit.cov_params().shape
        (3, 3)
        """
        self._require_inference()
        size = len(self._terms)
        matrix = self.panel_fit.covariance[:size, :size]
        return pd.DataFrame(matrix, self._terms, self._terms, copy=True)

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
        positions = range(len(self._terms)) if terms is None else list(self._hypothesis(terms))
        return self._interval_table(positions, level)[["lower", "upper"]]

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """All that `summary` says about the coefficients, as a data frame.

        Only the estimates are filled in if the fit did not converge.

        Examples
        --------
        >>> list(fit.table())
        ['part', 'estimate', 'std_error', 'lower', 'upper', 'p_value', 'lower_open', 'upper_open']
        """
        level = options.check_level(level)
        positions = range(len(self._terms))
        parts = ["linear" if position < self._n_linear else "index" for position in positions]
        table = pd.DataFrame({"part": parts, "estimate": self.params, "std_error": self.bse})
        if not self.converged:
            blank = dict.fromkeys(("lower", "upper", "p_value"), np.nan)
            return table.assign(**blank, lower_open=False, upper_open=False)
        if self.panel_fit.likelihood_based and len(positions) > MANY_TERMS and not self._p_values:
            warn(
                f"Profiling {len(positions)} coefficients may take a long time. The gee-wald "
                "method is quick, and so is conf_int(terms=[...]) for a few of them."
            )
        for position in tracked(positions, "Intervals"):  # Together, since they share set-up.
            self._interval(position, level)
            self._p_value(position)
        table = table.join(self._interval_table(positions, level))
        table.insert(5, "p_value", self.pvalues)
        return table

    def summary(self, level: float = 0.95) -> Summary:
        """The model, its coefficients and its warnings, as text or as a table in a notebook.

        Examples
        --------
        >>> "trt[T.progabide]" in str(fit.summary())
        True
        """
        table = self.table(level)
        return Summary.of(self, self._design, table, level)

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        """What `blockel fit --json` prints. None stands for an open end or a missing number.

        Examples
        --------
        >>> fit.to_dict()["terms"][1]["term"]
        'base'
        """

        def plain(record: Mapping[Any, Any]) -> dict[str, Any]:
            return {
                key: None if isinstance(value, float) and not math.isfinite(value) else value
                for key, value in record.items()
            }

        terms = [plain(row) for row in self.table(level).reset_index().to_dict("records")]
        names = ("formula", "family", "link", "corr", "method", "n_subjects", "n_rows", "n_dropped")
        return {
            **{name: getattr(self, name) for name in names},
            "event": self._design.event,
            "level": level,
            **plain(self.diagnostics.to_dict()),
            "terms": terms,
            "direction": plain(self.direction.to_dict()),
            "index_range": list(self.index_range),
            "warnings": list(self.notes),
        }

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
        values = self._hypothesis(hypothesis)
        outcome = self.panel_fit.test(values)
        if not outcome.converged:
            names = listing(self._terms[list(values)])
            self._note(f"The test of {names} did not converge; its p-value may be too small.")
        fields = {
            "statistic": float(outcome.statistic),
            "df": int(outcome.df),
            "p_value": float(outcome.p_value),
            "converged": bool(outcome.converged),
        }
        return pd.Series(fields, dtype=object, name="test")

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
        from blockel.regions import outline

        pair = (self._position(first), self._position(second))
        if pair[0] == pair[1]:
            raise InputError("A joint region needs two different terms.")
        level, points = options.check_level(level), options.check_count("points", points, 4, 10_000)
        ends, is_open = outline(self.panel_fit, pair, level, points)
        region = pd.DataFrame(ends, columns=list(self._terms[list(pair)]))
        region.insert(2, "open", is_open, allow_duplicates=True)
        return region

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
        position = self._position(term)
        points = options.check_count("points", points, 3, 10_000)
        estimate, error = self.params.iloc[position], self.bse.iloc[position]
        ends = self._interval_table([position], level).iloc[0][["lower", "upper"]].to_numpy(float)
        reach = np.where(np.isfinite(ends), np.abs(ends - estimate), 5 * error)
        low, high = estimate + np.array([-1, 1]) * (1 + PROFILE_MARGIN) * reach
        if position >= self._n_linear:
            low, high = min(estimate, max(low, -1.0)), max(estimate, min(high, 1.0))
        below = np.linspace(low, estimate, points // 2, endpoint=False)
        values = np.concatenate((below, np.linspace(estimate, high, points - len(below))))
        statistics = [
            self.panel_fit.test({position: value}).statistic
            for value in tracked(values.tolist(), "Profile")
        ]
        cut_off = self.panel_fit.critical_value([position], level)
        return pd.DataFrame({"value": values, "statistic": statistics, "cut_off": cut_off})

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
        if not self.panel_fit.likelihood_based:
            raise InputError(f"{self.method} is not an empirical likelihood: it has no weights.")
        weights = self.panel_fit.weights(self._hypothesis(hypothesis))
        if np.isnan(weights).any():
            raise FitError("No weights satisfy this hypothesis: its statistic is infinite.")
        if self.method == "naive-el":
            return self._by_row(weights, "weight")
        return pd.Series(weights, self._design.subjects, name="weight")

    def band(
        self, level: float = 0.95, resamples: int = 200, seed: int = 0, at: str = "zero"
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

        Returns
        -------
        pandas.DataFrame
            200 rows across the range of the index, with the columns `index`, `estimate`,
            `lower` and `upper` (pointwise), `simultaneous_lower` and `simultaneous_upper`.
            ``attrs["failed"]`` counts the resamples that did not converge.

        Examples
        --------
        >>> band = fit.band(seed=1)
        >>> band["index"].agg(["min", "max"]).tolist()
        [1.0, 4.0]
        """
        self._require_inference()
        at = options.choose("value of at", at, ("zero", "mean"))
        key = (*options.check_band(level, resamples, seed), at)
        if key not in self._bands:
            linear = self._design.panel.linear.mean(axis=0) if at == "mean" else None
            with progress_bar(resamples, "Bootstrap") as advance:
                band = self.panel_fit.band(*key[:3], progress=advance, linear=linear)
            table = pd.DataFrame({column: getattr(band, column) for column in BAND_COLUMNS})
            table.attrs.update(resamples=resamples, failed=int(band.failed))
            if band.failed:
                self._note(
                    f"{band.failed:,} of {resamples:,} bootstrap resamples did not converge. "
                    "The bands come from the others."
                )
            self._bands[key] = table
        return self._bands[key].copy()

    def predict(self, data: pd.DataFrame | None = None, kind: str = "mean") -> pd.Series:
        """Predict for new rows, or for those used in the fit.

        Outside `index_range` the curve is held at its nearest end, with a warning. A row that
        lacks a predictor gets NaN. A factor level that the fit has not seen is an error.

        Parameters
        ----------
        data : pandas.DataFrame, optional
            Needs only the columns on the right of the formula.
        kind : {"mean", "link", "index"}
            The marginal mean, the same on the link scale, or the value of the index.

        Examples
        --------
        >>> import pandas as pd
        >>> new = pd.DataFrame(dict(trt=["placebo", "progabide"], base=30, age=28, period=4))
        >>> fit.predict(new).round().tolist()
        [6.0, 5.0]
        """
        kind = options.choose("kind of prediction", kind, ("mean", "link", "index"))
        if data is None:
            return self._by_row(self._evaluate(self._design.panel, kind), kind)
        labels, complete, predictors = self._design.encode(data)
        values = np.full(len(labels), np.nan)
        if predictors is not None:
            values[complete] = self._evaluate(predictors, kind)
            low, high = self.index_range
            distance = np.abs(self._evaluate(predictors, "index") - (low + high) / 2)
            outside = int((distance > (high - low) * (0.5 + 1e-9)).sum())
            if outside and kind != "index":
                warn(
                    f"The index is outside the fitted range, {low:.4g} to {high:.4g}, in "
                    f"{counted(outside, 'row')}. The curve is held at its nearest end there."
                )
        return pd.Series(values, labels, name=kind)

    def plot(
        self,
        level: float = 0.95,
        resamples: int = 200,
        seed: int = 0,
        at: str = "mean",
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the curve with the bands of `band`, over a rug of the data's index values.

        The linear columns are held at their means, unless `at` is "zero". Like the other plots
        it draws on `ax`, or else on a new figure, and returns the figure.

        Examples
        --------
        >>> fit.plot().savefig("curve.pdf")
        """
        from blockel import plots

        return plots.draw_curve(self, level, resamples, seed, at, ax)

    def plot_profile(
        self, terms: Sequence[str] | None = None, level: float = 0.95, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw `profile` for some terms, or for all. With `ax`, name one term.

        Examples
        --------
        >>> len(fit.plot_profile().axes)
        3
        """
        from blockel import plots

        chosen = self._terms if terms is None else self._terms[list(self._hypothesis(terms))]
        if len(chosen) == 0:
            raise InputError("The model has no coefficients to profile.")
        if ax is not None and len(chosen) > 1:
            raise InputError(f"One axes holds one profile. Choose from {listing(chosen)}.")
        return plots.draw_profiles(self, list(chosen), level, ax)

    def plot_region(
        self, first: str, second: str, level: float = 0.95, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw `region`, with the Wald ellipse for comparison.

        Examples
        --------
        >>> fit.plot_region("base", "age").axes[0].get_xlabel()
        'base'
        """
        from blockel import plots

        return plots.draw_region(self, first, second, level, ax)

    def plot_weights(self, hypothesis: Hypothesis, ax: "Axes | None" = None) -> "Figure":
        """Draw `weights` in order of size, and name the most extreme subjects.

        Examples
        --------
        >>> fit.plot_weights("trt").axes[0].get_title()
        'Weights under trt[T.progabide] = 0'
        """
        from blockel import plots

        values = {self._terms[at]: value for at, value in self._hypothesis(hypothesis).items()}
        return plots.draw_weights(self, values, ax)

    def report(
        self, path: str | os.PathLike[str], level: float = 0.95, resamples: int = 200, seed: int = 0
    ) -> None:
        """Write one self-contained HTML page with the tables, plots, warnings and versions.

        Examples
        --------
        >>> fit.report("epil.html")
        """
        from blockel import outputs, report

        target = outputs.check_target(path)
        outputs.write(target, report.render(self, level, resamples, seed).encode())

    def _by_row(self, values: np.ndarray, name: str) -> pd.Series:
        restored = np.empty(self.n_rows)
        restored[self._design.panel.order] = values
        return pd.Series(restored, self._design.rows, name=name)

    def _evaluate(self, rows: Any, kind: str) -> np.ndarray:
        beta, alpha = np.split(self.panel_fit.coefficients, [self._n_linear])
        index = rows.index @ alpha
        if kind == "index":
            return index
        predictor = rows.offset + rows.linear @ beta + self.panel_fit.eta(index)
        return predictor if kind == "link" else self._family.mean(predictor)

    def _note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            warn(message)

    def _require_inference(self) -> None:
        if not self.converged:
            raise FitError("The fit did not converge, so it has no intervals, tests or bands.")
        errors = self.panel_fit.std_errors[: len(self._terms)]
        if not (np.isfinite(errors) & (errors > 0)).all():
            raise FitError(
                "The model fits these data exactly, so there are no standard errors. "
                "It needs more subjects or fewer terms."
            )

    def _p_value(self, position: int) -> float:
        if position not in self._p_values:
            self._p_values[position] = self._test_zero(position)
        return self._p_values[position]

    def _test_zero(self, position: int) -> float:
        """The statistic only rises on the way to zero, and far out it is slow to find."""
        self._require_inference()
        estimate = self.panel_fit.coefficients[position]
        distance = FIRST_STOP * self.panel_fit.std_errors[position]
        while self.panel_fit.likelihood_based and distance < abs(estimate):
            nearer = self.panel_fit.test({position: estimate - math.copysign(distance, estimate)})
            if nearer.converged and nearer.p_value < options.NEGLIGIBLE_P:
                return float(nearer.p_value)
            distance *= 2
        return self.test(self._terms[position])["p_value"]

    def _interval(self, position: int, level: float) -> Interval:
        if (position, level) not in self._intervals:
            interval = self._intervals[position, level] = self.panel_fit.interval(position, level)
            subject = f"The {100 * level:g}% interval of {quote(self._terms[position])}"
            sides = [side for side in ("lower", "upper") if getattr(interval, f"{side}_open")]
            if sides:
                self._note(f"{subject} has no {' or '.join(sides)} end: the data do not bound it.")
            if not interval.converged:
                self._note(f"{subject} did not converge, and is only approximate.")
        return self._intervals[position, level]

    def _interval_table(self, positions: Sequence[int], level: float) -> pd.DataFrame:
        self._require_inference()
        level = options.check_level(level)
        intervals = [self._interval(at, level) for at in tracked(positions, "Intervals")]
        columns = {"lower": float, "upper": float, "lower_open": bool, "upper_open": bool}
        rows = [[getattr(interval, name) for name in columns] for interval in intervals]
        return pd.DataFrame(rows, self._terms[list(positions)], list(columns)).astype(columns)

    def _positions(self, name: str) -> list[int]:
        """Where a coefficient is, or all those of a term of the formula."""
        self._require_inference()
        members = [name] if name in self._design.names else self._design.terms.get(name)
        if members is None:
            hint = suggest(str(name), dict.fromkeys([*self._terms, *self._design.terms]), "terms")
            raise InputError(f"The model has no term {quote(name)}. {hint}")
        if members[0] not in self._terms:
            raise InputError(
                f"{quote(name)} is the only column of the index, so it has no coefficient. "
                "Its effect is the curve: see band() and plot()."
            )
        return [self._design.names.index(member) for member in members]

    def _position(self, name: str) -> int:
        positions = self._positions(name)
        if len(positions) > 1:
            names = listing(self._terms[positions])
            raise InputError(f"{quote(name)} has several coefficients. Choose from {names}.")
        return positions[0]

    def _hypothesis(self, hypothesis: Hypothesis) -> dict[int, float]:
        if isinstance(hypothesis, str):
            hypothesis = [hypothesis]
        named = hypothesis if hasattr(hypothesis, "items") else dict.fromkeys(hypothesis, 0.0)
        values = {}
        for name, value in named.items():
            if not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise InputError(f"The value for {quote(name)} must be a finite number.")
            values.update(dict.fromkeys(self._positions(name), float(value)))
        if not values:
            raise InputError("Name at least one term.")
        return values
