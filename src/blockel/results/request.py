"""The arguments of `blockel.fit`, and the design that they give for some data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from blockel import options
from blockel.design import lagged
from blockel.design.build import Design, build_design, group_names_of, read_formula
from blockel.design.spec import Spec
from blockel.design.words import Expansion
from blockel.errors import InputError
from blockel.features.dropout.reading import Staying
from blockel.features.selection.candidates import Candidates
from blockel.results.fitting import choose_candidates

REMEDY = (
    "If they differ from the rest, the fit is biased. impute=20 (--impute 20) keeps the rows that "
    "lack only covariates."
)


@dataclass(frozen=True)
class Request:
    """`settings` are those of `Spec.checked`. `remedy` is the advice if many rows are dropped."""

    formula: str
    groups: str | Sequence[str] | None
    time: str | None
    weights: str | None
    trials: str | None
    dropout: str | None
    seed: int
    settings: dict[str, Any]
    remedy: str = REMEDY

    @property
    def group_names(self) -> list[Any]:
        return group_names_of(self.groups)

    def expand(self, data: pd.DataFrame) -> Expansion:
        found = Expansion.of(self.formula, data.columns, self.group_names)
        found.words = replace(found.words, seed=options.check_seed(self.seed))
        return found

    def design(self, data: pd.DataFrame) -> Design:
        """With its lags made and its candidates chosen."""
        expansion = self.expand(data)
        if expansion.words.lags:
            if self.dropout is not None:
                raise InputError("dropout= cannot go with lags, which drop the first visits.")
            expansion.words = lagged.timed(expansion.words, data, self.group_names, self.time)
            data = lagged.with_lags(expansion.words, data, self.group_names, self.time)
        if not expansion.candidates:
            return self.build(expansion, data)
        notes: list[str] = []
        candidates = Candidates(expansion, data, notes)
        base, rows = self.placed(expansion, data, candidates.used)
        selection = candidates.among(base, rows)
        chosen = choose_candidates(base, base.panel, selection)
        design = self.build(
            expansion, data, [expansion.candidates[k] for k in chosen], candidates.used
        )
        selection = replace(selection, chosen=chosen).placed(design)
        return replace(
            design, selection=selection, notes=tuple(dict.fromkeys([*design.notes, *notes]))
        )

    def spec(self, expansion: Expansion, data: pd.DataFrame, chosen: Sequence[str] = ()) -> Spec:
        formula = read_formula(expansion.plain(chosen), data, self.groups, self.time)
        settings = dict(self.settings)
        # Under any other correlation, a lag of the response would predict its own residual.
        if settings["corr"] is None and (self.groups is None or expansion.has_lagged_response):
            settings["corr"] = "independence"
        return Spec.checked(expansion.titled(formula), self.time is not None, **settings)

    def build(
        self,
        expansion: Expansion,
        data: pd.DataFrame,
        chosen: Sequence[str] = (),
        required: Sequence[pd.Series] = (),
    ) -> Design:
        spec, columns = self.spec(expansion, data, chosen), (self.time, self.weights, self.trials)
        staying = None if self.dropout is None else partial(Staying.read, self.dropout)
        remedy = "" if expansion.words.lags else self.remedy
        found = build_design(spec, data, self.groups, *columns, staying, required, remedy)
        if expansion.terms:
            spec = replace(spec, formula=replace(spec.formula, text=self.formula))
        return replace(found, spec=spec, words=expansion.words)

    def placed(
        self, expansion: Expansion, data: pd.DataFrame, required: Sequence[pd.Series] = ()
    ) -> tuple[Design, np.ndarray]:
        """A design, and the positions of its rows in the data, whose labels may repeat."""
        design = self.build(expansion, data, (), required)
        if data.index.is_unique:
            return design, data.index.get_indexer(design.rows)
        return design, self.build(
            expansion, data.reset_index(drop=True), (), required
        ).rows.to_numpy()
