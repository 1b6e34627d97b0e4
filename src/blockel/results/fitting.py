"""Fit a design, inside whichever features its formula asks for."""

from dataclasses import replace
from functools import partial
from typing import Any

from blockel.arrays import Panel, PanelFit, fit_panel
from blockel.design.build import Design
from blockel.errors import InputError
from blockel.features import smooth_lags
from blockel.features.selection.candidates import Selection
from blockel.features.selection.search import choose
from blockel.features.shrinkage.shrunk_fit import fit_shrunk
from blockel.features.wrapped import Fitter


def fit_design(design: Design, panel: Panel | None = None) -> PanelFit:
    """To its own panel, or to one with the same index columns."""
    fit: Fitter = partial(fit_panel, **design.spec.arguments)
    panel, words = panel or design.panel, design.words
    found: Any
    if words.restraint:
        _check_restraint(design)
        found = fit_shrunk(fit, panel, words.shrink, words.signs, words.seed)
    elif stretches := _stretches(design):
        found = smooth_lags.fit_lags(fit, panel, stretches)
    else:
        found = fit(panel)
    return found


def choose_candidates(design: Design, panel: Panel, selection: Selection) -> list[int]:
    """`panel` has none of them."""
    free = replace(design, words=replace(design.words, shrink=False, signs=False))
    return choose(partial(fit_panel, **design.spec.arguments), fit_design(free, panel), selection)


def _check_restraint(design: Design) -> None:
    curves = design.curves
    for is_refused, other, advice in (
        (design.words.runs, "lags(...)", "Their weights are smoothed already."),
        (len(curves) > 1, "a second si(...)", "Write it as a linear term, such as bs(age, df=4)."),
        (curves[0].by, "by=", "Fit each group by itself."),
        (design.spec.method != "stable-bel", design.spec.method, "Use the default method."),
        (len(curves[0].names) == 1, "an index of one column", "It has no weight to estimate."),
    ):
        if is_refused:
            raise InputError(f"{design.words.restraint} cannot go with {other}. {advice}")


def _stretches(design: Design) -> list[smooth_lags.Stretch]:
    """A few lags need no smoothing."""
    names, found = design.names[design.panel.linear.shape[1] :], []
    for label, own, size in design.words.runs:
        start = names.index(own[0]) if own[0] in names else 0
        if names[start : start + len(own)] != own:
            raise InputError(
                f"In si(...), {label} must give one column of numbers for each lag, and no other "
                "term of a curve may repeat one."
            )
        if size or len(own) > smooth_lags.FEWEST:
            found.append(smooth_lags.Stretch(start, start + len(own), size or 0))
    return sorted(found)
