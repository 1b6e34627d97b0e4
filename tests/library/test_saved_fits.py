"""A saved fit loads as the fit that it was."""

import dataclasses
import datetime as dt
import enum
import os
import stat
import zipfile
from decimal import Decimal
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

import blockel
from blockel import BlockelWarning, FitError, InputError, options
from blockel.arrays import PanelFit
from blockel.estimation import passes

ROWS = np.arange(236)
BAND = {"resamples": 20, "seed": 1}


def reloaded(fit, **settings):
    fit.save("fit.blockel")
    return blockel.load("fit.blockel", **settings)


def assert_same_fields(found, expected):
    """Every field, so that one which is added and not saved is noticed."""
    for field in dataclasses.fields(expected):
        assert_same_values(getattr(found, field.name), getattr(expected, field.name), field.name)


def assert_same_values(found, expected, name):
    if dataclasses.is_dataclass(expected):
        assert_same_fields(found, expected)
    elif isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same_values(*pair, name)
    else:
        assert_array_equal(found, expected, name)


@pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
@pytest.mark.parametrize(
    ("method", "family", "corr"),
    [
        *((method, "poisson", "ar1") for method in options.METHODS),
        ("stable-bel", "gaussian", "exchangeable"),
        ("stable-bel", "binomial", "independence"),
        ("profile-bel", "negative-binomial", "exchangeable"),
        ("profile-bel", "gamma", "ar1"),
    ],
)
def test_a_loaded_fit_equals_the_original(simulate, monkeypatch, method, family, corr):
    data = simulate(1, family).sample(frac=1, random_state=0)
    data.iloc[3, 0] = np.nan
    model = {"family": family, "corr": corr, "method": method}
    with pytest.warns(BlockelWarning, match="Dropped 1"):
        fit = blockel.fit("y ~ x + arm + si(z1, z2, z3)", data, "id", "t", **model)
    with monkeypatch.context() as patch:
        patch.setattr(passes, "solve", lambda *given: pytest.fail("refitted"))
        loaded = reloaded(fit)
    assert_same_fields(loaded.panel_fit.estimate, fit.panel_fit.estimate)
    assert_same_fields(loaded.panel_fit.panel, fit.panel_fit.panel)
    assert str(loaded.summary()) == str(fit.summary())
    assert loaded.to_dict() == fit.to_dict()
    assert_frame_equal(loaded.band(**BAND), fit.band(**BAND), check_exact=True)
    assert_series_equal(loaded.test(["x", "z2"]), fit.test(["x", "z2"]))
    assert_series_equal(loaded.resid, fit.resid, check_exact=True)
    assert_series_equal(loaded.predict(data), fit.predict(data), check_exact=True)


def test_what_was_found_is_kept_unless_the_version_differs(epil, fit_epil, monkeypatch):
    fit = fit_epil(epil)
    table, band = fit.table(), fit.band(**BAND, at="mean")
    for name in ("interval", "test", "band"):
        monkeypatch.setattr(PanelFit, name, lambda *given, **named: 1 / 0)
    loaded = reloaded(fit)
    assert_frame_equal(loaded.table(), table, check_exact=True)
    assert_frame_equal(loaded.band(**BAND, at="mean"), band, check_exact=True)
    assert loaded.band(**BAND, at="mean").attrs == band.attrs
    loaded.save("again.blockel")
    assert Path("again.blockel").read_bytes() == Path("fit.blockel").read_bytes()
    monkeypatch.setattr("blockel.results.storage.saved_fit.version", lambda _: "99")
    with pytest.raises(ZeroDivisionError):
        blockel.load("fit.blockel").table()


def test_a_fit_that_did_not_converge_stays_one(epil, fit_epil, monkeypatch):
    solve = passes.solve
    monkeypatch.setattr(passes, "solve", lambda *given: (False, solve(*given)[1]))
    with pytest.warns(BlockelWarning):
        fit = fit_epil(epil)
    loaded = reloaded(fit)
    assert (loaded.converged, loaded.notes) == (False, fit.notes)
    with pytest.raises(FitError):
        loaded.conf_int()


@pytest.mark.filterwarnings("error::blockel.BlockelWarning")
@pytest.mark.parametrize(
    "terms",
    [
        "si(age)",
        "scale(base) + center(lbase) + standardize(V4) + si(age)",
        "poly(base, 2) + bs(age, df=4) + si(period)",
        "poly(lbase, 2, raw=True) + cr(age, df=3, constraints='center') + si(period)",
        "bs(age, knots=[25, 30], degree=2, extrapolation='clip') + si(period)",
        "C(trt, Treatment('progabide')) * scale(log(base), ddof=0) + si(age)",
        "C(period, Sum) + C(trt, contr.helmert(scale=True)) + si(age)",
        "C(period, contr.poly):trt + offset(log(base / 4)) + si(age)",
        "C(trt, levels=['progabide', 'placebo']) + C(base > 20) + si(age)",
        "C(period, {'late': [0, 0, 1, 1]}) + si(age)",
        "C(np.where(base > 20, 'many', 'few')) + I(trt == 'placebo') + si(age)",
        "I(base^2 / 10^3) + np.maximum(age - 30, 0) + {np.sin(np.pi * base / 100)} + si(period)",
        "I((age > 25) & ~(base >= 30)) + np.clip(base, None, 50) + si(period)",
        "round(base / 10) + np.round(lbase, 1) + I((period - 9)**20 / 2**(1 / 3)) + si(age)",
        "trt:C(period) + base + si(age)",
        "period.isin([1, 2]) + base.clip(upper=50) + si(age)",
        "`__import__('os').x` + `a \"b\" \\c` + si(lbase, age)",
    ],
)
def test_a_loaded_formula_predicts_with_the_fitted_constants(epil, fit_epil, terms):
    epil["__import__('os').x"] = epil.period.astype(float)
    epil['a "b" \\c'] = epil.trt.map({"placebo": "exit()", "progabide": "`'\"\\"})
    fit = fit_epil(epil, f"y ~ {terms}", method="gee-wald")
    loaded = reloaded(fit)
    for rows in (epil.iloc[[130]], epil.iloc[:9], epil):
        assert_series_equal(loaded.predict(rows), fit.predict(rows), check_exact=True)
        assert_series_equal(loaded.predict(rows), fit.fittedvalues[rows.index], rtol=1e-4)
    if "trt" in terms:
        with pytest.raises(InputError, match="has not seen"):
            loaded.predict(epil.assign(trt="other"))


@pytest.mark.parametrize(
    "levels",
    [
        [2**70, 1],
        [0.1, 2.5],
        [True, False],
        [dt.date(2024, 1, 2), dt.date(2024, 1, 1)],
        list(pd.interval_range(0, 2)),
        list(pd.period_range("2024-01", periods=2, freq="M")),
        list(pd.date_range("2024-01-01", periods=2, tz="Asia/Tokyo")),
    ],
    ids=lambda levels: type(levels[0]).__name__,
)
def test_levels_of_any_type(epil, fit_epil, levels):
    epil["arm"] = pd.Categorical.from_codes((epil.trt == "placebo").astype(int), levels)
    fit = fit_epil(epil, "y ~ arm + si(age)", method="gee-wald")
    assert_series_equal(reloaded(fit).predict(epil[:3]), fit.predict(epil[:3]))


MIXED = [
    *(None, pd.NA, pd.NaT, np.inf, 1.5, 2**80, True, 1j, "\ud800", b"\xff", ("a", (1, None))),
    *(Decimal("1.10"), UUID(int=5), dt.date(2024, 2, 29), dt.time(1, 2), dt.timedelta(-1, 5)),
    *(dt.datetime(2024, 1, 1), dt.datetime(2024, 7, 1, tzinfo=ZoneInfo("Europe/Oslo"))),
    *(pd.Timestamp("2024-01-01 00:00:00.000000001+01:00"), pd.Timedelta(1), pd.Interval(0, 1)),
    pd.Period("2024Q1"),
]
LABELS = {
    "range": pd.RangeIndex(500, 28, -2, name=7),
    "repeated": pd.Index(ROWS // 9, dtype="uint8"),
    "floats": pd.Index(np.where(ROWS, ROWS / 3, np.nan)),
    "text": pd.Index([f"é {row}" for row in ROWS], name="npy"),
    "nullable": pd.Index([None, *ROWS[1:]], dtype="Int64"),
    "arrow": pd.Index(ROWS, dtype="int32[pyarrow]"),
    "dates": pd.DatetimeIndex(ROWS.astype("datetime64[D]")),
    "zoned": pd.date_range("2024-10-27", periods=236, freq="h", tz="Europe/Oslo"),
    "offset": pd.date_range("2024-01-01 00:00+05:30", periods=236),
    "durations": pd.to_timedelta(ROWS, "s"),
    "periods": pd.period_range("2000-01", periods=236, freq="M"),
    "bins": pd.CategoricalIndex(pd.cut(ROWS, 5)),
    "multi": pd.MultiIndex.from_arrays([ROWS // 4, ["a", None] * 118], names=["unit", None]),
    "mixed": pd.Index(MIXED * 11, dtype=object)[:236],
}


@pytest.mark.filterwarnings("error::blockel.BlockelWarning")
@pytest.mark.parametrize("kind", LABELS)
def test_row_labels_of_any_type(epil, fit_epil, kind):
    fit = fit_epil(epil.set_axis(LABELS[kind]), method="gee-wald")
    found, expected = reloaded(fit).fittedvalues.index, fit.fittedvalues.index
    assert (found.dtype, found.names) == (expected.dtype, expected.names)
    assert list(map(repr, found)) == list(map(repr, expected))


@pytest.mark.parametrize("groups", ["long", "text", ["trt", "subject"]])
def test_subject_labels(epil, fit_epil, groups):
    epil = epil.assign(long=2**62 + epil.subject, text=epil.subject.map("{:03}".format))
    fit = fit_epil(epil, groups=groups)
    assert_index_equal(reloaded(fit).weights("age").index, fit.weights("age").index)


def test_a_label_that_is_not_plain_data_becomes_its_text(epil, fit_epil):
    Arm = enum.Enum("Arm", ["placebo", "progabide"])
    epil["arm"] = pd.Categorical([Arm[name] for name in epil.trt], list(Arm))
    fit = fit_epil(epil.set_axis(list(epil.arm)), "y ~ arm + si(age)", method="gee-wald")
    with pytest.warns(BlockelWarning, match="class Arm are not plain data"):
        loaded = reloaded(fit)
    assert loaded.resid.index[0] == "Arm.placebo"
    assert_series_equal(loaded.predict(epil), fit.predict(epil))


def test_an_unusual_formula_needs_trust_and_save_says_so(epil, fit_epil):
    fit = fit_epil(epil, "y ~ np.sinc(lbase) + si(age)")
    with pytest.warns(BlockelWarning, match=r"np.sinc\(lbase\).*trust=True"):
        fit.save("fit.blockel")
    with pytest.raises(InputError, match=r"np.sinc\(lbase\).*trust=True"):
        blockel.load("fit.blockel")
    assert_series_equal(blockel.load("fit.blockel", trust=True).predict(epil), fit.predict(epil))


def test_the_file_is_json_and_arrays_with_only_the_models_columns(epil, fit_epil):
    fit_epil(epil.assign(address="12 Secret Lane")).save("fit.blockel")
    with zipfile.ZipFile("fit.blockel") as archive:
        document, *arrays = archive.namelist()
        assert document == "blockel-fit.json"
        shapes = [np.load(archive.open(name), allow_pickle=False).shape for name in arrays]
    assert (236, 3) in shapes
    assert b"Secret" not in Path("fit.blockel").read_bytes()


def test_a_failed_save_leaves_the_old_file(epil, fit_epil, monkeypatch):
    def full_disk(*given):
        raise OSError(28, "No space left on device")

    fit_epil(epil).save("fit.blockel")
    before = Path("fit.blockel").read_bytes()
    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(InputError, match="No space left"):
        fit_epil(epil, method="gee-wald").save("fit.blockel")
    assert (os.listdir(), Path("fit.blockel").read_bytes()) == (["fit.blockel"], before)


def test_save_replaces_a_fit_with_its_permissions_but_no_other_file(epil, fit_epil):
    fit = fit_epil(epil)
    fit.save("any name")
    os.chmod("any name", 0o600)
    fit.save("any name")
    assert stat.S_IMODE(os.stat("any name").st_mode) == 0o600
    epil.to_csv("data.csv", index=False)
    os.mkfifo("pipe")
    refused = {"data.csv": "not a saved fit", "pipe": "ordinary", ".": "folder", "a/b": "no folder"}
    for path, message in {**refused, None: "path of a file"}.items():
        with pytest.raises(InputError, match=message):
            fit.save(path)
    assert len(pd.read_csv("data.csv")) == 236
