"""Fit every method to the epilepsy trial under every working correlation."""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy

import blockel
from study.errors import StudyError
from study.provenance import PathLike

Settings = Mapping[str, Any]

DATA = "data/epil.csv"
SHA256 = "6d4aded9dda1c8cd051d370ce77816264c972e773417e62cfad3d061d3083a99"
# A commit, not a branch: other releases of these data differ in one count (see data/README.md).
URL = (
    "https://raw.githubusercontent.com/vincentarelbundock/Rdatasets/"
    "1c33d6651186a5673fe87d1ca83d1341ff397be9/csv/MASS/epil.csv"
)
TABLES = {
    "coefficients": ["method", "corr", "term"],
    "summary": ["method", "corr", "target", "measure"],
    "curves": [],
}
NAMES = {"coefficients": "coefficients"}
LABELS = {"trt": "Treatment", "base": "Baseline", "age": "Age"}

_COLUMNS: dict[str, Any] = {"groups": "subject", "time": "period"}
_GRID_SIZE = 61


def analyse(config: Settings, data: Path) -> dict[str, pd.DataFrame]:
    """The coefficients with their intervals, the other measures, and the time effect."""
    setting = config["epil"]
    trial = read_trial(data, setting["standardise"])
    folds = assign_folds(trial["subject"], setting["folds"], config["seed"])
    tables, measures, drawn = [], list(_describe(trial)), []
    for method, corr in product(setting["methods"], setting["corr"]):
        fit = fit_trial(trial, setting, method, corr)
        table = fit.conf_int(config["level"]).assign(estimate=fit.params)
        tables.append(table.rename_axis("term").reset_index().assign(method=method, corr=corr))
        deviance = held_out_deviance(trial, folds, setting, method, corr)
        measures += [(method, corr, *row) for row in _measures(fit, table, deviance, trial)]
        if corr == setting["band_corr"]:
            drawn.append(_curve(fit, config, method in setting["bands"]).assign(method=method))

    intervals = pd.concat(tables)[["method", "corr", "term", "estimate", "lower", "upper"]]
    measures += [*_stability(intervals), *_log_baseline(data, config)]
    columns = ["method", "period", "estimate", "lower", "upper"]
    return {
        "coefficients": intervals,
        "summary": pd.DataFrame(measures, columns=[*TABLES["summary"], "value"]),
        "curves": pd.concat(drawn or [pd.DataFrame()]).reindex(columns=columns),
    }


def draw(config: Settings, output: Path, curves: Path) -> None:
    """The time effect in the epilepsy trial.

    One panel for each method that has a band, with the polynomial fit over it.
    """
    from study.figures import style
    from study.labels import display_name

    table, polynomial = pd.read_csv(curves), "gee-poly"
    methods = style.ordered_methods(table.dropna(subset="lower"))
    overlay = table[table["method"] == polynomial]
    with style.panels(output, 1, len(methods), 2.5, sharey=True) as grid:
        for method, axes in zip(methods, grid.flat, strict=True):
            curve = table[table["method"] == method]
            style.draw_band(axes, curve, "period", method)
            for name, line, dashes in ((method, curve, "-"), (polynomial, overlay, "--")):
                colour = "black" if name == polynomial else style.colour(name)
                label = display_name(name) if len(line) else None
                axes.plot(line["period"], line["estimate"], dashes, color=colour, label=label)
            axes.xaxis.get_major_locator().set_params(integer=True)
            axes.set_xlabel("Period")
            axes.set_ylabel(r"$\hat\eta$ (log seizures)" if method == methods[0] else "")


def read_trial(path: PathLike, standardise: list[str]) -> pd.DataFrame:
    """The data, with `trt` as 1 for progabide and the named columns standardised."""
    trial = pd.read_csv(path)
    if unknown := sorted(set(standardise) - set(trial.columns)):
        raise StudyError(f"epil.standardise: the data have no column {', '.join(unknown)}")
    trial["trt"] = (trial["trt"] == "progabide").astype(float)
    for name in standardise:
        trial[name] = (trial[name] - trial[name].mean()) / trial[name].std(ddof=1)
    return trial


def fit_trial(
    trial: pd.DataFrame, setting: Settings, method: str, corr: str
) -> "blockel.FitResult":
    """One fit. The paper prints none that has not converged."""
    try:
        fit = blockel.fit(
            setting["formula"],
            trial,
            family="poisson",
            corr=corr,
            method=method,
            basis_size=setting["basis_sizes"],
            **_COLUMNS,
        )
    except blockel.BlockelError as error:
        raise StudyError(f"epil, {method} under {corr}: {error}") from error
    if not fit.panel_fit.converged:
        raise StudyError(f"epil, {method} under {corr}: the fit did not converge")
    return fit


def assign_folds(subjects: pd.Series, folds: int, seed: int) -> pd.Series:
    """A fold for each row. A subject's rows stay together, and all methods share the folds."""
    shuffled = np.random.default_rng(seed).permutation(np.unique(subjects))
    return subjects.map({subject: place % folds for place, subject in enumerate(shuffled)})


def held_out_deviance(
    trial: pd.DataFrame, folds: pd.Series, setting: Settings, method: str, corr: str
) -> pd.Series:
    """The Poisson deviance of each row, predicted by a fit that left its fold out."""
    predicted = pd.Series(np.nan, index=trial.index)
    for fold in np.unique(folds):
        fit = fit_trial(trial[folds != fold], setting, method, corr)
        predicted[folds == fold] = fit.predict(trial[folds == fold]).to_numpy()
    counts = trial["y"]
    return 2 * (xlogy(counts, counts / predicted) - counts + predicted)


def _describe(trial: pd.DataFrame) -> Iterator[tuple]:
    counts = {
        "rows": len(trial),
        "subjects": trial["subject"].nunique(),
        "periods": trial["period"].nunique(),
        "treated": trial.loc[trial["trt"] == 1, "subject"].nunique(),
    }
    return (("", "", "data", name, count) for name, count in counts.items())


def _measures(
    fit: "blockel.FitResult", table: pd.DataFrame, deviance: pd.Series, trial: pd.DataFrame
) -> Iterator[tuple]:
    by_subject = deviance.groupby(trial["subject"])
    yield "", "cv_deviance", deviance.mean()
    yield "", "cv_standard_error", by_subject.mean().sem()
    yield "", "cv_largest_share", by_subject.sum().max() / deviance.sum()
    for name in ("basis_size", "rho", "dispersion", "overdispersion"):
        yield "fit", name, getattr(fit.panel_fit, name)
    for term, length in (table["upper"] - table["lower"]).items():
        yield term, "length", length


def _stability(intervals: pd.DataFrame) -> Iterator[tuple]:
    """The mean and the range of an interval's length over the working correlations."""
    lengths = intervals.assign(length=intervals["upper"] - intervals["lower"])
    for (method, term), length in lengths.groupby(["method", "term"], sort=False)["length"]:
        yield method, "", term, "mean_length", length.mean()
        yield method, "", term, "length_range", length.max() - length.min()


def _log_baseline(data: Path, config: Settings) -> Iterator[tuple]:
    """The length of the baseline's interval on the scale on which it acts as a line."""
    trial, setting = read_trial(data, []), config["epil"]
    setting = {**setting, "formula": "y ~ trt + log(base) + age + si(period)"}
    for method in setting["bands"]:
        fit = fit_trial(trial, setting, method, setting["band_corr"])
        lower, upper = fit.conf_int(config["level"], ["log(base)"]).iloc[0]
        yield method, setting["band_corr"], "log_base", "length", upper - lower


def _curve(fit: "blockel.FitResult", config: Settings, with_band: bool) -> pd.DataFrame:
    if with_band:
        resamples = config["epil"]["resamples"]
        band = fit.band(level=config["level"], resamples=resamples, seed=config["seed"])
        return band.rename(columns={"index": "period"})
    periods = np.linspace(*fit.panel_fit.index_range, _GRID_SIZE)
    return pd.DataFrame({"period": periods, "estimate": fit.panel_fit.eta(periods)})
