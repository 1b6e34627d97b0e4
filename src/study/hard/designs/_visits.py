"""Gaussian outcomes whose correlation depends on the times of the visits."""

import numpy as np
from numpy.random import Generator

from blockel.panel import Floats, Panel
from study.hard.case import Case
from study.hard.designs._extensions import TRUTH
from study.hard.sampler import Sampler

# Minutes, where visits are days apart.
MOMENT = 0.002


def close(rng: Generator, share: float) -> Case:
    """Daily visits, of which a share are repeats minutes after the last."""
    return noisy(rng, np.where(rng.random((80, 5)) < share, MOMENT, 1.0))


def noisy(rng: Generator, gaps: Floats) -> Case:
    """A subject effect, a serial part and noise. The working correlation is left to the default."""
    time = gaps.cumsum(axis=1)
    apart = np.abs(time[:, :, None] - time[:, None, :])
    return timed(rng, time, 0.3 + 0.5 * 0.5**apart + 0.2 * (apart == 0), None)


def timed(rng: Generator, time: Floats, matrix: Floats, corr: str | None) -> Case:
    """Gaussian outcomes with this correlation, at a row of `time` for each subject."""
    draw = Sampler(rng, [time.shape[1]] * len(time))
    x, z = draw.normal(2), draw.normal(3)
    errors = np.linalg.cholesky(matrix) @ rng.standard_normal((*time.shape, 1))
    y = x @ TRUTH.beta + TRUTH.eta(z @ TRUTH.alpha) + errors.ravel()
    return Case(Panel.from_arrays(y, x, z, draw.subject, time.ravel()), TRUTH, "gaussian", corr)
