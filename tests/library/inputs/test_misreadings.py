"""Ordinary inputs that are easily misread. Each gives what the clean table gives."""

import datetime
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars
import pyreadstat
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import blockel
from blockel import BlockelWarning, InputError, read_table

AWKWARD = Path(__file__).parent / "made_in_r/awkward.rda"


@pytest.mark.parametrize("own", ["TIMEPT", "DATEGRP8", "DTHFL", "HOURS3", "TODAY", "TIME2PT"])
def test_a_users_own_sas_format_is_no_date(panel, own):
    pyreadstat.write_xport(panel, "data.xpt", variable_format={"t": own})
    assert read_table("data.xpt").t.tolist() == panel.t.tolist()


@pytest.mark.parametrize("version", [5, 8])
def test_the_members_of_a_transport_file_stay_apart(panel, version):
    parts = {"VISITS": panel[["id", "x", "y"]], "PEOPLE": panel[["id", "age"]].drop_duplicates()}
    for name, part in parts.items():
        pyreadstat.write_xport(part, f"{name}.xpt", table_name=name, file_format_version=version)
    first, second = (Path(f"{name}.xpt").read_bytes() for name in parts)
    Path("both.xpt").write_bytes(first + second[240:])  # Less the library's own header.
    with pytest.raises(InputError, match=r"Several members.*'VISITS', 'PEOPLE'"):
        read_table("both.xpt")
    for name, part in parts.items():
        assert_allclose(read_table("both.xpt", sheet=name), part)


def test_a_portable_spss_file(panel):
    pyreadstat.write_por(panel[["id", "x", "y"]].rename(columns=str.upper), "data.por")
    assert_allclose(read_table("data.por"), panel[["id", "x", "y"]])


def test_what_r_writes():
    with pytest.warns(BlockelWarning, match="Left out column 'flags'"):
        table = read_table(AWKWARD)
    assert table.place[1] == "Šiauliai"
    assert str(table.seen[1]) == "2023-07-01 00:30:00+09:00"
    assert_allclose(table.pain, [1, np.nan, np.nan, 3])
    assert table.attrs["labels"] == {"weight": "Body weight (kg)"}


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt"])
def test_columns_keep_their_labels(panel, suffix):
    write = getattr(pyreadstat, "write_xport" if suffix == "xpt" else f"write_{suffix}")
    write(panel, f"data.{suffix}", column_labels={"y": "Größe (cm)"})
    assert read_table(f"data.{suffix}").attrs["labels"] == {"y": "Größe (cm)"}


@pytest.fixture
def dated(panel):
    return panel.assign(seen=np.datetime64("2023-01-01", "s") + pd.to_timedelta(panel.age, "D"))


@pytest.mark.parametrize("form", [lambda d: d, lambda d: d.dt.date, lambda d: d.astype(str)])
def test_a_number_where_a_date_was_fitted(dated, fit, form):
    fitted = fit("y ~ seen + si(z)", dated.assign(seen=form(dated.seen)))
    fitted.save("fit.blockel")
    for each in (fitted, blockel.load("fit.blockel")):
        with pytest.warns(BlockelWarning, match="held dates in the fit, but holds numbers"):
            each.predict({"seen": [45108], "z": [2]})
        with warnings.catch_warnings(action="error"):
            each.predict({"seen": ["2023-02-01"], "z": [2]})
    with pytest.warns(BlockelWarning, match="held numbers in the fit, but holds dates"):
        fit("y ~ age + si(z)", dated).predict({"age": [datetime.date(1980, 1, 1)], "z": [2]})


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_a_date_that_stands_for_none(dated, fit, assert_same, suffix):
    is_far = dated.index < 2
    dated["seen"] = dated.seen.astype("datetime64[s]")
    far = dated.assign(seen=dated.seen.mask(is_far, np.datetime64("9999-12-31", "s")))
    getattr(far, "to_excel" if suffix == "xlsx" else f"to_{suffix}")(f"far.{suffix}", index=False)
    for formula, time in (("y ~ seen + si(z)", "t"), ("y ~ si(z)", "seen")):
        with pytest.raises(InputError, match="9999-12-31"):
            fit(formula, read_table(f"far.{suffix}"), time)
    declared = read_table(f"far.{suffix}", missing={"seen": "9999-12-31"})
    assert_same("y ~ seen + si(z)", declared, dated.assign(seen=dated.seen.mask(is_far)))


def test_a_programs_first_date_is_questioned(dated, fit):
    dated.loc[:1, "seen"] = pd.Timestamp("1900-01-01")
    with pytest.warns(BlockelWarning, match="has '1900-01-01'.*far from its other values"):
        fit("y ~ seen + si(z)", dated)


@pytest.mark.parametrize("codes", [[7], [8], [7, 9], [7, 8, 9]])
def test_a_surveys_single_digit_codes_are_questioned(panel, fit, codes):
    panel["told"] = 1 + panel.index % 2
    panel.loc[:5, "told"] = np.resize(codes, 6)
    with pytest.warns(BlockelWarning, match=f"'told' has {', '.join(map(str, codes))} "):
        fit("y ~ told + si(z)", panel)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("levels", [[95, 96, 97], [96, 97, 98], [93, 96, 99], [5, 6, 7], [2, 4, 8]])
def test_the_next_level_in_turn_is_no_code(panel, fit, levels):
    fitted = fit("y ~ C(year) + si(z)", panel.assign(year=np.resize(levels, 160)))
    assert len(fitted.params) == 2


@pytest.mark.parametrize("blank", ["", " ", ".", ".a", ".Z"])
@pytest.mark.parametrize("kind", [object, "category"])
def test_a_blank_level_is_missing(panel, assert_same, blank, kind):
    holed = panel.assign(arm=panel.arm.mask(panel.index > 150, blank).astype(kind))
    assert_same("y ~ C(arm) + si(z)", holed, panel[panel.index <= 150])


@pytest.mark.parametrize(
    "term",
    [
        "I(x.groupby(id).transform('mean'))",
        "I(x.groupby([arm, id]).transform('max'))",
        "I(x.groupby(id).cumsum())",
        "I(x.groupby(id).transform('size') * x)",
    ],
)
def test_a_term_over_a_subjects_rows_is_not_predicted_from_one(panel, fit, term):
    fitted = fit(f"y ~ {term} + si(z)", panel)
    assert_allclose(fitted.predict(panel), fitted.fittedvalues, rtol=1e-5)
    with pytest.raises(InputError, match="depends on the other rows"):
        fitted.predict(panel.head(1))


@pytest.mark.parametrize("term", ["C(dose)", "I(dose == 0.3)", "I(dose > 0.3)"])
def test_single_precision_values_are_those_that_were_typed(panel, fit, assert_same, term):
    clean = panel.assign(dose=np.resize([0.1, 0.3, 0.7], 160))
    clean.astype({"dose": "float32"}).to_stata("data.dta", write_index=False)
    formula, new = f"y ~ {term} + si(z)", {"dose": [0.3], "z": [2]}
    assert_same(formula, read_table("data.dta"), clean)
    assert_allclose(*(fit(formula, d).predict(new) for d in (read_table("data.dta"), clean)))


TRUTHS = [[False, True], ["FALSE", "TRUE"], ["False", "True"], [0, 1]]


@pytest.mark.parametrize("fitted_on", TRUTHS)
def test_true_and_false_match_however_they_are_written(panel, fit, fitted_on):
    fitted = fit("y ~ smoker + si(z)", panel.assign(smoker=np.resize(fitted_on, 160)))
    for given in TRUTHS:
        low, high = fitted.predict({"smoker": given, "z": [2, 2]})
        assert high - low == pytest.approx(fitted.params.iloc[0])


@pytest.mark.parametrize("term", ["cr(age, df=4)", "cc(age, df=4)", "cr(age, df=4) * arm"])
def test_a_spline_that_spans_the_constant(panel, fit, term):
    fitted = fit(f"y ~ {term} + si(t)", panel, corr="independence")
    with warnings.catch_warnings(action="ignore"):
        expected = smf.ols(f"y ~ {term} + C(t)", panel).fit().fittedvalues
    fitted.save("fit.blockel")
    assert_allclose(fitted.fittedvalues, expected, rtol=1e-4)
    assert_allclose(blockel.load("fit.blockel").predict(panel.head(3)), expected[:3], rtol=1e-4)


def test_a_computed_level_that_the_fit_has_not_seen(panel, fit):
    fitted = fit("y ~ C(np.round(z)) + si(x)", panel)
    with pytest.raises(InputError, match="unknown levels: 9"):
        fitted.predict({"z": [9.0], "x": [0]})


def test_an_unused_column_of_huge_integers(panel, fit):
    frame = polars.DataFrame(panel[["id", "t", "x", "z", "y"]].to_dict("list"))
    wide = frame.with_columns(huge=polars.col("id").cast(polars.Int128))
    assert_allclose(fit("y ~ x + si(z)", wide).params, fit("y ~ x + si(z)", panel).params)
