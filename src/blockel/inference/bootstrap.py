"""The subject bootstrap for eta."""

import copy
from collections.abc import Callable

import numpy as np

from blockel.cores import on_threads, usable_cores
from blockel.estimation.estimate import attempts
from blockel.estimation.passes import NOTHING
from blockel.inference.rounding import Rounding, at_root
from blockel.inference.sandwich import Linearisation
from blockel.kernels import layout
from blockel.kernels.layout import Floats, Integers
from blockel.kernels.resample import refit

# A refit stops within a hundredth of a standard error, and then takes one more step.
TOLERANCE = 1e-4
# Resamples go to the threads in batches of about this many rows.
BATCH_ROWS = 50_000


def resample(
    at: Linearisation,
    resamples: int,
    generator: np.random.Generator,
    threads: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> Floats:
    """The states of the refits that converged. The working covariance stays at its estimate.

    `at` must have subjects for its blocks. The result does not depend on `threads`.
    """
    rank, at = at.sample.subject_ranks(at.estimate.predictor), at_root(at)
    rounded = Rounding(at)  # A refit that wanders is as sensitive as a rugged profile.
    rows, model, estimate, n = rounded.rows, rounded.model, at.estimate, at.n_blocks
    controls = attempts(at.size, False, False, TOLERANCE)
    gamma = at.layout.gamma
    to_state = np.zeros((at.size, len(estimate.state)))
    to_state[gamma, gamma] = np.eye(gamma.stop)
    to_state[:, at.layout.theta] = at.to_theta

    def run(size: int, stream: np.random.Generator) -> Floats:
        counts = _draw(size, n, stream).take(rank, axis=1)
        states = estimate.state + _shortened(counts @ at.influence, at) @ to_state
        _normalise(states, at)
        linear, rest = np.split(states, [at.layout.linear.stop], axis=1)
        states = np.hstack((rounded.together(linear), rounded(rest)))
        spare, passes = copy.deepcopy(rows._replace(scale_index=NOTHING)), np.empty(size, np.int64)
        work = layout.allocate(rows, model)
        refit(rows, model, states, work, controls, counts, spare, passes)
        if at.explained is not None:  # To first order, what refitting the dropout model would do.
            states -= counts @ at.explained_scores @ at.inverse @ to_state
            _normalise(states, at)
        if progress:
            progress(size)
        return states[passes > 0]

    batch = max(1, BATCH_ROWS // len(rows.response))
    sizes = [min(batch, resamples - first) for first in range(0, resamples, batch)]
    batches = list(zip(sizes, generator.spawn(len(sizes)), strict=True))
    return np.concatenate(on_threads(lambda each: run(*each), batches, threads or usable_cores()))


def first_steps(
    at: Linearisation,
    resamples: int,
    generator: np.random.Generator,
    progress: Callable[[int], object] | None = None,
) -> Floats:
    """The linear approximation to each resample's change in the estimate; nothing is refitted."""
    n, rank = at.n_blocks, at.sample.subject_ranks(at.estimate.predictor)
    steps, batch = [], max(1, BATCH_ROWS // n)
    for first in range(0, resamples, batch):
        size = min(batch, resamples - first)
        steps.append(_draw(size, n, generator).take(rank, axis=1) @ at.influence)
        if progress:
            progress(size)
    return np.concatenate(steps)


def aligned(states: Floats, at: Linearisation) -> Floats:
    """A refit that turned past a right angle describes the mirror image of a curve: undo that."""
    estimate, states = at.estimate, states.copy()
    for number, (curve, block) in enumerate(
        zip(estimate.curves, estimate.layout.curves, strict=True)
    ):
        turned = states[:, estimate.layout.directions[number]] @ estimate.direction(number) < 0
        states[turned, block] = curve.mirrored(states[turned, block])
    return states


def _normalise(states: Floats, at: Linearisation) -> None:
    for own in at.layout.directions:
        alpha = states[:, own]
        alpha /= np.linalg.norm(alpha, axis=1, keepdims=True)


def _draw(size: int, n: int, generator: np.random.Generator) -> Integers:
    """How often each of `n` subjects is drawn, in each of `size` resamples."""
    drawn = generator.integers(n, size=(size, n)) + n * np.arange(size)[:, None]
    return np.bincount(drawn.ravel(), minlength=size * n).reshape(size, n)


def _shortened(steps: Floats, at: Linearisation) -> Floats:
    """Steps that would turn alpha far make poor starts."""
    turn = np.linalg.norm(steps[:, at.layout.tangent], axis=1, keepdims=True)
    return steps / np.maximum(turn / 0.3, 1.0)
