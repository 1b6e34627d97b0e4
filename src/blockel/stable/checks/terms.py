"""Terms that the model leaves out, each judged by the subjects' scores for adding it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from blockel.inference.diagnostics import which
from blockel.inference.outcomes import Check
from blockel.inference.sandwich import Linearisation
from blockel.stable.extension import Extension, bonferroni
from blockel.stable.fixed_bends import FixedBends, own_columns
from blockel.wording import listing, quote

SIZE = 0.01
# The values of a column are periods if each has this many rows on average.
ROWS_PER_PERIOD = 10
# A column is staggered if the periods explain this share of its variance, beyond chance.
STAGGERED = 0.05


def term_checks(at: Linearisation, names: Sequence[str]) -> Iterator[Check]:
    for number, curve in enumerate(at.estimate.curves):
        yield from (_one_index if curve.width > 1 else _periods)(at, number, names)
    yield from _cluster_size(at)


def _judged(name: str, p_value: float, sound: str, broken: str) -> Iterator[Check]:
    if not math.isnan(p_value):
        yield (
            Check(name, "warning", p_value, broken)
            if p_value < SIZE
            else Check(name, "ok", p_value, sound)
        )


def _one_index(at: Linearisation, number: int, names: Sequence[str]) -> Iterator[Check]:
    sample, own = at.sample, at.sample.columns[number]
    bends = FixedBends.along(sample, at.estimate, number, own_columns(sample, number), 2)
    p_values = Extension(sample, at.estimate, bends.at(sample.rows.index[own])).p_values(2)
    first = quote(names[sample.p :][own][int(np.nan_to_num(p_values, nan=1.0).argmin())])
    yield from _judged(
        "one-index",
        bonferroni(p_values),
        f"No column of the index{which(at, number, names)} is seen to bend by itself.",
        f"{first} bends in a way that the curve{which(at, number, names)} does not follow, so the "
        "columns may act separately, not as one index. That can bias every coefficient. Give them "
        "curves of their own, as in si(a) + si(b), and compare() the fits.",
    )


def _periods(at: Linearisation, number: int, names: Sequence[str]) -> Iterator[Check]:
    """The test is of the difference that a coefficient for each period would make."""
    sample, n_rows = at.sample, at.sample.panel.n_rows
    periods, codes = np.unique(
        sample.panel.index[:, sample.columns[number].start], return_inverse=True
    )
    if not sample.p or not 2 < len(periods) <= n_rows / ROWS_PER_PERIOD:
        return
    counts = np.bincount(codes)
    means = np.array([np.bincount(codes, column) / counts for column in sample.rows.linear])
    staggered = np.flatnonzero(means**2 @ counts > STAGGERED * n_rows + len(periods))
    if len(staggered):
        p_values = Extension(sample, at.estimate, means[staggered][:, codes]).p_values(
            excuses=False
        )
        time, biased = names[sample.p + sample.columns[number].start], staggered[p_values < SIZE]
        yield from _judged(
            "periods",
            bonferroni(p_values),
            f"Smoothing over the values of {quote(time)} is not seen to move a coefficient.",
            f"The curve smooths over jumps between the values of {quote(time)}, and that biases "
            f"the coefficient of {listing(names[k] for k in biased.tolist())}, which changes with "
            f"them. Write C({time}) in place of that curve.",
        )


def _cluster_size(at: Linearisation) -> Iterator[Check]:
    sample, sizes = at.sample, np.diff(at.rows.starts)
    if sample.dropout or not np.ptp(sizes):
        return
    if not np.delete(sample.panel.response, at.rows.starts[1:] - 1).any():
        return  # The rows run until an event, so their number is the response itself.
    if sample.panel.weights is not None:
        totals = np.add.reduceat(sample.panel.weights, at.rows.starts[:-1])
        if np.ptp(totals) < 1e-3 * totals.max():  # Every subject counts alike already.
            return
    column = np.repeat(np.log(sizes) - np.log(sizes).mean(), sizes)
    yield from _judged(
        "cluster-size",
        bonferroni(Extension(sample, at.estimate, column[None]).p_values()),
        "The response is not seen to depend on how many rows a subject has.",
        "The response depends on how many rows a subject has, so the coefficients depend on how "
        "subjects are weighted. For the typical subject, give each row the weight "
        '1 over that number, with corr="independence". If subjects drop out, use dropout=.',
    )
