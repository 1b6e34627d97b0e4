"""The lines about the model that open a summary."""

import pandas as pd

from blockel.display.overview import CurveFacts, Overview, Weighting
from blockel.wording import counted, printable, quote

LONGEST_SUM = 70
BENDS = {
    "none": "no bend was found, so it is a line",
    "doubtful": "it is fitted as a curve, but its shape is in doubt",
    "clear": "a clear bend was found",
}


def describe_index(direction: pd.Series) -> str:
    """The index as a weighted sum, such as "0.6 age - 0.8 dose"."""
    if len(direction) == 1:
        return str(direction.index[0])
    terms = (f"{'-' if w < 0 else '+'} {abs(w):.3g} {name}" for name, w in direction.items() if w)
    return " ".join(terms).removeprefix("+ ") or "no column"


def index_axis(direction: pd.Series) -> str:
    """The label of an axis. A long sum would leave no room for the plot."""
    index = describe_index(direction)
    if len(direction) == 1:
        return index
    return f"index = {index}" if len(index) <= LONGEST_SUM else f"index of {len(direction)} columns"


def describe_subject(labels: pd.Index, position: int) -> str:
    """Such as "centre/id 2/14"."""
    label = labels[position]
    name = "/".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return printable(f"{'/'.join(str(part or 'row') for part in labels.names)} {name}")


def list_facts(fit: Overview) -> dict[str, str]:
    details = fit.diagnostics
    family = f"{fit.family}, {fit.link} link"
    if fit.event is not None:
        family += f", for the probability of {quote(fit.event)}"
    if details["overdispersion"] > 0:
        family += f", working variance mu + {details['overdispersion']:.3g} mu^2"
    facts = {"Formula": fit.formula, "Data": _data(fit)}
    if fit.weights:
        facts["Weights"] = f"{fit.weights.source}, {_range(fit.weights)}"
    if fit.dropout:
        weights, n_dropouts, _ = fit.dropout
        leavers = f"{n_dropouts:,} of {fit.n_subjects:,} subjects leave"
        facts["Dropout"] = f"{weights.source}; {leavers}, weights {_range(weights)}"
    facts |= {"Family": family, "Method": fit.method, "Correlation": _correlation(fit)}
    for number, curve in enumerate(fit.curves):
        which, (low, high) = f" {number}" * (len(fit.curves) > 1), curve.index_range
        facts[f"Index{which}"] = f"{describe_index(curve.direction)}, from {low:.4g} to {high:.4g}"
        facts[f"Curve{which}"] = _smoothness(curve)
        if fit.converged:
            facts[f"Shape{which}"] = _shape(curve)
    facts |= fit.further
    steps = counted(details["iterations"], "iteration")
    qic = "" if pd.isna(details["qic"]) else f", QIC {details['qic']:.1f}"
    facts["Fit"] = (
        f"converged in {steps}, dispersion {details['dispersion']:.3g}{qic}"
        if fit.converged
        else f"not converged after {steps}"
    )
    return facts


def _data(fit: Overview) -> str:
    parts = [f"{counted(fit.n_subjects, 'subject')} ({', '.join(fit.groups)})"]
    parts = (
        [*parts, counted(fit.n_rows, "row")]
        if fit.groups
        else [counted(fit.n_rows, "independent row")]
    )
    if fit.n_trials is not None:
        parts.append(counted(fit.n_trials, "trial"))
    if incomplete := fit.n_dropped - fit.n_set_aside:
        parts.append(f"{counted(incomplete, 'incomplete row')} dropped")
    if fit.n_set_aside:
        parts.append(f"{counted(fit.n_set_aside, 'complete row')} left out")
    return ", ".join(parts)


def _range(weights: Weighting) -> str:
    return f"from {weights.lowest:.3g} to {weights.highest:.3g}"


def _correlation(fit: Overview) -> str:
    details, values = fit.diagnostics, fit.correlation_parameters
    if "half_life" in values:
        shares = ", ".join(f"{name} {values[name]:.2f}" for name in ("subject", "serial", "noise"))
        return f"{fit.corr}: {shares}; serial half-life {values['half_life']:.3g} in {fit.time}"
    if "smallest" in values:
        return f"{fit.corr}, from {values['smallest']:.3f} to {values['largest']:.3f}"
    if fit.corr not in ("exchangeable", "ar1"):
        return fit.corr
    gap = f" at a gap of {details['time_unit']:.6g} in {fit.time}" * (fit.corr == "ar1")
    return f"{fit.corr}, rho = {details['rho']:.3f}{gap}"


def _shape(curve: CurveFacts) -> str:
    groups, bend = curve.groups, curve.groups.bend.iloc[0]
    parts = [f"{groups.trend.iloc[0]} with the index"]
    if groups.trend.nunique() > 1:
        each = zip(groups.trend, groups.group, strict=True)
        parts = [", ".join(f"{trend} ({level})" for trend, level in each) + " with the index"]
    if curve.shape:
        parts.append(f"{curve.shape}, as asked")
    # A free curve bends whether or not the data show it.
    if bend and (curve.shape != "free" or bend == "clear"):
        parts.append(BENDS[bend])
    return "; ".join(parts)


def _smoothness(curve: CurveFacts) -> str:
    groups = curve.groups
    size = f"{groups.basis_size.iloc[0]} B-splines"
    if curve.by is None:
        return f"{size}, {groups.edf.iloc[0]:.1f} effective degrees of freedom"
    each = (f"{edf:.1f} ({level})" for level, edf in zip(groups.group, groups.edf, strict=True))
    return f"{size} for each {curve.by}, effective degrees of freedom {', '.join(each)}"
