"""The rows and columns of the model for staying."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from blockel import BlockelWarning, InputError

FORMULA = "symptom ~ dose + si(time)"
STAYING = "C(time) + dose + symptom"

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


@pytest.fixture
def women():
    """A made-up trial of two doses. A woman with the symptom is the likelier to leave."""
    rng = np.random.default_rng(0)
    subject, time = np.divmod(np.arange(1600), 4)
    latent = rng.normal(size=400)[subject] + rng.normal(size=1600)
    symptom = latent + 0.3 * time + 0.4 * (subject % 2) > 1
    leaves = rng.random(1600) < 0.12 + 0.1 * symptom
    has_left = leaves.reshape(-1, 4).cumsum(axis=1).ravel() > leaves
    columns = {"id": subject, "dose": np.where(subject % 2, "150mg", "100mg"), "time": time}
    return pd.DataFrame(columns | {"symptom": np.where(has_left, np.nan, symptom)})


@pytest.fixture
def weighted(fit):
    def weighted(data, dropout=STAYING, formula=FORMULA, **settings):
        usual = {"time": "time", "family": "binomial", "corr": "exchangeable"}
        return fit(formula, data, dropout=dropout, **usual | settings)

    return weighted


def completer(women):
    """The rows of a woman who is seen at every visit."""
    return women.index[women.id == women.dropna().query("time == 3").id.iloc[0]]


def assert_same_fit(found, expected):
    pd.testing.assert_frame_equal(found.table(), expected.table())
    pd.testing.assert_frame_equal(found.dropout, expected.dropout)
    assert_allclose(found.dropout_weights.sort_index(), expected.dropout_weights.sort_index())


def test_a_saturated_model_gives_the_observed_shares(women, weighted):
    seen = women.assign(stays=women.groupby("id").symptom.shift(-1).notna()).dropna()
    chance = seen.groupby(["time", "symptom"]).stays.transform("mean")
    expected = 1 / chance.groupby(seen.id).shift(fill_value=1).groupby(seen.id).cumprod()
    result = weighted(women, "~ C(time) * symptom")
    assert_allclose(result.dropout_weights, expected, rtol=1e-8)
    assert list(result.dropout.index[:3]) == ["Intercept", "C(time)[T.1]", "C(time)[T.2]"]
    assert len(result.dropout) == 6
    assert result.to_dict()["dropout"]["weight_range"] == pytest.approx([1, expected.max()])
    assert (
        result.to_dict()["dropout"]["n_dropouts"] == women.query("time == 3").symptom.isna().sum()
    )
    assert list(weighted(women, "1").dropout.index) == ["Intercept"]


def test_absent_rows_and_missing_responses_are_alike(women, weighted):
    never = women[:4].assign(id=-1, symptom=np.nan, time=[0, 0.5, 1, 9])
    result = weighted(pd.concat([women, never]))
    assert_same_fit(result, weighted(women.dropna().sample(frac=1, random_state=0)))
    assert not any("Dropped" in note for note in result.notes)


@pytest.mark.parametrize(
    ("visit", "column", "value", "message"),
    [
        (1, "symptom", np.nan, "1 subject came back after a missed visit.*2 rows"),
        (0, "symptom", np.nan, "1 subject missed the first visit.*3 rows"),
        (2, "dose", None, "Missing: 'dose' in 1. Each counts as a missed visit"),
        (2, "age", np.nan, "Missing: 'age' in 1. Each counts as a missed visit"),
        (2, "w", 0, "1 subject came back after a missed visit.*1 row"),
    ],
)
def test_a_history_ends_at_its_first_gap(women, weighted, visit, column, value, message):
    data, rows = women.assign(age=women.id % 7 + 20.0, w=1), completer(women)
    expected = weighted(data.drop(rows[visit:]), "age + symptom", weights="w")
    data.loc[rows[visit], column] = value
    with pytest.warns(BlockelWarning, match=message):
        result = weighted(data, "age + symptom", weights="w")
    assert_same_fit(result, expected)
    assert result.n_rows + result.n_dropped == len(data)


def test_the_last_visit_needs_no_value_for_staying(women, weighted):
    data = women.assign(age=women.id % 7 + 20.0)
    assert_same_fit(
        weighted(data.assign(age=data.age.where(data.time < 3)), "age"), weighted(data, "age")
    )


def test_names_are_never_evaluated_and_a_response_may_be_words(women, weighted):
    code = "open('evaluated', 'w')"
    data = women.assign(symptom=women.symptom.map({0: "no", 1: "yes"}), **{code: women.dose})
    result = weighted(data, f"C(time) + `{code}` + symptom")
    assert_allclose(result.dropout, weighted(women).dropout)
    assert not Path("evaluated").exists()


def test_a_visit_after_which_nobody_leaves(women, weighted):
    data = women.dropna().groupby("id").filter(lambda rows: len(rows) != 2)
    result = weighted(data, "C(time)")
    table = result.dropout.loc["C(time)[T.1]"]
    assert np.isnan(table.estimate)
    assert table.upper == np.inf
    by_visit = result.dropout_weights.groupby(data.time).mean()
    assert by_visit[2] == pytest.approx(by_visit[1])
    assert "(open)" in str(result.summary())


def test_without_dropout_the_fit_is_unweighted(women, weighted):
    data = women.dropna().groupby("id").filter(lambda rows: len(rows) == 4)
    with pytest.warns(BlockelWarning, match="No subject drops out"):
        result = weighted(data)
    assert result.dropout is None
    assert result.table().equals(weighted(data, None).table())


@pytest.mark.parametrize("share", [1, 0.01])
def test_visit_times_must_be_shared(women, weighted, share):
    rng = np.random.default_rng(0)
    late = rng.uniform(0, 0.2, len(women)) * (rng.uniform(size=len(women)) < share)
    with pytest.raises(InputError, match=r"visit times that the subjects share.*row"):
        weighted(women.assign(time=women.time + late * (women.time > 0)), "dose")


@pytest.mark.parametrize(
    ("dropout", "message"),
    [
        ("Dose", "In the dropout model: There is no column 'Dose'"),
        ("stay ~ dose", "In the dropout model"),
        ("symptom ~ dose", "only the right side"),
        ("si(time)", "only the right side"),
        ("time + C(time)", "In the dropout model: .* is collinear"),
        ("I(time > 2)", "In the dropout model: .* is constant"),
        ("time^2", r"I\(time\^2\)"),
        ("", "Give its terms as text"),
        (True, "Give its terms as text"),
    ],
)
def test_mistakes(women, weighted, dropout, message):
    with pytest.raises(InputError, match=message):
        weighted(women, dropout)


def test_it_needs_times(women, weighted):
    with pytest.raises(InputError, match="needs the column of visit times"):
        weighted(women, time=None)


def test_with_a_curve_for_each_dose(women, weighted, survives_storage, command):
    formula = "symptom ~ si(time, by=dose)"
    result = weighted(women, formula=formula, method="stable-bel", corr=None)
    survives_storage(result, women)
    women.to_csv("women.csv", index=False)
    words = ["--groups", "id", "--time", "time", "--family", "binomial", "--dropout", STAYING]
    outcome = command("fit", "women.csv", "--formula", formula, *words, "--report", "page.html")
    assert outcome.out.strip() == result.summary().as_text(with_notes=False)
    assert "Staying (log odds)" in Path("page.html").read_text("utf-8")
