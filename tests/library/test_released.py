"""Fits pickled by commit 2b9bade open whole. `released/make.py` made them and their answers."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import blockel

RELEASED = Path(__file__).parent / "released"
NAMES = sorted(path.stem for path in RELEASED.glob("*.json"))
BAND = {"resamples": 20, "seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


def unpickle(name):
    fit = pickle.loads(gzip.decompress((RELEASED / f"{name}.pickle.gz").read_bytes()))
    return fit, json.loads((RELEASED / f"{name}.json").read_text())


def assert_same_table(found, released):
    expected = pd.DataFrame(released, index=found.index)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4, atol=1e-7, check_dtype=False)


def assert_released_estimates(fit, released):
    assert isinstance(fit, blockel.FitResult)
    assert fit.params.to_dict() == pytest.approx(released["params"], rel=1e-12)
    assert_allclose(fit.index_range, released["index_range"], rtol=1e-12)
    assert_allclose(fit.fittedvalues.iloc[::29], released["fitted"], rtol=1e-9)
    for kind, values in released["predictions"].items():
        found = fit.predict(pd.DataFrame(released["rows"]), kind)
        assert_allclose(found, np.array(values, float), rtol=1e-9, atol=1e-12)
    assert_allclose(fit.band(**BAND).estimate.iloc[::20], released["band"]["estimate"], atol=1e-9)


def assert_released_inference(fit, released):
    assert_same_table(fit.table(), released["table"])
    assert_same_table(fit.conf_int(0.9), released["interval_90"])
    assert_same_table(fit.band(**BAND).iloc[::20], released["band"])
    joint = fit.test(list(fit.params.index[:2])).to_dict()
    assert joint == pytest.approx(released["joint_test"], rel=1e-4, abs=1e-9)


def assert_sound_inference(fit):
    """For stable-bel, whose intervals and bands a later version may correct."""
    for table in (fit.table(), fit.table(0.9), fit.band(**BAND), fit.band(resamples=20, seed=2)):
        assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()
    assert (fit.bse > 0).all()
    assert fit.pvalues.between(0, 1).all()
    assert 0 <= fit.test(list(fit.params.index[:2]))["p_value"] <= 1


def test_every_method_has_a_fixture():
    methods = {unpickle(name)[0].method for name in NAMES}
    assert methods == {"stable-bel", "profile-bel", "naive-el", "gee-wald", "gee-poly"}


@pytest.mark.parametrize("name", NAMES)
def test_a_released_pickle_gives_the_released_answers(name):
    fit, released = unpickle(name)
    assert_released_estimates(fit, released)
    if fit.method == "stable-bel":
        assert_sound_inference(fit)
    else:
        assert_released_inference(fit, released)
    assert released["summary"].splitlines()[0] in str(fit.summary())
    again = pickle.loads(pickle.dumps(fit))
    assert_released_estimates(again, released)
    assert again.to_dict() == fit.to_dict()


@pytest.mark.parametrize("name", NAMES)
def test_a_released_pickle_can_be_saved(name):
    fit, released = unpickle(name)
    fit.save("fit.blockel")
    loaded = blockel.load("fit.blockel")
    assert_released_estimates(loaded, released)
    if fit.method == "stable-bel":  # The pickle holds the method of its day, and a file its name.
        assert_sound_inference(loaded)
    else:
        assert_released_inference(loaded, released)


def test_intervals_of_an_earlier_default_are_not_mixed_with_later_ones():
    fit, _ = unpickle("stable-counts-fresh")
    fit.save("fresh.blockel")
    fit.conf_int(terms=["age"])
    fit.save("used.blockel")
    assert blockel.load("used.blockel").table().equals(blockel.load("fresh.blockel").table())


@pytest.mark.parametrize(
    "name", ["profile-counts-used", "poly-binary-fresh", "stable-counts-fresh"]
)
def test_a_file_of_format_1_gives_the_released_answers(name):
    """Each is the pickle of its name, saved when format 1 was new. Never write them again."""
    fit = blockel.load(RELEASED / f"{name}.blockel")
    released = json.loads((RELEASED / f"{name}.json").read_text())
    assert_released_estimates(fit, released)
    if fit.method == "stable-bel":
        assert_sound_inference(fit)
    else:
        assert_released_inference(fit, released)


@pytest.mark.parametrize(
    ("name", "plots"),
    [("stable-counts-fresh", 11), ("profile-counts-used", 11), ("poly-binary-fresh", 6)],
)
def test_a_released_pickle_gives_plots_and_a_report(name, plots):
    fit, released = unpickle(name)
    (ax,) = fit.plot(**BAND, at="zero").axes
    assert_allclose(ax.lines[0].get_ydata()[::20], released["band"]["estimate"], atol=1e-9)
    fit.report("report.html", **BAND)
    assert Path("report.html").read_text("utf-8").count("<img") == plots
