"""What real data do: odd orders, gaps, stray words, repeated ids and degenerate columns."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import blockel
from blockel import BlockelWarning, FitError, InputError, limits
from blockel.estimation import passes


def same_fit(first, second):
    assert_allclose(first.params, second.params, rtol=1e-6)
    assert_allclose(first.bse, second.bse, rtol=1e-6)


def with_cell(data, column, value, row=5):
    edited = data.astype({column: object})
    edited.loc[row, column] = value
    return edited


def test_only_incomplete_rows_are_dropped_and_they_are_counted(epil, fit_epil):
    holed = epil.assign(unused=np.nan).astype({"y": "Int64"})
    for row, column in enumerate(["y", "trt", "age", "subject", "period"]):
        holed[column] = holed[column].mask(holed.index == 10 * row)
    with pytest.warns(BlockelWarning, match=r"Dropped 5 incomplete rows of 236.*'age' in 1"):
        fit = fit_epil(holed)
    assert (fit.n_subjects, fit.n_rows, fit.n_dropped) == (59, 231, 5)
    assert "5 incomplete rows dropped" in str(fit.summary())
    same_fit(fit, fit_epil(epil.drop(index=[0, 10, 20, 30, 40])))


@pytest.mark.filterwarnings("ignore:Dropped")
def test_a_level_found_only_in_dropped_rows_gets_no_column(epil, fit_epil):
    data = with_cell(with_cell(epil, "trt", "aspirin"), "y", None)
    same_fit(fit_epil(data), fit_epil(epil.drop(index=5)))


def test_ids_that_repeat_between_centres():
    data = blockel.load_example("respiratory")
    with pytest.raises(InputError, match=r"'id' = 1 at 'visit' = 1: rows 0, 224.*center,id"):
        blockel.fit("outcome ~ treat + si(age)", data, "id", "visit", family="binomial")
    fit = blockel.fit(
        "outcome ~ treat + si(age)", data, ["center", "id"], "visit", family="binomial"
    )
    assert fit.n_subjects == 111


def test_ids_007_and_7(epil, fit_epil):
    text = epil.astype({"subject": str})
    with pytest.warns(BlockelWarning, match="both '7' and '007'.*two subjects"):
        same_fit(fit_epil(text.replace({"subject": {"8": "007"}})), fit_epil(epil))
    with pytest.raises(InputError, match=r"both '7' and '007'.*one subject or two"):
        fit_epil(with_cell(text, "subject", "007", row=26))


def test_long_ids_are_not_merged(epil, fit_epil):
    assert fit_epil(epil.assign(subject=epil.subject + 2**60)).n_subjects == 59


def test_ar1_uses_the_real_gap():
    rng = np.random.default_rng(3)
    errors = np.empty((1500, 8))
    errors[:, 0] = rng.normal(size=1500)
    for t in range(1, 8):
        errors[:, t] = 0.7 * errors[:, t - 1] + np.sqrt(1 - 0.49) * rng.normal(size=1500)
    subject, t = np.indices(errors.shape).reshape(2, -1)
    data = pd.DataFrame({"id": subject, "t": t, "y": errors.ravel(), "z": rng.normal(size=t.size)})
    attended = data.sample(frac=0.55, random_state=1)
    assert (attended.groupby("id").size() == 1).any()
    fit = blockel.fit("y ~ si(z)", attended, "id", "t")
    assert fit.diagnostics["time_unit"] == 1
    assert fit.rho == pytest.approx(0.7, abs=0.03)  # Ignoring the gaps gives about 0.6.


TIMES = {
    "dates": lambda dates: dates,
    "zoned": lambda dates: dates.dt.tz_localize("UTC").dt.tz_convert("Europe/Oslo"),
    "date objects": lambda dates: dates.dt.date,
    "durations": lambda dates: dates - dates.min(),
    "iso": lambda dates: dates.dt.strftime("%Y-%m-%d"),
    "day first": lambda dates: dates.dt.strftime("%d.%m.%Y"),
    "month first": lambda dates: dates.dt.strftime("%m/%d/%y"),
    "named month": lambda dates: dates.dt.strftime("%d%b%Y").str.upper(),
    "words": lambda dates: "Day " + dates.dt.day_of_year.astype(str),
}


@pytest.mark.parametrize("form", TIMES)
def test_times_as_dates(epil, fit_epil, form):
    days = epil.period.map({1: 0, 2: 14, 3: 35, 4: 100})
    dates = pd.Timestamp("2024-01-02") + pd.to_timedelta(days, "D")
    fit = fit_epil(epil.assign(when=TIMES[form](dates)), time="when")
    same_fit(fit, fit_epil(epil.assign(when=days), time="when"))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024", "01/03/2024", "01/04/2024", "01/05/2024"], "day or the month"),
        (["2024-01-01", "2024-02-30", "2024-03-01", "2024-04-01"], "'2024-02-30'.*not a date"),
        (["2024-01-01", "today", "2024-03-01", "2024-04-01"], "'today'.*not a date"),
        (["baseline", "week 2", "week 4", "month 2"], "numbers or dates"),
    ],
)
def test_unclear_times(epil, fit_epil, times, message):
    with pytest.raises(InputError, match=message):
        fit_epil(epil.assign(when=np.array(times)[epil.period - 1]), time="when")


def test_ar1_needs_times(epil, fit_epil):
    with pytest.raises(InputError, match="needs the column of visit times"):
        fit_epil(epil, time=None, corr="ar1")
    assert fit_epil(epil, time=None).corr == "exchangeable"


@pytest.mark.filterwarnings("ignore:The working correlation")
@pytest.mark.parametrize("corr", ["exchangeable", "ar1"])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_extreme_correlation_stays_positive_definite(simulate, corr, sign):
    data = simulate(1)
    effect = np.random.default_rng(1).normal(size=80)[data.id]
    data["y"] += 100 * effect * sign ** data.groupby("id").cumcount()
    fit = blockel.fit("y ~ x + si(z1)", data, "id", "t", corr=corr, method="gee-wald")
    assert (-1 / 5 if corr == "exchangeable" else -1) < fit.rho < 1
    assert abs(fit.params["x"] - 0.5) < 4 * fit.bse["x"]


def test_a_fit_that_did_not_converge_never_looks_like_one(epil, fit_epil, command, monkeypatch):
    solve = passes.solve
    monkeypatch.setattr(passes, "solve", lambda *given: (False, solve(*given)[1]))
    with pytest.warns(BlockelWarning, match="did not converge"):
        fit = fit_epil(epil)
    assert not fit.converged
    for shown in (repr(fit), str(fit.summary()), fit.summary()._repr_html_()):
        assert "NOT CONVERGED" in shown
    assert fit.table()[["std_error", "lower", "upper", "p_value"]].isna().all(axis=None)
    for inference in (fit.conf_int, fit.band, fit.plot, lambda: fit.test("age")):
        with pytest.raises(FitError, match="did not converge"):
            inference()

    model = ("--formula", "y ~ age + si(period)", "--groups", "subject")
    outcome = command("fit", "example:epil", *model, "--json", "--report", "out.html")
    assert outcome.status == 1
    assert '"converged": false' in outcome.out
    with open("out.html", encoding="utf-8") as page:
        assert "NOT CONVERGED" in page.read()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ site + si(age)", "'site' is constant"),
        ("y ~ age + si(base, one)", "'one' is constant"),
        ("y ~ age + months + si(period)", "'months' is collinear with 'age'"),
        ("y ~ age + base + total + si(period)", "'total' is collinear with 'age', 'base'"),
        ("y ~ trt + si(age, base, total)", "'total' is collinear with 'age', 'base'"),
        ("y ~ months + si(age, base)", "'months' is collinear with 'age'"),
        ("y ~ age + si(age, base)", "'age' is both in the linear part and in si"),
        ("y ~ V4 + si(period)", "'V4' is collinear with 'period'"),
        ("y ~ I(age**2) + si(age)", r"'I\(age \*\* 2\)' is collinear with 'age'"),
        ("y ~ C(subject) + si(period)", r"Too few subjects.*'C\(subject\)' has too many levels"),
        ("y ~ log(V4) + si(age)", r"'log\(V4\)' is infinite or undefined in rows 0, 1, 2"),
        ("y ~ huge + si(age)", "'huge' runs from .* Rescale"),
        ("y ~ endless + si(age)", "'endless' is infinite in row 3"),
        ("y ~ empty + si(age)", "None of the 236 rows is complete.*'empty' in 236"),
        ("one ~ trt + si(age)", "'one' is constant"),
    ],
)
def test_degenerate_columns_are_named(epil, fit_epil, formula, message):
    data = epil.assign(site="Leeds", one=1, months=12 * epil.age + 6, total=epil.age + epil.base)
    data = data.assign(huge=1e200 * epil.base, empty=None)
    with pytest.raises(InputError, match=message):
        fit_epil(data.assign(endless=epil.lbase.mask(epil.index == 3, np.inf)), formula)


def test_too_few_subjects(epil, fit_epil):
    with pytest.raises(InputError, match="Too few subjects: 'subject' gives 4 subjects"):
        fit_epil(epil[epil.subject.isin([1, 3, 40, 41])])
    with pytest.warns(BlockelWarning, match="only 10 subjects"):
        fit_epil(epil[epil.subject % 6 == 1])


@pytest.mark.parametrize(
    ("family", "shift", "message"),
    [
        ("poisson", -1, r"'y' must not be negative.*-1 \(rows 10,"),
        ("negative-binomial", -1, "'y' must not be negative"),
        ("gamma", 0, "'y' must be positive"),
        ("binomial", 0, "'y' must lie between 0 and 1"),
    ],
)
def test_a_response_outside_the_range(epil, fit_epil, family, shift, message):
    with pytest.raises(InputError, match=message):
        fit_epil(epil.assign(y=epil.y + shift), family=family)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("level", ["a", "b", "c"])
def test_separation_by_any_level(simulate, family, level):
    data = simulate(2, family)
    data["site"] = np.array(["a", "b", "c"])[data.id % 3]
    data.loc[data.site == level, "y"] = 0
    with pytest.raises(InputError, match=f"Separation: 'y' is 0 .* 'site' is '{level}'"):
        blockel.fit("y ~ site + si(z1)", data, "id", family=family)


def test_separation_by_numbers(simulate):
    data = simulate(2)
    with pytest.raises(InputError, match="Separation: a threshold on 'x'"):
        blockel.fit("y ~ x + si(z1)", data.assign(y=data.x > 0.3), "id", family="binomial")
    together = data.assign(y=data.x + data.z2 > 0)
    with pytest.warns(BlockelWarning) as caught:
        blockel.fit("y ~ x + z2 + si(z1)", together, "id", family="binomial", corr="independence")
    assert any("separation. It may come from 'x', 'z2'" in str(each.message) for each in caught)


@pytest.mark.filterwarnings("ignore:There are only")
def test_outside_the_convex_hull_the_statistic_is_infinite(epil, fit_epil):
    fit = fit_epil(epil[epil.subject % 4 == 0], "y ~ base + si(period)", family="gaussian")
    outcome = fit.test({"base": 100})
    assert (outcome["statistic"], outcome["p_value"]) == (np.inf, 0)
    with pytest.raises(FitError, match="No weights"):
        fit.weights({"base": 100})


def test_an_open_end_is_reported_as_such(simulate):
    data = simulate(0, subjects=30)
    data["y"] = np.random.default_rng(0).normal(size=len(data))  # The index has no effect.
    fit = blockel.fit("y ~ si(z1, z2)", data, "id", "t", method="profile-bel")
    with pytest.warns(BlockelWarning, match="interval of 'z.' has no .* end"):
        table = fit.table(0.999)
    assert (table.upper[table.upper_open] == 1).all()
    assert (table.lower[table.lower_open] == -1).all()
    assert "1 (open)" in str(fit.summary(0.999))


def test_an_infinite_end_is_null_in_json(epil, fit_epil, monkeypatch):
    fit = fit_epil(epil, "y ~ age + si(period)")
    open_ended = fit.panel_fit.interval(0)._replace(upper=np.inf, upper_open=True)
    monkeypatch.setattr(fit.panel_fit, "interval", lambda *given: open_ended)
    with pytest.warns(BlockelWarning, match="no upper end"):
        (term,) = fit.to_dict()["terms"]
    assert (term["upper"], term["upper_open"], term["lower_open"]) == (None, True, False)


@pytest.mark.parametrize("column", ["y", "age", "period"])
@pytest.mark.parametrize("word", ["unknown", "<5", "#DIV/0!", "3,5"])
def test_a_stray_word_never_makes_a_factor(epil, fit_epil, column, word):
    with pytest.raises(InputError, match=rf"'{column}'.* has '{word}' \(row 5\)"):
        fit_epil(with_cell(epil, column, word))


def test_units_in_cells_never_make_a_factor(epil, fit_epil):
    with pytest.raises(InputError, match="'age' should hold numbers, but has '31 y'"):
        fit_epil(epil.assign(age=epil.age.astype(str) + " y"))


def test_numbers_stored_as_text(epil, fit_epil):
    with pytest.warns(BlockelWarning, match="'age' holds numbers as text"):
        same_fit(fit_epil(epil.astype({"age": str})), fit_epil(epil))


def test_a_point_that_may_mark_thousands_is_questioned(epil, fit_epil):
    with pytest.raises(InputError, match=r"'base' has '1\.100' .*decimal mark is not clear"):
        fit_epil(epil.assign(base=(100 * epil.base).map("{:,}".format).str.replace(",", ".")))


def test_levels_that_differ_in_case_are_questioned(epil, fit_epil):
    data = with_cell(epil, "trt", "Placebo")
    with pytest.raises(InputError, match=r"both 'placebo' and 'Placebo' \(row 5\)"):
        fit_epil(data)
    with pytest.warns(BlockelWarning, match=r"in one subject only: 'Placebo' \(row 5\)"):
        assert len(fit_epil(data, "y ~ C(trt) + si(age)", method="gee-wald").params) == 2
    same_fit(fit_epil(with_cell(epil, "trt", " placebo ")), fit_epil(epil))


@pytest.mark.parametrize(
    "words", [("no", "yes"), ("No", "YES"), ("N", "Y"), ("FALSE", "TRUE"), (False, True)]
)
def test_a_binary_response_in_words(epil, fit_epil, words):
    event = (epil.y % 2 == 0).astype(int)
    worded = pd.Categorical.from_codes(1 - event, words[::-1])  # The order must not matter.
    expected = fit_epil(epil.assign(y=event), family="binomial")
    for column in (worded, np.asarray(worded)):
        same_fit(fit_epil(epil.assign(y=column), family="bernoulli"), expected)


def test_other_words_say_which_is_the_event(epil, fit_epil):
    data = epil.assign(y=np.where(epil.y % 2 == 0, "poor", "good"))
    with pytest.warns(BlockelWarning, match="probability that 'y' is 'poor'"):
        fit = fit_epil(data, family="binomial")
    same_fit(fit, fit_epil(epil.assign(y=epil.y % 2 == 0), family="binomial"))
    with pytest.raises(InputError, match=r"has 3: .*'fair' \(row 5\)"):
        fit_epil(with_cell(data, "y", "fair"), family="binomial")
    with pytest.raises(InputError, match="use the binomial family"):
        fit_epil(data)


def test_the_data_frame_is_left_alone(epil, fit_epil):
    data = epil.set_index(["subject", "period"]).rename(columns={"age": " age "})
    before = data.copy()
    same_fit(fit_epil(data), fit_epil(epil))
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ code + si(z)", "Too many levels in 'code': 20,000"),
        ("y ~ C(id) + si(z)", r"Too many levels in 'C\(id\)': 10,000"),
        ("y ~ C(id + 1) + si(z)", r"Too many levels in 'C\(id \+ 1\)'"),
        ("y ~ C(id % 97):C(id % 89) + si(z)", "Too many columns in the model: 8,634"),
        ("y ~ si(z, C(id % 97))", r"Too many columns in si\(...\)"),
    ],
)
def test_an_id_used_as_a_factor_is_refused_before_it_takes_memory(formula, message):
    rows = np.arange(20_000)
    data = pd.DataFrame({"id": rows // 2, "y": np.sin(rows), "z": np.cos(rows)})
    data["code"] = [f"P{row}" for row in rows]
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            blockel.fit(formula, data, "id")
        assert tracemalloc.get_traced_memory()[1] < 30e6  # The dummies would take over 1e9.
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("limit", ["ROWS", "CLUSTER_SIZE", "MODEL_CELLS"])
def test_limits_on_rows(epil, fit_epil, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=r"Too many rows.*the limit is 3"):
        fit_epil(epil)
