"""The model's columns one at a time: their slopes, their tails and their skew."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from blockel.estimation.sample import Sample
from blockel.inference.delta import Estimand
from blockel.inference.outcomes import Check
from blockel.inference.predictor import Points, Predictor
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.wording import listing

# Average slopes are over at most so many rows.
MOST_ROWS = 5000
# A column with fewer distinct values has no tails to speak of.
FEWEST_VALUES = 20
# A value is far out this many normal deviates beyond the largest that chance would give...
FAR = 2.0
# ...and matters if such values have this share of their column's sum of squares.
HEAVY = 0.02
# The log of a log-normal column with this standard deviation; its skewness is then about 2.
SKEWED = 0.55
_DECILE = float(special.ndtri(0.9))


def standardised(sample: Sample) -> Floats:
    """The linear columns and then the index columns, one in each row."""
    index = (sample.panel.index - sample.index_centre) / sample.index_scale
    return np.concatenate((sample.rows.linear, index.T))


def average_slopes(at: Linearisation) -> Estimand:
    """Of the linear predictor, in each of the user's columns."""
    sample, panel, predictor = at.sample, at.sample.panel, Predictor(at)
    rows = slice(None, None, math.ceil(panel.n_rows / MOST_ROWS))
    points = Points(panel.linear, panel.index, panel.offset, panel.curves).take(rows)
    slopes = [Estimand(at.coefficients[: sample.p], at.to_coefficients.T[: sample.p])]
    for step in np.diag(1e-4 * sample.index_scale):
        after, before = (
            predictor(points._replace(index=points.index + s), False) for s in (step, -step)
        )
        change = Estimand(*after).less(Estimand(*before))
        slopes.append(Estimand(*(part.mean(axis=0)[None] / (2 * step.sum()) for part in change)))
    return Estimand.stacked(slopes)


def column_checks(at: Linearisation, names: Sequence[str]) -> Iterator[Check]:
    """Of the columns of each index that has several. A curve of one column copes by its knots."""
    sample, far, skewed = at.sample, [], []
    each = map(sample.positions, range(len(sample.columns)))
    if not (columns := [k - sample.p for own in each if len(own) > 1 for k in own]):
        return
    for k in columns:
        values = np.unique(sample.panel.index[:, k])
        if len(values) >= FEWEST_VALUES:
            skew, deviates = _normal_deviates(values)
            is_far = deviates > FAR - special.ndtri(0.5 / len(values) / len(columns))
            squares = ((values[is_far] - sample.index_centre[k]) / sample.index_scale[k]) ** 2
            far += [names[sample.p + k]] * bool(squares.sum() > HEAVY * sample.size)
            skewed += [names[sample.p + k]] * bool(skew > SKEWED)
    warning = (
        f"A few values of {listing(far)} lie far beyond the rest. They can decide the weights, "
        "whose intervals may then be too short. Check them, and refit with those columns capped "
        "or transformed."
    )
    sound = "No index column has values far beyond its own tails."
    yield Check("far-values", "warning" if far else "ok", math.nan, warning if far else sound)
    advice = (
        f"The index has skewed columns: {listing(skewed)}. A bend is then hard to rule out, which "
        "lengthens the intervals. Take logs of them, as in si(log(a), log(b))."
    )
    sound = "No index column is strongly skewed."
    yield Check("skew", "note" if skewed else "ok", math.nan, advice if skewed else sound)


def _normal_deviates(ordered: Floats) -> tuple[float, Floats]:
    """The spread of the log of the shifted log-normal with the same median and outer deciles, and
    each value's distance by that. The shorter tail is taken as normal, since that one would end."""
    edge, half = len(ordered) // 10, len(ordered) // 2
    centred = ordered - (ordered[half] + ordered[-1 - half]) / 2
    skew = math.log(centred[-1 - edge] / -centred[edge]) / _DECILE
    distances, growth = np.abs(centred) / max(centred[-1 - edge], -centred[edge]), abs(skew) + 1e-9
    in_long_tail = np.log1p(math.expm1(growth * _DECILE) * distances) / growth
    return skew, np.where(skew * centred > 0, in_long_tail, _DECILE * distances)
