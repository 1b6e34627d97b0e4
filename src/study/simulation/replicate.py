"""What is recorded of one fit in one replication."""

from typing import Any

import numpy as np

from blockel.arrays import PanelFit
from blockel.errors import FitError
from study.concerns import warned
from study.simulation.generate import BOOTSTRAP, Truth, stream
from study.simulation.plan import Settings

Row = dict[str, Any]


def record(fit: PanelFit, truth: Truth, settings: Settings, rep: int, with_band: bool) -> Row:
    """Estimates, errors, intervals and tests. A value that could not be found is left out."""
    names = [f"beta{k + 1}" for k in range(len(truth.beta))]
    names += [f"alpha{k + 1}" for k in range(len(truth.alpha))]
    target = np.append(truth.beta, truth.alpha)
    row: Row = {"basis_size": fit.basis_size, "edf": fit.edf, "rho_estimate": fit.rho}
    if fit.method == "stable-bel":
        row["warned"] = warned(fit)
    for name, estimate, true in zip(names, fit.coefficients, target, strict=True):
        row |= {name: estimate, f"{name}_true": true}
    for name, conditional in zip(names, truth.conditional_beta, strict=False):
        row[f"{name}_conditional"] = conditional
    row["angle"] = np.arccos(np.minimum(abs(fit.coefficients[len(truth.beta) :] @ truth.alpha), 1))

    grid = np.linspace(0, 1, settings["grid_size"])
    curve, eta = fit.eta(np.linspace(*fit.index_range, len(grid))), truth.eta(grid)
    row["ise"] = np.mean((curve - eta) ** 2)
    row["ise_conditional"] = np.mean((curve - truth.conditional_eta(grid)) ** 2)

    for name in settings["intervals"]:
        interval = fit.interval(names.index(name), settings["level"])
        if interval.converged:
            row |= {f"{name}_lower": interval.lower, f"{name}_upper": interval.upper}
            row[f"{name}_open"] = int(interval.lower_open or interval.upper_open)
    for name in settings["tests"]:
        test = fit.test({names.index(name): target[names.index(name)]})
        if test.converged:
            row |= {f"{name}_statistic": test.statistic, f"{name}_p": test.p_value}
    estimated = len(target) - (len(truth.alpha) == 1)
    joint = fit.test(dict(enumerate(target[:estimated])), monotone=False)
    if joint.converged:
        row |= {"joint_statistic": joint.statistic, "joint_df": joint.df, "joint_p": joint.p_value}
    return row | (_band_record(fit, eta, settings, rep) if with_band else {})


def _band_record(fit: PanelFit, eta: np.ndarray, settings: Settings, rep: int) -> Row:
    seed, resamples = stream(settings["data"], rep, BOOTSTRAP), settings["band"]["resamples"]
    try:
        band = fit.band(settings["level"], resamples, seed, len(eta), threads=1)
    except FitError:
        return {}
    inside = (band.simultaneous_lower <= eta) & (eta <= band.simultaneous_upper)
    return {
        "pointwise_covered": np.mean((band.lower <= eta) & (eta <= band.upper)),
        "simultaneous_covered": int(inside.all()),
        "band_width": np.mean(band.simultaneous_upper - band.simultaneous_lower),
        "failed_resamples": band.failed / band.resamples,
    }
