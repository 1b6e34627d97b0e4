"""The roughness penalty: its weight by restricted maximum likelihood, and what it spares."""

from functools import reduce

import numpy as np

from blockel.estimation.estimate import Estimate
from blockel.estimation.matrices import inverse_root, symmetric
from blockel.estimation.passes import Portion, run_pass
from blockel.estimation.sample import Sample
from blockel.estimation.scratch import borrow
from blockel.kernels import layout
from blockel.kernels.layout import Floats, Model, Rows, Work
from blockel.stable.reml import UNSEEN, Bends

# The first few bends always count in the dispersion, since the choice of a weight turns on them.
FIRST_BENDS = 3.0


class WorkingModel:
    """The linear model for gamma and beta at an estimate, with alpha held and no penalty.

    `spread` is the sum of the outer products of the subjects' centred scores.
    """

    def __init__(self, sample: Sample, estimate: Estimate) -> None:
        self.sample, self.estimate, self.model = sample, estimate, estimate.model(sample)
        free = estimate.layout.linear.stop
        work, products = _sums(sample.rows, self.model, estimate.state, free, full=True)
        gram, self._predictor = work.gram, work.predictor
        border = estimate.layout.size
        score, self.information = gram[border, :free], symmetric(gram[:free, :free])
        self.signal = score + self.information @ estimate.state[:free]
        self.spread = products - np.outer(score, score / sample.panel.n_subjects)
        squares = gram[border, border] + sample.pearson_within(estimate.predictor)
        # Fitted binary residuals can vanish, but their variance cannot.
        lowest = 1.0 if sample.is_binary else 1e-200
        self.dispersion = max(squares / max(sample.size - sample.p - 2, 1), lowest)

    def score_products(self, coefficients: Floats) -> Floats:
        """The subjects' outer products of gamma's scores, with these columns as the residual."""
        rows, estimate = self.sample.rows, self.estimate
        weight = self.sample.family.working_weight(self._predictor, estimate.overdispersion)
        weight *= rows.root_weight
        zero, state = np.zeros(len(weight)), estimate.state.copy()
        weighted = rows._replace(response=zero, offset=zero, root_weight=weight)
        state[: len(coefficients)] = coefficients
        linear = self.model._replace(link=layout.IDENTITY)
        return _sums(weighted, linear, state, estimate.basis_size, full=False)[1]

    def smoothings(self, number: int) -> list["Smoothing"]:
        """One for each level of a curve."""
        return [
            Smoothing(self, number, level) for level in range(self.estimate.curves[number].levels)
        ]


class Smoothing:
    """One level of one curve under every weight at once, while the others keep theirs.

    Attributes
    ----------
    dispersion
        How much the subjects' scores for the bends vary, and at least the Pearson dispersion.
        Correlation that the working one misses would otherwise pass for signal.
    """

    def __init__(self, working: WorkingModel, number: int, level: int) -> None:
        self._working, self._curve = working, working.estimate.curves[number]
        self.block = block = working.estimate.layout.levels[number][level]
        others, information = working.model.penalty.copy(), working.information.copy()
        others[block, block] -= self._curve.penalty_matrix(level)
        information[: len(others), : len(others)] += others
        self._bends = bends = Bends(information, self._curve.roughness, block)

        leading = np.exp(-np.arange(len(bends.vectors)) / FIRST_BENDS)
        counts = np.maximum(bends.kept(self._curve.penalties[level]), leading) * (
            bends.seen > UNSEEN
        )
        spread = ((bends.vectors @ working.spread) * bends.vectors).sum(axis=1) / np.maximum(
            bends.seen, UNSEEN
        )
        self.dispersion = float(max(spread @ counts / (counts.sum() or 1.0), working.dispersion))
        self._criterion = bends.criterion(working.signal, self.dispersion)

    def edf(self, penalty: float) -> float:
        """The curve's effective degrees of freedom under a weight."""
        return float(2 + self._bends.kept(penalty).sum())

    def best_penalty(self) -> float:
        return self._bends.best(self._criterion)

    def lightest_penalty(self, rise: float) -> float:
        """The smallest weight at which -2 log REML is within `rise` of its minimum."""
        return self._bends.lightest(self._criterion, rise)

    def followed_shapes(self) -> Floats:
        """The curved shapes that combinations of linear columns follow, as columns of gamma.

        What the penalty takes from such a shape is given to those columns' coefficients. Each is
        scaled to the size that one unit of information would allow, so that sparing it costs one
        degree of freedom; a shape that chance explains has no size.
        """
        curve, size, sample = self._curve, self._curve.size, self._working.sample
        if curve.basis is None or size == 2 or not sample.p:
            return np.empty((size, 0))
        information, beta = self._working.information, slice(-sample.p, None)
        shared, linear = information[self.block, beta], information[beta, beta]
        own = information[self.block, self.block] + UNSEEN * self._bends.unit * curve.roughness
        curves = np.linalg.solve(own, shared)
        lines = np.column_stack((np.ones(size), curve.basis.centres))
        straight = (shared.T @ lines) @ np.linalg.solve(lines.T @ own @ lines, lines.T @ shared)
        explained = shared.T @ curves
        root = inverse_root(((1 + 1e-10) * linear - explained) / sample.size)
        bent, mixtures = np.linalg.eigh(root @ (explained - straight) @ root.T)
        chance = (np.sqrt(size - 2) + np.sqrt(len(linear))) ** 2  # The edge for a random matrix.
        mixtures = root.T @ mixtures[:, bent > chance]
        if not mixtures.size:
            return np.empty((size, 0))
        effects = self._design_effects(own, curves @ mixtures, mixtures)
        excess = 1 - chance * effects / bent[bent > chance]
        # Each shape gets a smoothness of its own, or it would run wild where the data are thin.
        bends, shapes = Bends(own, curve.roughness, slice(size)), []
        for scores, effect, share in zip((shared @ mixtures).T, effects, excess, strict=True):
            if share > 0:
                penalty = bends.best(bends.criterion(scores, effect)) * curve.roughness
                shapes.append(np.linalg.solve(own + penalty, scores) * np.sqrt(share))
        return np.reshape(shapes, (len(shapes), size)).T

    def _design_effects(self, own: Floats, shapes: Floats, mixtures: Floats) -> Floats:
        """How much more a mixture follows the curve by chance if both are stable in subjects."""
        n, size = self._working.sample.panel.n_subjects, len(own)
        columns = np.zeros((len(self._working.information), mixtures.shape[1]))
        columns[self.block], columns[-len(mixtures) :] = -shapes, mixtures
        products = [
            self._working.score_products(each)[self.block, self.block] for each in columns.T
        ]
        spreads = np.trace(np.linalg.solve(own, products), axis1=1, axis2=2) / size
        return np.maximum(spreads * n / max(n - size, n / 2), 1.0)


def _sums(rows: Rows, model: Model, state: Floats, count: int, full: bool) -> tuple[Work, Floats]:
    """A pass with no penalty, in borrowed space, and the products of the first `count` scores."""

    def products(portion: Portion) -> Floats:
        return portion.scores @ portion.scores.T

    model, work = model._replace(penalty=np.zeros(model.penalty.shape)), borrow(rows, model)
    parts = run_pass(rows, model, state, work, full=full, use=products, scores=count)
    return work, reduce(np.add, parts)
