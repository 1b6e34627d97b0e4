"""A fit to arrays, joined to the names and labels of the user's data."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from blockel.arrays import Estimand, PanelFit, Test
from blockel.design.build import Design
from blockel.design.named_curves import NamedCurve
from blockel.errors import FitError, InputError
from blockel.methods import get_method
from blockel.wording import listing, quote, suggest, warn

Hypothesis = Mapping[str, float] | Sequence[str] | str


class NamedFit:
    """What every part of a result shares. It turns names into positions, and keeps the notes."""

    def __init__(self, design: Design, panel_fit: PanelFit, notes: list[str]) -> None:
        self.design, self.panel_fit, self.notes = design, panel_fit, notes
        self.family = design.spec.family
        self.converged = bool(panel_fit.converged)
        self.n_linear = design.panel.linear.shape[1]
        self.names, self.curves = pd.Index(design.names, name="term"), design.curves
        # An index of one column has no coefficient to estimate.
        fixed = {curve.positions[0] for curve in self.curves if len(curve.positions) == 1}
        self.free = [position for position in range(len(self.names)) if position not in fixed]
        self.terms = self.names[self.free] if fixed else self.names
        self.is_plain = len(self.curves) == 1 and self.curves[0].by is None
        self.curve_tests: dict[tuple[str, int, int], Test] = {}  # By shape, curve and seed.
        # The weights that have no profile, and the coefficients that get no p-value.
        self.derived: list[int] = getattr(panel_fit, "derived", [])
        self.untested = [*(design.selection.positions if design.selection else ())]
        self.untested += self.derived if design.words.restraint else []

    @property
    def copies(self) -> list["NamedFit"]:
        """The fit to each completed copy of the data. An ordinary fit is its own only copy."""
        return self._completed or [self]

    @cached_property
    def _completed(self) -> list["NamedFit"]:
        if not (imputed := self.design.imputed):
            return []
        fits: list[PanelFit] = vars(self.panel_fit)["copies"]
        return [
            NamedFit(
                replace(self.design, panel=fit.panel, frame=frame, imputed=None), fit, self.notes
            )
            for fit, frame in zip(fits, imputed.frames, strict=True)
        ]

    def joined(self, parts: Sequence[Estimand]) -> Estimand:
        """One estimand from each of the `copies`, as one of the whole fit."""
        join = getattr(self.panel_fit, "joined", None)
        return join(parts) if join else parts[0]

    @property
    def edf(self) -> float:
        """The effective degrees of freedom of the whole model."""
        unspent: int = getattr(self.panel_fit, "unspent", 0)
        return self.panel_fit.edf + len(self.names) - len(self.curves) - unspent

    @property
    def estimates(self) -> pd.Series:
        return pd.Series(self.panel_fit.coefficients[self.free], self.terms, name="estimate")

    @property
    def carrier(self) -> NamedCurve:
        """The curve that carries the intercept. The others are centred."""
        return next((curve for curve in self.curves if curve.by), self.curves[0])

    def direction(self, curve: NamedCurve) -> pd.Series:
        own = slice(curve.positions.start, curve.positions.stop)
        return pd.Series(self.panel_fit.coefficients[own].copy(), self.names[own], name="weight")

    def index_values(self, curve: NamedCurve, index: np.ndarray | None = None) -> np.ndarray:
        """The curve's index on the rows of an index matrix, by default the panel's."""
        matrix = self.design.panel.index if index is None else index
        return matrix[:, curve.columns] @ self.panel_fit.coefficients[curve.positions]

    def index_range(self, curve: NamedCurve, group: int | None = None) -> tuple[float, float]:
        if group is None or curve.by is None:
            low, high = self.panel_fit.curves[curve.number].index_range
            return float(low), float(high)
        values = self.index_values(curve)[curve.rows_of(group)]
        return float(values.min()), float(values.max())

    @property
    def blocks(self) -> str:
        """The independent units of the method: "subjects" or "rows"."""
        return get_method(self.panel_fit.method).blocks

    def by_row(self, values: np.ndarray, name: str) -> pd.Series:
        restored = np.empty(self.design.panel.n_rows)
        restored[self.design.panel.order] = values
        return pd.Series(restored, self.design.rows, name=name)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            warn(message)

    def require_inference(self) -> None:
        if not self.converged:
            raise FitError("The fit did not converge, so it has no intervals, tests or bands.")
        errors = self.panel_fit.std_errors[[k for k in self.free if k not in self.derived]]
        if not (np.isfinite(errors) & (errors > 0)).all():
            raise FitError(
                "The model fits these data exactly, so there are no standard errors. "
                "It needs more subjects or fewer terms."
            )

    def positions(self, name: str) -> list[int]:
        """Where a coefficient is, or all those of a term of the formula."""
        self.require_inference()
        members = [name] if name in self.design.names else self.design.terms.get(name)
        if members is None:
            hint = suggest(str(name), dict.fromkeys([*self.terms, *self.design.terms]), "terms")
            raise InputError(f"The model has no term {quote(name)}. {hint}")
        if members[0] not in self.terms:
            raise InputError(
                f"{quote(name)} is the only column of the index, so it has no coefficient. "
                "Its effect is the curve: see band() and plot()."
            )
        return [self.design.names.index(member) for member in members]

    def position(self, name: str) -> int:
        positions = self.positions(name)
        if len(positions) > 1:
            names = listing(self.names[positions])
            raise InputError(f"{quote(name)} has several coefficients. Choose from {names}.")
        return positions[0]

    def hypothesis(self, hypothesis: Hypothesis) -> dict[int, float]:
        if isinstance(hypothesis, str):
            hypothesis = [hypothesis]
        named = hypothesis if hasattr(hypothesis, "items") else dict.fromkeys(hypothesis, 0.0)
        values = {}
        for name, value in named.items():
            if not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise InputError(f"The value for {quote(name)} must be a finite number.")
            values.update(dict.fromkeys(self.positions(name), float(value)))
        if not values:
            raise InputError("Name at least one term.")
        return values

    def require_test(self, hypothesis: Hypothesis) -> None:
        chosen = set(self.hypothesis(hypothesis)) & set(self.untested).difference(self.derived)
        if chosen:
            raise InputError(
                f"{listing(self.names[sorted(chosen)])} was selected on these data, so a test "
                "would overstate the evidence. To test a term, put it outside select(...)."
            )

    def selected(self, terms: Sequence[str] | None) -> list[int]:
        """The positions of some terms, or of all."""
        return list(self.free if terms is None else self.hypothesis(terms))
