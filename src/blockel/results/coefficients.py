"""Standard errors, intervals and tests of the coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from blockel import options
from blockel.arrays import Interval, Test
from blockel.display.progress import tracked
from blockel.results.agreement import is_judged_weight, least_error
from blockel.results.named_fit import Hypothesis, NamedFit
from blockel.wording import listing, quote, warn

# With more coefficients, all the profile intervals together take minutes.
MANY_TERMS = 60
TEST_FIELDS = {"statistic": float, "df": int, "p_value": float, "converged": bool}


def as_series(test: Test) -> pd.Series:
    fields = {name: kind(getattr(test, name)) for name, kind in TEST_FIELDS.items()}
    return pd.Series(fields, dtype=object, name="test")


@dataclass(eq=False)
class Coefficients:
    """Intervals (by position and level) and p-values are slow to find, so they are kept."""

    model: NamedFit
    known_intervals: dict[tuple[int, float], Interval] = field(default_factory=dict)
    known_p_values: dict[int, float] = field(default_factory=dict)

    def std_errors(self) -> pd.Series:
        model = self.model
        errors = [*map(self._error, model.free)] if model.converged else np.nan
        return pd.Series(errors, model.terms, dtype=float, name="std_error")

    def _error(self, position: int) -> float:
        fit = self.model.panel_fit
        estimate, error = fit.coefficients[position], float(fit.std_errors[position])
        if is_judged_weight(self.model, position) and 0 < error < least_error(estimate, 1.0):
            return max(error, least_error(estimate, self.p_value(position)))
        return error

    def covariance(self) -> pd.DataFrame:
        model = self.model
        model.require_inference()
        matrix = model.panel_fit.covariance[np.ix_(model.free, model.free)]
        ratios = self.std_errors().to_numpy() / model.panel_fit.std_errors[model.free]
        return pd.DataFrame(matrix * np.outer(ratios, ratios), model.terms, model.terms)

    def p_values(self) -> pd.Series:
        model = self.model
        values = [self.p_value(position) for position in tracked(model.free, "Tests")]
        return pd.Series(values, model.terms, dtype=float, name="p_value")

    def interval_table(self, positions: Sequence[int], level: float) -> pd.DataFrame:
        model = self.model
        model.require_inference()
        level = options.check_level(level)
        intervals = [self.interval(at, level) for at in tracked(positions, "Intervals")]
        columns = {"lower": float, "upper": float, "lower_open": bool, "upper_open": bool}
        rows = [[getattr(interval, name) for name in columns] for interval in intervals]
        return pd.DataFrame(rows, model.names[list(positions)], list(columns)).astype(columns)

    def table(self, level: float) -> pd.DataFrame:
        model = self.model
        level = options.check_level(level)
        positions = model.free
        parts = ["linear" if position < model.n_linear else "index" for position in positions]
        table = pd.DataFrame(
            {"part": parts, "estimate": model.estimates, "std_error": self.std_errors()}
        )
        if not model.converged:
            blank = dict.fromkeys(("lower", "upper", "p_value"), np.nan)
            return table.assign(**blank, lower_open=False, upper_open=False)
        if (
            model.panel_fit.likelihood_based
            and len(positions) > MANY_TERMS
            and len(self.known_intervals) < len(positions)
        ):
            warn(
                f"Profiling {len(positions)} coefficients may take a long time. The gee-wald "
                "method is quick, and so is conf_int(terms=[...]) for a few of them."
            )
        for position in tracked(positions, "Intervals"):  # Together, since they share set-up.
            self.interval(position, level)
            self.p_value(position)
        table = table.join(self.interval_table(positions, level))
        table.insert(5, "p_value", self.p_values())
        return table

    def test(self, hypothesis: Hypothesis) -> pd.Series:
        model = self.model
        values = model.hypothesis(hypothesis)
        outcome = model.panel_fit.test(values)
        self._note_failure(outcome, list(values))
        return as_series(outcome)

    def _note_failure(self, outcome: Test, positions: list[int]) -> None:
        if not outcome.converged:
            names = listing(self.model.names[positions])
            self.model.note(f"The test of {names} did not converge; its p-value may be too small.")

    def p_value(self, position: int) -> float:
        if position in self.model.untested:
            return np.nan
        if position not in self.known_p_values:
            self.model.require_inference()
            outcome = self.model.panel_fit.test_zero(position)
            self._note_failure(outcome, [position])
            self.known_p_values[position] = float(outcome.p_value)
        return self.known_p_values[position]

    def interval(self, position: int, level: float) -> Interval:
        model = self.model
        if (position, level) not in self.known_intervals:
            interval = self.known_intervals[position, level] = model.panel_fit.interval(
                position, level
            )
            subject = f"The {100 * level:g}% interval of {quote(model.names[position])}"
            sides = [side for side in ("lower", "upper") if getattr(interval, f"{side}_open")]
            if len(sides) == 2 and is_judged_weight(model, position):  # One note for them all.
                model.note(
                    f"The {100 * level:g}% interval of some weights has no lower or upper end: the "
                    "data do not bound the direction. Report effects() in place of those weights."
                )
            elif sides:
                model.note(f"{subject} has no {' or '.join(sides)} end: the data do not bound it.")
            if not interval.converged:
                model.note(f"{subject} did not converge, and is only approximate.")
        return self.known_intervals[position, level]
