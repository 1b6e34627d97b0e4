"""A fit with further linear columns, whose coefficients start at zero."""

from dataclasses import replace

import numpy as np
from scipy import special

from blockel.estimation.estimate import Estimate
from blockel.estimation.matrices import precision
from blockel.estimation.passes import Portion, side_by_side
from blockel.estimation.sample import Sample
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats

# A column with less than this share of its information left is spanned by the model's own.
SPANNED = 1e-8


class Extension(Linearisation):
    """The columns, one in each row of `columns`, stand at `added` among the coordinates."""

    def __init__(self, sample: Sample, estimate: Estimate, columns: Floats) -> None:
        first = estimate.layout.beta.stop
        self.added = slice(first, first + len(columns))
        rows = sample.rows._replace(linear=np.concatenate((sample.rows.linear, columns)))
        state = np.concatenate(
            (estimate.state[:first], np.zeros(len(columns)), estimate.state[first:])
        )
        super().__init__(replace(sample, rows=rows), replace(estimate, state=state))

    def p_values(self, size: int = 1, among: slice = slice(None), excuses: bool = True) -> Floats:
        """Of the score test for each `size` of the columns `among` alone. NaN if spanned.

        A column can also take up what a penalty took from a curve. If the test `excuses` that, it
        counts the smoothing bias as variance.
        """
        information, every = self.information, np.arange(self.size)
        new, old = every[self.added][among], np.delete(every, self.added)
        tested = np.eye(self.size)[new]
        tested[:, old] = -information[new][:, old] @ precision(information[old][:, old])
        tested /= np.sqrt(self.dispersion * information[new, new] + 1e-300)[:, None]
        totals = (tested @ self.total_score).reshape(-1, size, 1)
        # Not centred: a few subjects then cannot make a statistic large.
        scores = (
            self.scores_times(tested.T).T.reshape(len(totals), size, -1) + totals / self.n_blocks
        )
        smoothed = tested[:, self.layout.gamma].reshape(len(totals), size, -1)
        bias = excuses * self.dispersion * smoothed @ self.model.penalty @ smoothed.mT
        spreads, axes = np.linalg.eigh(scores @ scores.mT + bias)
        is_seen = spreads > SPANNED
        statistics = ((axes.mT @ totals)[..., 0] ** 2 * is_seen / np.maximum(spreads, SPANNED)).sum(
            1
        )
        return special.chdtrc(
            np.where(is_seen.any(axis=1), is_seen.sum(axis=1), np.nan), statistics
        )

    def take_step(self) -> tuple[Floats, Floats]:
        """One scoring step, and its working covariance. The scores become those at its end.

        Iterating would gain nothing where the columns add little, and may diverge where they do.
        """
        seen, added = self.information.copy(), np.arange(self.size)[self.added]
        self.information[added, added] += SPANNED * (seen[added, added] + self.dispersion * 1e-12)
        step = self.inverse @ self.total_score

        def explained(portion: Portion) -> Floats:
            return np.add.reduceat(portion.design * (step @ portion.design), portion.starts[:-1], 1)

        moves = side_by_side(self._pass(explained, 0, self.size)[1])
        self._scores = self.scores - self.adjusted(moves - moves.mean(axis=1, keepdims=True)).T
        self._keeps_scores = True
        return step, self.dispersion * self.inverse @ seen @ self.inverse


def bonferroni(p_values: Floats) -> float:
    """For any of the hypotheses that could be tested; NaN if none could."""
    tested = p_values[~np.isnan(p_values)]
    return min(float(len(tested) * tested.min()), 1.0) if len(tested) else np.nan
