"""The largest of several correlated normal deviates, for statements that hold all at once."""

import numpy as np
from scipy import special

from blockel.arrays import Estimand, PanelFit
from blockel.panel import Floats

# Only the direction of the normal vector is drawn. Its length has a known distribution, so even a
# tiny probability is found to about 1% of itself.
DIRECTIONS, AT_ONCE = 10_000, 1_000
# Of more p-values than this, all are interpolated between so many deviates, up to the second.
NODES, FURTHEST = 50, 10.0


class Largest:
    """Turns the error rate of each estimate into that of the whole family, and back."""

    def __init__(self, root: Floats) -> None:
        """The covariance is `root` times its transpose, which would be too large to form."""
        errors = np.linalg.norm(root, axis=1)
        scaled = root[errors > 0] / errors[errors > 0, None]
        vectors, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        is_kept = sizes**2 > 1e-9
        self._count, self._rank = len(scaled), int(is_kept.sum())
        # The symmetric root is the same whichever singular vectors are found.
        span, random = vectors[:, is_kept], np.random.default_rng(0)
        reach = []
        for _ in range(DIRECTIONS // AT_ONCE):
            draws = random.standard_normal((AT_ONCE, self._count)) @ span
            squares = (draws * sizes[is_kept] @ span.T) ** 2
            reach.append(squares.max(axis=1) / (draws**2).sum(axis=1))
        self._reach = np.concatenate(reach)

    @classmethod
    def of(cls, fit: PanelFit, estimand: Estimand, further: Floats | None = None) -> "Largest":
        """`further` is the root of a covariance to add to that of the estimate."""
        covariance = fit.uncertainty.covariance
        scale = np.sqrt(np.diag(covariance)) + 1e-300
        sizes, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
        root = estimand.gradient[:, : len(scale)] * scale @ vectors * np.sqrt(sizes.clip(0))
        return cls(root if further is None else np.hstack((root, further)))

    def family_rates(self, each: Floats) -> Floats:
        if len(each) <= NODES:
            return np.array([*map(self.family_rate, each)])
        from scipy.interpolate import CubicSpline  # Slow to import, and few fits need it.

        nodes = np.linspace(0, FURTHEST, NODES)
        ratios = [self.family_rate(rate) / rate for rate in 2 * special.ndtr(-nodes)]
        deviates = np.minimum(-special.ndtri(each / 2), FURTHEST)
        return np.minimum(each * np.exp(CubicSpline(nodes, np.log(ratios))(deviates)), 1.0)

    def family_rate(self, each: float) -> float:
        """The chance that some estimate has a p-value below `each`."""
        found = special.chdtrc(self._rank, special.chdtri(1, each) / self._reach).mean()
        return float(np.clip(found, each, min(each * self._count, 1.0)))

    def each_rate(self, family: float) -> float:
        from scipy.optimize import brentq  # Slow to import, and few fits need it.

        low, high = family / self._count * (1 - 1e-9), family
        return float(brentq(lambda each: self.family_rate(each) - family, low, high))
