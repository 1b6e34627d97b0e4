"""Rounded inputs and fixed arithmetic, which make a search the same on every processor.

Where a profile is rugged, each step of a search magnifies the rounding errors of the last, until
they decide which valley is followed. So all that a search starts from is rounded, far more finely
than its tolerances and far more coarsely than those errors. From there on it uses only operations
whose bits are the same everywhere: the kernels, and `matrices.inner` and `combined`.
"""

import math
from functools import cached_property

import numpy as np

from blockel.estimation.estimate import RICH, refine
from blockel.inference.sandwich import Linearisation
from blockel.kernels.dense import round_to_share
from blockel.kernels.layout import IDENTITY, Floats, Work, allocate

# Rounding moves a Pearson residual by about 2 ** -BITS.
BITS = 21
# After more passes than this, rounding may have decided where within its tolerance a fit stopped.
LONG_SEARCH = 50
EXACT = 1e-22


def at_root(at: Linearisation) -> Linearisation:
    """The same fit, solved to the last digits if the solver wandered on its way."""
    if at.estimate.passes <= LONG_SEARCH or at.estimate.corr in RICH or not at.estimate.converged:
        return at
    with np.errstate(all="ignore"):
        exact = refine(at.sample, at.estimate, tolerance=EXACT)
    return Linearisation(at.sample, exact, at.rows) if exact.converged else at


class Rounding:
    """Keeps more bits the more closely the data are fitted.

    Attributes
    ----------
    rows, model, explained
        Those of the fit, rounded.
    """

    def __init__(self, at: Linearisation) -> None:
        rows, first = at.rows, at.layout.linear.stop
        sizes = np.append(at.estimate.state[:first], np.ones(at.size - first))
        signal = sizes**2 @ np.diag(at.information) / len(rows.response)
        if at.model.link == IDENTITY:
            signal += np.mean(rows.response**2)
        self._bits = BITS + math.frexp(1 + math.sqrt(signal / at.dispersion))[1] - 1
        index = self(rows.index)
        self.rows = rows._replace(
            response=self(rows.response, 0.0),
            linear=self(rows.linear),
            index=index,
            scale_index=index,
            offset=self(rows.offset, 0.0),
            root_weight=self(rows.root_weight, 0.0),
            innovation_weight=self(rows.innovation_weight, 0.0),
        )
        self.model = at.model._replace(mixture=self(at.model.mixture), matrix=self(at.model.matrix))
        self.explained = None if at.explained is None else self(at.explained)

    def __call__(self, values: Floats, usual: float = 1.0) -> Floats:
        """A value below the `usual` size keeps no more places than one of that size."""
        rounded = np.array(values, float, order="C")
        round_to_share(rounded.ravel(), usual, 2.0 ** (1 - self._bits))
        return rounded

    @cached_property
    def work(self) -> Work:
        """Scratch space for the rows, which one search after another uses."""
        return allocate(self.rows, self.model)

    def inwards(self, values: Floats) -> Floats:
        """Towards zero, so that a coordinate stays short of a pole."""
        return np.ldexp(np.trunc(np.ldexp(values, self._bits)), -self._bits) + 0.0

    def together(self, values: Floats) -> Floats:
        """To the places of the largest value."""
        return self(values, 0.77 * float(np.abs(values).max(initial=0.0)))  # Off the powers of 2.
