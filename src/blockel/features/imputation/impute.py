"""Run the chain until it has given enough copies, and judge whether it has settled."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from blockel.errors import BlockelError, FitError
from blockel.features.imputation.chain import Chain
from blockel.features.imputation.covariates import Covariate, Factor
from blockel.features.imputation.pooled_fit import PooledFit
from blockel.features.imputation.record import Drawn, Imputed
from blockel.features.wrapped import Fitter
from blockel.panel import Floats
from blockel.wording import counted, listing

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

# The first values ignore the response, and a round undoes about a fifth of the bias from that. The
# larger the data, the more standard errors that is. The burn-in lasts until this many are left.
LEAST_BURN_IN, LEFT_BY_A_ROUND, LEFT_AT_LAST = 10, 0.8, 0.7
# Whether the chain has settled is judged on at least so many rounds.
JUDGED = 20
# Only every so many rounds give a copy, since neighbours are alike and add little.
# A chain that has not settled goes on with the second number.
THINNING = (2, 5)
# It has not if its halves differ by so many standard errors, or a round mostly repeats the last.
DRIFT, PERSISTENCE = 1.5, 0.7
MOST_FAILURES = 10


class Copy(NamedTuple):
    fit: "PanelFit"
    frame: pd.DataFrame
    values: list[Floats]


def impute(
    chain: Chain,
    fit: Fitter,
    count: int,
    names: Sequence[str],
    notes: list[str],
    tracked: Callable[[Sequence[int], str], Any],
) -> tuple[list["PanelFit"], Imputed]:
    """The fits to `count` copies. `tracked` shows the progress of a loop."""
    rounds, kept = _Rounds(chain, fit), max(count, JUDGED)
    rounds.burn_in(tracked)
    for thinning in THINNING:
        copies = []
        for _ in tracked(range(kept), "Imputing"):
            found = rounds.after(thinning)
            values = [each.values[each.is_uncertain] for each in chain.covariates]
            copies.append(Copy(found, chain.rows.frame(), values))
        path = PooledFit([copy.fit for copy in copies])
        if not (moving := _unsettled(path, names)):
            break
    else:
        notes.append(
            f"The imputations have not settled: after {rounds.count} rounds, the estimate of "
            f"{listing(moving)} still wanders. The data say little about the imputed values, so "
            "do not rely on the intervals. Try a simpler model."
        )
    if rounds.failures:
        notes.append(
            f"In {counted(rounds.failures, 'round')} the completed data could not be fitted, and "
            f"new values were drawn. The last time, {rounds.cause}."
        )
    places = np.linspace(kept - 1, 0, count).round().astype(int)
    copies = [copies[k] for k in places]
    worth = worth_of(path.estimates, path.std_errors, places)
    columns = [
        _drawn(chain, each, np.array([copy.values[k] for copy in copies]))
        for k, each in enumerate(chain.covariates)
    ]
    frames = [copy.frame for copy in copies]
    return [copy.fit for copy in copies], Imputed(frames, columns, worth)


class _Rounds:
    def __init__(self, chain: Chain, fit: Fitter) -> None:
        self._chain, self._fit = chain, fit
        self.count, self.failures, self.cause = 0, 0, ""
        self._last = fit(chain.rows.panel())

    def burn_in(self, tracked: Callable[[Sequence[int], str], Any]) -> None:
        first = self._last
        for _ in tracked(range(LEAST_BURN_IN), "Starting to impute"):
            self._next()
        start, end = PooledFit([first, self._last]).estimates
        errors = self._last.std_errors
        distance = (np.abs(end - start)[errors > 1e-12] / errors[errors > 1e-12]).max(initial=1.0)
        needed = math.ceil(math.log(LEFT_AT_LAST / distance, LEFT_BY_A_ROUND))
        for _ in tracked(range(LEAST_BURN_IN, needed), "Leaving the start behind"):
            self._next()

    def after(self, count: int) -> "PanelFit":
        for _ in range(count):
            self._next()
        return self._last

    def _next(self) -> None:
        while self.failures <= MOST_FAILURES + self.count // 5:
            self._chain.advance(self._last)
            try:
                if not (found := self._fit(self._chain.rows.panel())).converged:
                    raise FitError("the fit did not converge")
            except BlockelError as error:
                self.failures, self.cause = self.failures + 1, str(error).rstrip(".")
            else:
                self._last, self.count = found, self.count + 1
                return
        raise FitError(
            f"The completed data could not be fitted {self.failures} times: {self.cause}."
        )


def _unsettled(pooled: PooledFit, names: Sequence[str]) -> list[str]:
    """The coefficients whose path over the rounds is more than noise about one value."""
    path, (_, errors, _, missing) = pooled.estimates - pooled.coefficients, pooled.pooled
    first, second = (half.mean(axis=0) for half in np.array_split(path, 2))
    repeats = (path[1:] * path[:-1]).sum(axis=0) > PERSISTENCE * (path**2).sum(axis=0)
    is_moving = (np.abs(first - second) > DRIFT * errors) | (repeats & (missing > 0.5))
    return [
        name
        for name, moves, error in zip(names, is_moving, errors, strict=True)
        if moves and error > 1e-12
    ]


def worth_of(path: Floats, errors: Floats, places: np.ndarray) -> float:
    """The number of independent copies whose mean varies as does that of those at `places`.

    One autocorrelation serves all coefficients. Each counts by its share of missing information.
    """
    steps = (path - path.mean(axis=0)) / np.where(errors > 1e-12, errors, np.inf)
    seen = np.vdot(steps[1:], steps[:-1]) / max(np.vdot(steps, steps), 1e-300)
    # Of n values with the autocorrelation r, this one falls short by about (1 + 4 r) / n.
    rho = np.clip((len(path) * seen + 1) / (len(path) - 4), 0, PERSISTENCE)
    return float(1 / np.mean(rho ** np.abs(np.subtract.outer(places, places))))


def _drawn(chain: Chain, covariate: Covariate, draws: Floats) -> Drawn:
    cells, levels = covariate.cells, []
    observed, censored = cells.values[~covariate.is_gone], int(cells.is_censored.sum())
    if isinstance(covariate, Factor):
        levels = chain.level_names(covariate)
        observed, draws = (
            np.searchsorted(covariate.levels, v).astype(float) for v in (observed, draws)
        )
    unit, missing = "subject" if covariate.is_baseline else "row", int(covariate.is_gone.sum())
    error = getattr(covariate, "error", 0.0)
    return Drawn(covariate.name, unit, missing - censored, censored, error, observed, draws, levels)
