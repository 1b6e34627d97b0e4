"""Fit a model to completed copies of the data, be they drawn here or elsewhere."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from blockel import limits, options
from blockel.arrays import PanelFit
from blockel.design.build import Design
from blockel.design.subjects import keys_of
from blockel.design.words import Expansion
from blockel.display.progress import tracked
from blockel.errors import InputError
from blockel.features.imputation import cells, given
from blockel.features.imputation.chain import Chain
from blockel.features.imputation.impute import impute
from blockel.features.imputation.pooled_fit import PooledFit
from blockel.features.imputation.record import Imputed
from blockel.features.imputation.rows import Rows
from blockel.results.fitting import fit_design
from blockel.results.request import Request
from blockel.tables.cells import tidy
from blockel.wording import warn

USUAL_COPIES = 20
Copies = tuple[Design, list[PanelFit], Imputed]


def fit_pooled(
    request: Request, data: pd.DataFrame, count: Any, below: Any, errors: Any, source: str | None
) -> tuple[Design, Any]:
    """The arguments after `data` are `impute`, `below`, `errors` and `imputation`."""
    request = replace(request, remedy="")
    below, errors = cells.by_column("below", below), cells.by_column("errors", errors)
    if source is not None and (count is not None or below or errors):
        raise InputError(
            "imputation= pools copies that are complete, so it cannot go with impute=, below= or "
            "errors=."
        )
    expansion = request.expand(cells.with_means(data, errors))
    _check_supported(request, expansion, "imputation=" if source else "impute=")
    if source is None:
        count = USUAL_COPIES if count is None else count
        count = options.check_count("impute, the number of copies,", count, 2, limits.COPIES)
        design, fits, imputed = _drawn(request, expansion, data, count, below, errors)
    else:
        design, fits, imputed = _given(request, expansion, data, source)
    if len(fits) == 1:
        for note in design.notes:
            warn(note)
        return design, fits[0]
    # The first copy speaks for all, so it must have the correlation that most have.
    usual = Counter(fit.corr for fit in fits).most_common(1)[0][0]
    first = next(k for k, fit in enumerate(fits) if fit.corr == usual)
    for own in (fits, imputed.frames):
        own.insert(0, own.pop(first))  # type: ignore[attr-defined]
    design = replace(design, panel=fits[0].panel, frame=imputed.frames[0], imputed=imputed)
    return design, PooledFit(fits, imputed.worth)


def _check_supported(request: Request, expansion: Expansion, option: str) -> None:
    words = expansion.words
    for other, is_used in {
        "select(...)": expansion.candidates,
        words.restraint: words.restraint,
        "lag(...) or lags(...)": words.lags,
        "dropout=": request.dropout is not None,
    }.items():
        if is_used:
            raise InputError(f"{option} cannot go with {other}. Leave one of them out.")


def _drawn(
    request: Request, expansion: Expansion, data: pd.DataFrame, count: int, below: Any, errors: Any
) -> Copies:
    spec, notes = request.spec(expansion, cells.with_means(data, errors)), list[str]()
    others = (*request.group_names, request.time, request.weights, request.trials)
    fixed = [tidy(str(name)) for name in others if name is not None]
    has_counts = request.trials is not None or spec.formula.failures is not None
    filled, found = cells.find_cells(
        spec.formula, spec.family, has_counts, data, fixed, below, errors, notes
    )
    design, positions = request.placed(expansion, filled)
    panel, fit = design.panel, partial(fit_design, design)
    found = [each.take(positions[panel.order]) for each in found]
    if found := [each for each in found if each.is_uncertain]:
        size = max(count, USUAL_COPIES) * panel.n_rows * len(design.names)
        limits.enforce(size, limits.MODEL_CELLS, "Too many copies times rows times model columns")
        chain = Chain(design, Rows(design, filled, positions[panel.order]), found, request.seed)
        fits, imputed = impute(chain, fit, count, design.names, notes, tracked)
        if centres := chain.rows.centres():
            design = replace(design, centres=pd.DataFrame(centres, keys_of(design.subjects)))
    else:
        notes.append("No covariate has a missing or censored cell, so nothing was imputed.")
        fits, imputed = [fit(panel)], Imputed([], [], 1)
    return replace(design, notes=tuple(dict.fromkeys([*design.notes, *notes]))), fits, imputed


def _given(request: Request, expansion: Expansion, data: pd.DataFrame, source: str) -> Copies:
    spec = request.spec(expansion, data)
    formula, keys = spec.formula, [*request.group_names, *filter(None, [request.time])]
    copies = given.split_copies(data, source, keys)
    limits.enforce(len(copies) - (given.ORIGINAL in copies), limits.COPIES, "Too many copies")
    names = [formula.variables[alias].column for alias in formula.sources]
    observed = formula.columns_in(" ".join(formula.responses))
    observed.update(filter(None, [request.weights, request.trials]))
    columns = given.compare_copies(
        copies, list(dict.fromkeys([*sorted(observed), *names])), observed
    )
    copies.pop(given.ORIGINAL, None)
    designs, fits = list[Design](), []
    for number in tracked(list(copies), "Copies"):
        designs.append(request.build(expansion, copies[number]))
        panel = given.in_common_columns(designs[0], designs[-1], number)
        fits.append(fit_design(designs[0], panel))
    notes = [
        *designs[0].notes,
        *["The copies are all the same in the model's columns."] * (not columns),
    ]
    frames = [pd.DataFrame(design.frame) for design in designs]
    imputed = Imputed(frames, columns, len(fits), str(source))
    return replace(designs[0], notes=tuple(notes)), fits, imputed
