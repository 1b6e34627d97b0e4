"""The report tells its reader what was studied, what was found, and whether to trust it."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import blockel
from blockel import InputError
from blockel.display.names import Names
from blockel.display.reader.soundness import KINDS, Judged
from blockel.results.page import arms

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


def parts(path="page.html"):
    """The text of the first screen, and then of each section by its heading."""
    page = Path(path).read_text("utf-8").partition("<header>")[2]
    first, _, rest = page.partition("</header>")
    names, texts = (
        ["first", *re.findall("<h2>(.*?)</h2>", rest)],
        re.split("<h2>.*?</h2>", rest)[1:],
    )
    plain = (html.unescape(re.sub(r"<[^>]+>", " ", text)) for text in [first, *texts])
    return dict(zip(names, (" ".join(text.split()) for text in plain), strict=True))


def report(fit, **settings):
    fit.report("page.html", resamples=20, **settings)
    return parts()


@pytest.fixture
def trial():
    rng, subject = np.random.default_rng(8), np.arange(480) // 4
    data = pd.DataFrame({"id": subject, "week": 2 * (np.arange(480) % 4)})
    data["sex"], data["arm"] = (
        np.where(subject % 3, "f", "m"),
        np.where(subject % 2, "drug", "care"),
    )
    data["age"] = rng.uniform(30, 70, 120)[subject]
    noise = rng.normal(size=120)[subject] + rng.normal(size=480)
    return data.assign(y=80 - 2 * (subject % 2) + 0.1 * data.age - 0.3 * data.week + noise)


def test_the_first_screen_has_the_files_labels_the_arms_and_a_verdict(trial, command):
    labels = {"y": "body weight (kg)", "arm": "treatment", "age": "Age [years]"}
    trial.to_stata("trial.dta", variable_labels=labels, write_index=False)
    model = "--formula", "y ~ sex + arm + age + si(week)", "--groups", "id", "--time", "week"
    outputs = "--report", "page.html", "--resamples", 20, "--save", "fit.blockel"
    assert command("fit", "trial.dta", *model, *outputs, "--label", "week=time (weeks)").status == 0
    page, fit = parts(), blockel.load("fit.blockel")
    care, drug = fit.means("arm").estimate
    for sentence in (
        "Body weight by treatment",
        "body weight (kg) in 120 subjects. Each was seen 4 times, with time from 0 to 6 weeks",
        "The fit looks sound.",
        f"is {care:.2f} kg where treatment is care and {drug:.2f} kg where it is drug",
        f"drug rather than care, the mean of body weight is on average {care - drug:.2f} kg lower",
    ):
        assert sentence in page["first"]
    assert f"drug 60 {trial.y[trial.arm == 'drug'].mean():.2f} {drug:.2f}" in page["The groups"]
    assert "Age, per year" in page["Effects"]
    assert list(page)[-1] == "Methods" and "480 observations of 120 subjects" in page["Methods"]
    again = report(fit, title="<Our> trial", units={"y": "lb"}, arm="sex")["first"]
    assert again.startswith("<Our> trial") and "lb where sex is f" in again
    assert "body weight" in again


def test_a_probability_is_told_in_percentage_points_with_its_ratio():
    data, model = blockel.load_example("respiratory"), {"family": "binomial", "method": "gee-wald"}
    fit = blockel.fit("outcome ~ sex + treat + si(age)", data, ["center", "id"], **model)
    estimate, _, lower, upper, _ = -100 * fit.effects().loc["treat[T.P]"]
    ratio = np.exp([fit.params["treat[T.P]"], *fit.conf_int().loc["treat[T.P]"]])
    first = report(fit)["first"]
    assert f"{estimate:.1f} percentage points lower (95% interval: {lower:.1f} lower to" in first
    assert f"to {upper:.1f} lower" in first
    assert "The odds ratio is {:.2f} ({:.2f} to {:.2f}).".format(*ratio) in first


def test_the_plot_over_time_has_each_cells_mean_and_interval(trial):
    model = blockel.fit(
        "y ~ arm + si(week)", trial.sample(frac=1, random_state=0), "id", "week"
    )._model
    table = arms.by_time(model, arms.find_arm(model, None), 0.9)
    for row in table.itertuples():
        cell = smf.ols("y ~ 1", trial[(trial.arm == row.arm) & (trial.week == row.time)]).fit()
        assert_allclose(
            [row.observed, row.lower, row.upper], [*cell.params, *cell.conf_int(0.1).iloc[0]]
        )
    assert len(table) == 8


@pytest.mark.parametrize(
    ("change", "formula", "said"),
    [
        (lambda d: (d.age - 50) ** 2 / 50, "y ~ arm + age + si(week)", "fitted as a line bends"),
        (lambda d: 6.0 * (d.week == 2), "y ~ arm + si(week, shape='straight')", "misses a pattern"),
        (lambda d: 60.0 * (d.id == 1), "y ~ arm + I(id < 4) + si(week)", "subject"),
    ],
)
def test_a_misfit_reaches_the_first_screen(trial, change, formula, said):
    fit = blockel.fit(formula, trial.assign(y=trial.y + change(trial)), "id", "week")
    first = report(fit)["first"]
    assert "Read these results with care." in first and said in first.partition("with care")[2]


def test_dropout_is_stated_first_and_its_model_stands_apart():
    data, formula = blockel.load_example("blues"), "bdi ~ treatment + baseline + si(month)"
    seen = data.dropna().groupby("id").month.max()
    share = f"{(seen < 8).mean():.0%} ({(seen < 8).sum()}) of the subjects"
    page = report(blockel.fit(formula, data, "id", "month"))
    assert f"{share} have no observation at the last time" in page["first"]
    page = report(blockel.fit(formula, data, "id", "month", dropout="C(month) + bdi"))
    assert (
        f"{share} left early" in page["first"] and "inverse of its probability" in page["Methods"]
    )
    main, _, staying = page["Model and coefficients"].partition("How the weights for dropout")
    assert "Staying" not in main and "Wald intervals" in staying


def test_imputation_and_selection_are_stated_first(trial):
    holed = trial.assign(age=trial.age.mask(trial.id % 5 == 0))
    page = report(blockel.fit("y ~ arm + age", holed, "id", impute=2), labels={"age": "Age"})
    assert "Values of Age were imputed" in page["first"] and "Rubin's rules" in page["Methods"]
    page = report(blockel.fit("y ~ arm + select(age, sex)", trial, "id"))
    assert "The data selected 1 of 2 candidate terms: age" in page["first"]


def test_a_warning_names_what_it_bears_on_and_keeps_code_for_the_analyst(trial):
    trial.loc[:3, "age"] = -99
    page = report(blockel.fit("y ~ arm + age", trial, "id"))
    assert "-99" in page["Warnings"] and "This bears on every result." in page["Warnings"]
    assert "--missing" not in page["Warnings"] and "--missing" in page["How this was made"]
    judged = Judged.of_check("flat", "warning", np.nan, "It may be flat. So report effects() only.")
    assert judged[2:4] == ("It may be flat.", "So report effects() only.")


def test_every_kind_of_concern_has_a_readers_words():
    source = " ".join(path.read_text() for path in Path(blockel.__file__).parent.rglob("*.py"))
    kinds = re.findall(r'(?:yield \(\s+|_judged\(\s+|Check\()"([a-z-]+)",', source)
    assert len(set(kinds)) > 15 and set(kinds) <= set(KINDS)


@pytest.mark.parametrize(
    ("label", "bare", "unit"),
    [
        ("Weight (kg)", "Weight", "kg"),
        ("BMI [kg/m²]", "BMI", "kg/m²"),
        ("Lead (ug/dL)", "Lead", "ug/dL"),
        ("Age (in years)", "Age", "years"),
        ("Depression (BDI-II)", "Depression (BDI-II)", ""),
        ("Sex (1 = male)", "Sex (1 = male)", ""),
        ("Sex (M/F)", "Sex (M/F)", ""),
    ],
)
def test_only_a_unit_is_split_from_a_label(label, bare, unit):
    names = Names.of({"x": label}, {})
    assert (names.label("x"), names.unit("x")) == (bare, unit)


@pytest.mark.parametrize(
    ("unit", "step"),
    [
        ("Years", "Year"),
        ("hours per week", "hour per week"),
        ("mg/dL", "mg/dL"),
        ("ms", "ms"),
        ("%", "percentage point"),
        ("per 100,000", "unit (per 100,000)"),
        ("10^9/L", "unit (10^9/L)"),
        ("cigarettes/day", "unit (cigarettes/day)"),
    ],
)
def test_any_unit_can_follow_for_each(unit, step):
    assert Names.of({}, {"x": unit}).step("x") == step


def test_long_index_labels_stretch_no_table(trial):
    names = [f"concentration_of_pollutant_{k}" for k in range(8)]
    data = trial.join(pd.DataFrame(np.random.default_rng(0).normal(size=(480, 8)), columns=names))
    fit = blockel.fit(f"y ~ arm + si({', '.join(names)}) + si(week)", data, "id", method="gee-wald")
    assert max(map(len, str(fit.summary()).splitlines())) <= 110
    assert fit.plot_checks().axes[1].get_xlabel() == "index of 8 columns"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"labels": {"agee": "Age"}}, "Did you mean 'age'"),
        ({"units": ["kg"]}, "a text for each column"),
        ({"arm": "age"}, "a factor of 2 to 8 levels"),
        ({"title": 3}, "must be text"),
    ],
)
def test_a_slip_in_the_wording_is_refused(trial, settings, message):
    with pytest.raises(InputError, match=message):
        report(blockel.fit("y ~ arm + age", trial, "id"), **settings)


def test_an_index_of_logarithms_is_not_called_a_sum_of_the_columns(trial):
    for term, words in (
        ("age", "sum of age and week"),
        ("log(age)", "sum of terms in age and week"),
    ):
        assert words in report(blockel.fit(f"y ~ arm + si({term}, week)", trial, "id"))["Methods"]


def test_a_split_column_is_told_in_words_and_the_periods_stay_off_the_first_screen():
    guns, labels = blockel.load_example("guns"), {"income": "pay (dollars)"}
    terms = "within(law == 'yes') + between(law == 'yes') + C(year) + within(income)"
    page = report(blockel.fit(f"log(violent) ~ {terms}", guns, "state", "year"), labels=labels)
    for words in (
        "log(violent) by law and pay",
        "more of the indicator that law is yes within a subject,",
        "more of the share of a subject's visits at which law is yes,",
        "For each dollar more of pay within a subject,",
    ):
        assert words in page["first"]
    assert "1978" not in page["first"] and "year, 1978 against 1977" in page["Effects"]
