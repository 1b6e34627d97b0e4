"""Lags, selection and shrinkage as plain data, beside the ordinary fit that they wrap."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from blockel.arrays import PanelFit
from blockel.design.build import Design
from blockel.design.words import Lag, Run, Words
from blockel.features.selection.candidates import Selection
from blockel.features.shrinkage.shrunk_fit import ShrunkFit
from blockel.features.smooth_lags import LaggedFit, Stretch, projection
from blockel.results.storage import core_record
from blockel.results.storage.record import Record, require


def to_record(design: Design, fit: Any) -> dict[str, Any]:
    words, selection = design.words, design.selection
    found = vars(words) | {
        "lags": [lag._asdict() for lag in words.lags],
        "clock": np.array(words.clock, float),
        "runs": [run._asdict() for run in words.runs],
        "selection": selection and vars(selection) | {"positions": list(selection.positions)},
    }
    if isinstance(fit, LaggedFit):
        stretches = [each._asdict() for each in fit.stretches]
        found["smoothed"] = {
            "index": fit.panel.index,
            "stretches": stretches,
            "errors": fit.least_errors,
        }
    if isinstance(fit, ShrunkFit):
        parts = {name: getattr(fit, name) for name in ("coefficients", "line", "draws")}
        found["shrunk"] = {"along": core_record.to_record(fit.along), **parts}
    return found


def wrapped(record: Record, fit: PanelFit) -> Any:
    panel = fit.panel
    if record.optional("smoothed", dict):
        own = record.record("smoothed")
        index = own.array("index", panel.n_rows, None)
        stretches = [
            Stretch(*(each.integer(key, 0, index.shape[1]) for key in Stretch._fields))
            for each in own.records("stretches")
        ]
        is_sound = all(2 <= size <= stop - start for start, stop, size in stretches)
        require(is_sound and all(a.stop <= b.start for a, b in pairwise(stretches)), "bad lags")
        sums = index @ projection(index.shape[1], stretches)
        slack = core_record.TOLERANCE * np.abs(sums).max()
        require(np.allclose(sums, panel.index, 0, slack), "the lags do not agree with their sums")
        lagged = LaggedFit(fit, index, stretches)
        lagged.least_errors = own.array("errors", len(lagged.derived))
        return lagged
    if record.optional("shrunk", dict):
        own = record.record("shrunk")
        along = core_record.from_record(own.record("along"))
        require(len(fit.curves) == len(along.curves) == 1, "a shrunk index is not the only one")
        coefficients = own.array("coefficients", len(fit.coefficients))
        draws = own.array("draws", None, panel.index.shape[1])
        return ShrunkFit(fit, along, coefficients, own.optional_array("line", 2), draws)
    return fit


def with_words(record: Record, design: Design) -> Design:
    words = Words(
        tuple(
            Lag(each.get("name", str), each.get("column", str), each.integer("visits"))
            for each in record.records("lags")
        ),
        tuple(record.array("clock", None).tolist()),
        tuple(
            Run(each.get("label", str), each.each("names", str), each.optional("size", int))
            for each in record.records("runs")
        ),
        record.get("shrink", bool),
        record.get("signs", bool),
        record.integer("seed"),
    )
    require(bool(words.lags) == bool(words.clock), "the lags have no clock")
    if not record.optional("selection", dict):
        return replace(design, words=words)
    own = record.record("selection")
    names, owners = own.each("names", str), own.array("owners", None, dtype=np.int64)
    chosen, positions = own.each("chosen", int), tuple(own.each("positions", int))
    is_sound = (np.diff(owners) >= 0).all() and {*chosen} <= {*owners} == {*range(len(names))}
    is_linear = {*positions} <= {*range(design.panel.linear.shape[1])}
    require(is_sound and is_linear, "the candidates do not match their columns")
    matrix = own.array("matrix", design.panel.n_rows, len(owners))
    overlaps = own.array("overlaps", len(names), len(design.names) - len(positions), dtype=np.bool_)
    selection = Selection(names, matrix, owners, overlaps, chosen, positions)
    return replace(design, words=words, selection=selection)
