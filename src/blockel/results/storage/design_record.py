"""A design as plain data: the formula's terms, their recipe, and the names and labels.

The formula's text is kept as a caption and never parsed again. Its terms are stored as they were
parsed, with aliases for the columns, so a column's name is never part of any code.
"""

from dataclasses import replace
from typing import Any

import formulaic
import numpy as np
import pandas as pd

from blockel.arrays import PanelFit
from blockel.design.about import COUNTED, About
from blockel.design.build import Design
from blockel.design.formula import ALIAS, Formula, Smooth, Split, Variable
from blockel.design.matrices import encoded, name_suffix
from blockel.design.spec import Spec
from blockel.design.subjects import keys_of
from blockel.results.storage import labels, recipe_record
from blockel.results.storage.record import Record, require
from blockel.results.storage.safe_terms import UnsafeTerm, check_term, stateful_calls


def to_record(design: Design) -> dict[str, Any]:
    formula = design.formula
    return {
        "formula": formula.text,
        "variables": [
            {
                "alias": alias,
                "column": variable.column,
                "in_C": variable.is_factor,
                "levels": labels.to_record(design.levels[alias])
                if alias in design.levels
                else None,
            }
            for alias, variable in formula.variables.items()
        ],
        "response": formula.response,
        "failures": formula.failures,
        "linear": [*map(recipe_record.term_to_record, formula.linear)],
        "curves": [
            {
                "terms": [*map(recipe_record.term_to_record, curve.terms)],
                "by": curve.by,
                "shape": curve.shape,
                "title": curve.title,
            }
            for curve in formula.curves
        ],
        "offsets": formula.offsets,
        "splits": [
            {**split._asdict(), "means": np.asarray(pd.DataFrame(design.centres)[split.alias])}
            for split in formula.splits
        ],
        "has_groups": design.has_groups,
        "about": [
            {"column": name, "kind": kind, "label": design.about.labels.get(name)}
            for name, kind in design.about.kinds.items()
        ],
        "recipe": recipe_record.to_record(recipe_of(design)),
        "names": design.names,
        "terms": [{"term": term, "names": names} for term, names in design.terms.items()],
        "event": design.event,
        "time": design.time,
        "subjects": labels.to_record(design.subjects),
        "rows": labels.to_record(design.rows),
        "n_dropped": int(design.n_dropped),
        "notes": list(design.notes),
        "n_set_aside": int(design.n_set_aside),
        "weights": design.weights,
        "trials": design.trials,
        "basis_sizes": design.spec.basis_sizes and list(design.spec.basis_sizes),
        "criterion": design.spec.criterion,
        "corr_is_default": design.spec.corr is None,
        "columns": None if design.frame is None else frame_record(design.frame),
        "dropout": design.dropout and {"model": design.dropout, "names": [*design.dropout_names]},
    }


def from_record(record: Record, fit: PanelFit) -> Design:
    """Nothing is evaluated. See `unsafe_piece` before the design encodes any rows."""
    time, criterion = record.optional("time", str), record.optional("criterion", str)
    sizes = record.each("basis_sizes", int) if record.optional("basis_sizes", list) else None
    spec = Spec.of_stored(_formula(record), fit, time, sizes, criterion)
    dropout = record.record("dropout") if record.optional("dropout", dict) else None
    design = Design(
        spec=replace(spec, corr=None) if record.optional("corr_is_default", bool) else spec,
        panel=fit.panel,
        recipe=recipe_record.from_record(record.record("recipe")),
        names=record.each("names", str),
        terms={t.get("term", str): t.each("names", str) for t in record.records("terms")},
        levels={
            variable.get("alias", str): labels.from_record(variable.record("levels"))
            for variable in record.records("variables")
            if variable.optional("levels", dict)
        },
        event=record.optional("event", str),
        subjects=labels.from_record(record.record("subjects")),
        time=time,
        rows=labels.from_record(record.record("rows")),
        n_dropped=record.integer("n_dropped"),
        notes=tuple(record.each("notes", str)),
        n_set_aside=record.optional("n_set_aside", int) or 0,
        weights=record.optional("weights", str),
        trials=record.optional("trials", str),
        dropout=dropout.get("model", str) if dropout else None,
        dropout_names=tuple(dropout.each("names", str)) if dropout else (),
        has_groups=record.optional("has_groups", bool) is not False,
        about=_about(record.records("about") if record.optional("about", list) else []),
    )
    _check_agreement(design)
    _check_formula(design)
    if splits := _splits(record):
        means = {s.get("alias", str): s.array("means", len(design.subjects)) for s in splits}
        design = replace(design, centres=pd.DataFrame(means, keys_of(design.subjects)))
    if record.optional("columns", dict) is not None:
        return replace(design, frame=frame_of(record.record("columns"), design))
    return design


def _about(columns: list[Record]) -> About:
    named = {each.get("column", str): each for each in columns}
    labels = {name: text for name, each in named.items() if (text := each.optional("label", str))}
    kinds = {name: each.get("kind", str) for name, each in named.items()}
    require({*kinds.values()} <= {"numbers", *COUNTED}, "a column is of an unknown kind")
    return About(labels, kinds)


def _splits(record: Record) -> list[Record]:
    return record.records("splits") if record.optional("splits", list) else []


def recipe_of(design: Design) -> formulaic.ModelSpec:
    """A file has one even where the terms are plain columns."""
    return design.recipe or encoded(design.formula, design.frame).model_spec


def frame_record(frame: pd.DataFrame) -> dict[str, np.ndarray]:
    return {
        str(alias): column.cat.codes.to_numpy(np.int32)
        if column.dtype == "category"
        else column.to_numpy(float)
        for alias, column in frame.items()
    }


def frame_of(record: Record, design: Design) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    n_rows, logical = design.panel.n_rows, design.formula.logical
    for alias in design.formula.predictors:
        if alias in design.levels:
            codes = record.array(alias, n_rows, dtype=np.int32)
            require(codes.min() >= 0, "a factor has a row without a level")
            columns[alias] = pd.Categorical.from_codes(codes, design.levels[alias])
        else:
            columns[alias] = record.array(alias, n_rows).astype(bool if alias in logical else float)
    return pd.DataFrame(columns, pd.RangeIndex(n_rows))


def unsafe_piece(design: Design) -> str | None:
    """The first piece of the formula that is not known to be safe, in the user's names."""
    try:
        for code in _codes(design):
            check_term(code, design.formula.variables, design.levels)
    except UnsafeTerm as error:
        return design.formula.label(error.piece)
    return None


def check_constants(design: Design) -> None:
    """Without its constants, a transform would quietly learn others from the rows to predict."""
    recipe = recipe_of(design)
    for factor in (factor for term in recipe.formula for factor in term.factors):
        for call in stateful_calls(factor.expr):
            require(call in recipe.transform_state, "a transform has lost its constants")


def _codes(design: Design) -> list[str]:
    formula = design.formula
    factors = (factor.expr for term in recipe_of(design).formula for factor in term.factors)
    return list(dict.fromkeys([*formula.expressions, *factors]))


def _formula(record: Record) -> Formula:
    variables = {
        each.get("alias", str): Variable(each.get("column", str), each.get("in_C", bool))
        for each in record.records("variables")
    }
    curves = [
        Smooth(
            [*map(recipe_record.term_from_record, each.records("terms"))],
            each.optional("by", str),
            each.optional("shape", str),
            each.optional("title", str),
        )
        for each in record.records("curves")
    ]
    return Formula(
        text=record.get("formula", str),
        variables=variables,
        response=record.get("response", str),
        linear=[*map(recipe_record.term_from_record, record.records("linear"))],
        curves=curves,
        offsets=record.each("offsets", str),
        failures=record.optional("failures", str),
        splits=tuple(Split(*(s.get(key, str) for key in Split._fields)) for s in _splits(record)),
    )


def _check_formula(design: Design) -> None:
    formula, blocks = design.formula, recipe_of(design).structure or []
    used = set(ALIAS.findall(" ".join(_codes(design))))
    require(all(map(ALIAS.fullmatch, formula.variables)), "a column has a malformed alias")
    require(used <= formula.variables.keys(), "a term uses an unknown column")
    for alias, kind, code in formula.splits:
        is_sound = (
            alias in formula.variables and kind in ("within", "between") and design.has_groups
        )
        require(is_sound and ALIAS.search(code), "a term within or between subjects is malformed")
    require(all(curve.terms for curve in formula.curves), "a curve has no terms")
    # A constant comes first, then the index, the linear part and the offsets.
    index_end, linear_end = (
        0 if formula.has_intercept else 1 + len(formula.index),
        len(blocks) - len(formula.offsets),
    )
    names = [
        formula.label(name) for block in blocks[index_end:linear_end] for name in block.columns
    ]
    columns = dict(zip(formula.index, (block.columns for block in blocks[1:]), strict=False))
    require(len(formula.curves) == len(design.panel.curves), "the terms do not match the curves")
    for curve, fitted in zip(formula.curves, design.panel.curves, strict=True):
        own = [
            formula.label(name) + name_suffix(formula, curve, term)
            for term in curve.terms
            for name in columns[term]
        ]
        require(len(own) == fitted.width, "the terms do not match the columns")
        n_levels = 1 if curve.by is None else len(design.levels[curve.by])
        is_alike = (curve.by is None) == (fitted.by is None) and n_levels == fitted.levels
        require(is_alike, "a curve's groups do not match its levels")
        require(curve.shape == fitted.shape, "a curve has two shapes")
        names += own
    require(names == design.names, "the terms do not match the columns")


def _check_agreement(design: Design) -> None:
    panel, names = design.panel, design.names
    width = panel.linear.shape[1] + panel.index.shape[1]
    require(len(set(names)) == len(names) == width, "the names do not match the columns")
    require(
        all(set(members) <= set(names) for members in design.terms.values()),
        "a term has an unknown column",
    )
    require(len(design.rows) == panel.n_rows, "the row labels do not match the rows")
    require(len(design.subjects) == panel.n_subjects, "the subjects' labels do not match the rows")
    require(all(isinstance(name, str) for name in design.subjects.names), "a group has no name")
    n_staying = 0 if panel.dropout is None else np.shape(panel.dropout.design)[1]
    require(len(design.dropout_names) == n_staying, "the dropout model's names do not match")
    for levels in design.levels.values():
        require(levels.is_unique and not levels.hasnans, "a level is repeated or missing")
