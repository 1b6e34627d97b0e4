"""Tests of whole parts of the model: a curve's shape, and all the coefficients of a term."""

import math
from typing import Any

import pandas as pd

from blockel import options
from blockel.errors import InputError
from blockel.results.choice import find_curve
from blockel.results.coefficients import TEST_FIELDS, Coefficients, as_series
from blockel.results.named_fit import NamedFit
from blockel.wording import listing


def curve_test(model: NamedFit, shape: str, curve: Any, seed: int) -> pd.Series:
    model.require_inference()
    shape = options.choose("shape to test", shape, options.SHAPES)
    if curve is None and len(model.curves) > 1:
        labels = listing(each.label for each in model.curves)
        raise InputError(f"The model has several curves. Choose one with curve=: {labels}.")
    chosen = find_curve(model.curves, 0 if curve is None else curve)
    key = shape, chosen.number, options.check_seed(seed)
    if key not in model.curve_tests:
        model.curve_tests[key] = test = model.panel_fit.test_curve(*key)
        if not test.converged and not math.isnan(test.p_value):
            model.note(
                f"The fit with a {shape} curve for {chosen.label} did not converge, so the test of "
                "that shape is only approximate."
            )
    return as_series(model.curve_tests[key])


def curve_tests(model: NamedFit) -> pd.DataFrame:
    keys = [(curve.label, shape) for curve in model.curves for shape in options.SHAPES]
    rows = [curve_test(model, shape, label, 0).tolist() for label, shape in keys]
    index = pd.MultiIndex.from_tuples(keys, names=["curve", "shape"])
    return pd.DataFrame(rows, index, list(TEST_FIELDS))


def term_tests(coefficients: Coefficients) -> pd.DataFrame:
    """One for each term of several coefficients, unless they are all the weights of a curve."""
    model = coefficients.model
    terms = [
        term
        for term, names in model.design.terms.items()
        if len(names) > 1
        and not any(names == curve.names for curve in model.curves)
        and set(model.names[model.untested]).isdisjoint(names)
    ]
    rows = [coefficients.test(term).tolist() for term in terms]
    table = pd.DataFrame(rows, pd.Index(terms, name="term"), list(TEST_FIELDS))
    return table.astype(TEST_FIELDS)
