"""Whether a column that varies in time is tied to its subject's other responses.

If it is, any working correlation but independence biases the means (Pepe and Anderson, 1994).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from blockel.estimation.estimate import refine
from blockel.estimation.sample import Sample
from blockel.inference.outcomes import Check
from blockel.inference.plain_model import fit_plain, pseudo_inverse
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.stable.checks.columns import average_slopes, standardised
from blockel.stable.extension import Extension, bonferroni
from blockel.wording import listing, quote

NAME, SIZE = "panel", 0.04
# A column varies within subjects, or between them, if more than this share of its variance does.
VARIES = 1e-8
MOST_SHOWN, MOST_SCHEDULES, FEWEST_ALIKE = 8, 12, 10
_TESTED: WeakKeyDictionary[Linearisation, Floats] = WeakKeyDictionary()


def is_tied(at: Linearisation) -> bool:
    return bonferroni(_p_values(at)) < SIZE


def panel_check(at: Linearisation, names: Sequence[str], compares: bool) -> Check:
    """If nothing shows and it `compares`, the message has the estimates under independence too."""
    corr, declined = at.estimate.corr, "" if at.sample.has_varying_weights else at.estimate.declined
    p_values = _p_values(_under(at, declined) if declined else at)
    if math.isnan(p_value := bonferroni(p_values)):
        return Check(
            NAME, "ok", p_value, "The working correlation cannot change what is estimated."
        )
    if not declined and p_value >= SIZE:
        message = "No column is seen to follow its subject's level, or to react to past responses."
        return Check(
            NAME, "ok", p_value, message + (_beside_independence(at, names) if compares else "")
        )
    own = np.nan_to_num(p_values[:-1], nan=1.0)
    tied = np.argsort(own, kind="stable")[: np.clip((own < SIZE).sum(), 1, MOST_SHOWN)].tolist()
    slopes = "; ".join(
        f"{quote(names[k])} {within:.3g} within subjects and {between:.3g} between them"
        for k, (within, between) in zip(tied, _split_slopes(at)[tied], strict=True)
    )
    consequence = (
        f"That biases the means and their coefficients under the {declined or corr} correlation"
    )
    consequence += (
        ", so independence was fitted." if declined else '. Fit with corr="independence".'
    )
    return Check(
        NAME,
        "warning",
        p_value,
        f"The subjects' means of {listing(names[k] for k in tied)} predict the response beyond the "
        "rows' own values, as when a column follows its subject's level or reacts to past "
        f"responses. {consequence} In a straight model the slopes are: {slopes}. A coefficient "
        "mixes the two, and is no causal effect. Write within(x) + between(x) to separate them.",
    )


def _under(at: Linearisation, corr: str) -> Linearisation:
    start = replace(at.estimate, corr=corr, corr_parameters=None)
    return Linearisation(at.sample, refine(at.sample, start))


def _means(sample: Sample, columns: Floats) -> tuple[Floats, Floats]:
    """Each subject's means, and the variance that each column has within subjects."""
    sizes = np.diff(sample.rows.starts)
    means = np.add.reduceat(columns, sample.rows.starts[:-1], axis=1) / sizes
    return means, (np.einsum("kj,kj->k", columns, columns) - means**2 @ sizes) / sizes.sum()


def _p_values(at: Linearisation) -> Floats:
    """For adding each column's subject means, and last the linear predictor's. NaN if untested."""
    if at not in _TESTED:
        sample, sizes = at.sample, np.diff(at.rows.starts)
        _TESTED[at] = found = np.full(sample.p + sample.q + 1, np.nan)
        if at.estimate.corr != "independence" and at.estimate.converged:
            predictor = at.estimate.predictor - at.rows.offset
            predictor = (predictor - predictor.mean()) / (predictor.std() or 1.0)
            columns = np.vstack((standardised(sample), predictor))
            means, within = _means(sample, columns)
            unplanned = _unplanned(sample, means, within, columns[:, at.rows.starts[1:] - 1])
            if (tested := (within > VARIES) & (unplanned.var(axis=1) > VARIES)).any():
                columns = np.repeat(unplanned[tested], sizes, axis=1)
                found[tested] = Extension(sample, at.estimate, columns).p_values()
    return _TESTED[at]


def _unplanned(sample: Sample, means: Floats, within: Floats, last: Floats) -> Floats:
    """Less what the visits and the baseline columns decide. The mean of a column such as arm * time
    tells when a subject left, which is another matter."""
    sizes, times = np.diff(sample.rows.starts), _means(sample, sample.panel.time[None])[0]
    if not (np.ptp(sizes) or np.ptp(times)):
        return means
    is_planned = (within <= VARIES) | _is_trait_times_time(means, last, sizes)
    given = np.vstack(
        (np.ones(len(sizes)), (times - times.mean()) / sample.time_unit, means[is_planned])
    )
    counts, left = np.bincount(sizes), means.copy()
    common = [size for size in np.argsort(-counts, kind="stable")[:MOST_SCHEDULES] if counts[size]]
    for among in (*(sizes == size for size in common), ~np.isin(sizes, common)):
        left[:, among] -= (
            np.linalg.lstsq(given[:, among].T, means[:, among].T)[0].T @ given[:, among]
        )
    return left


def _is_trait_times_time(means: Floats, last: Floats, sizes: np.ndarray) -> np.ndarray:
    """As arm * time is, even if the model has no arm: among subjects with as many rows, its mean
    follows its `last` value exactly, and not by a mere shift, as that of an age does."""
    among = sizes == np.bincount(sizes, sizes > 1).argmax()
    if among.sum() < FEWEST_ALIKE:
        return np.zeros(len(means), bool)
    a, b = (part[:, among] - part[:, among].mean(axis=1, keepdims=True) for part in (means, last))
    is_exact = (a * b).mean(axis=1) ** 2 > (1 - VARIES) * a.var(axis=1) * b.var(axis=1)
    return is_exact & ((a - b).var(axis=1) > VARIES)


def _split_slopes(at: Linearisation) -> Floats:
    """For each column, its slope within subjects and between them, on the scale of the link."""
    sample, columns = at.sample, standardised(at.sample)
    means, within = _means(sample, columns)
    between = np.repeat(means, np.diff(at.rows.starts), axis=1)
    parts = np.vstack(
        ((columns - between) * (within > VARIES)[:, None], between, np.ones(len(columns.T)))
    )
    start = pseudo_inverse(parts @ parts.T) @ parts @ (at.estimate.predictor - at.rows.offset)
    plain = Linearisation(sample, replace(at.estimate, corr="independence"))
    fit = fit_plain(plain, at.rows.offset, parts, np.zeros((len(parts),) * 2), start)
    return (
        fit.coefficients[:-1].reshape(2, -1) / np.append(sample.linear_scale, sample.index_scale)
    ).T


def _beside_independence(at: Linearisation, names: Sequence[str]) -> str:
    varying = np.flatnonzero(_means(at.sample, standardised(at.sample))[1] > VARIES)
    own, other = (average_slopes(each).value for each in (at, _under(at, "independence")))
    scales = np.append(at.sample.linear_scale, at.sample.index_scale)
    shown = sorted(varying[np.argsort(-np.abs((own - other) * scales)[varying])[:MOST_SHOWN]])
    slopes = "; ".join(f"{quote(names[k])} {own[k]:.4g} and {other[k]:.4g}" for k in shown)
    return (
        f" A weak tie could remain, since the {at.estimate.corr} correlation leans on changes "
        "within subjects. The slopes under it and under independence, which needs no such "
        f"assumption, are: {slopes}."
    )
