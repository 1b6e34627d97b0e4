"""What commit caa430f stored opens whole. `released/caa430f/make.py` made it, with its answers."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import blockel

RELEASED = Path(__file__).parent / "released/caa430f"
NAMES = sorted(path.stem for path in RELEASED.glob("*.json"))
BAND = {"resamples": 20, "seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


def unpickle(name):
    return pickle.loads(gzip.decompress((RELEASED / f"{name}.pickle.gz").read_bytes()))


def assert_same(found, released, columns=None):
    for name in columns or released:
        if name != "part":
            expected = np.array(released[name], float)
            assert_allclose(found[name].to_numpy(float), expected, 1e-4, 1e-7, err_msg=name)


@pytest.mark.parametrize("kind", ["pickle", "file", "file from pickle"])
@pytest.mark.parametrize("name", NAMES)
def test_a_stored_fit_gives_the_released_answers(name, kind):
    released = json.loads((RELEASED / f"{name}.json").read_text())
    fit = blockel.load(RELEASED / f"{name}.blockel") if kind == "file" else unpickle(name)
    if kind == "file from pickle":
        fit.save("again.blockel")
        fit = blockel.load("again.blockel")
    assert set(fit.notes) <= set(released["notes"])
    assert fit.params.to_dict() == pytest.approx(released["params"], rel=1e-12)
    assert fit.correlation_parameters.to_dict() == pytest.approx(released["correlation"])
    assert_allclose(fit.fittedvalues.iloc[::29], released["fitted"], rtol=1e-9)
    predicted = fit.predict(pd.DataFrame(released["rows"]))
    assert_allclose(predicted, np.array(released["predictions"], float), rtol=1e-9)
    if released["dropout"]:
        assert_same(fit.dropout, released["dropout"])
    assert released["summary"].splitlines()[0] in str(fit.summary())

    # A later version may correct stable-bel's intervals, but not those that a pickle holds.
    is_fixed = fit.method != "stable-bel"
    is_held = kind == "pickle" and name.endswith("used")
    table, band = fit.table(), fit.band(**BAND).iloc[::20]
    limits = ["estimate", "lower", "upper"] if is_held else ["estimate"]
    assert_same(table, released["table"], None if is_fixed else limits + ["p_value"] * is_held)
    assert_same(band, released["band"], None if is_fixed else limits)
    assert_same(fit.effects(), released["effects"], None if is_fixed else ["estimate"])
    assert ((table.lower <= table.estimate) & (table.estimate <= table.upper)).all()


def test_a_pickled_fit_to_arrays_keeps_each_variant_of_the_default():
    stored = unpickle("arrays")
    assert len(stored) == 4
    for name, (fit, coefficients) in stored.items():
        assert (fit.method, fit.coefficients.tolist()) == (name, pytest.approx(coefficients))
        assert fit.interval(0).lower < coefficients[0] < fit.interval(0).upper
        assert np.isfinite(fit.band(resamples=20, seed=1).upper).all()
        assert all(isinstance(note, str) for note in fit.notes)
