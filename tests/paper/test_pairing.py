"""Monte Carlo errors of numbers that are made from several results."""

import math

import numpy as np
import pandas as pd
import pytest
import yaml

from study.article import formats
from study.article.pairing import CellReplications, HardReplications
from study.article.selection import ResultsFile
from study.errors import StudyError
from study.hard import summary as hard_summary
from study.simulation.summary import write_summary

CELL = {"family": "gaussian", "rho": 0.3, "kappa": 0.0}
REPS = 60


def replications(rng):
    """Two methods on the same data, at two sizes, and one size again in another design."""
    frames = []
    for n in (50, 100):
        shared = rng.normal(size=REPS)
        for design, method, own in [("a", "one", 0.2), ("a", "two", 0.4), ("b", "one", 0.3)]:
            error = 0.5 + shared + own * rng.normal(size=REPS)
            half = np.exp(0.4 * shared + own * rng.normal(size=REPS))
            labels = {"design": design, **CELL, "n": n, "method": method, "corr": "ar1"}
            values = {"beta1": error, "beta1_true": 0.0, "beta1_open": 0, "ise": error**2}
            ends = {"beta1_lower": error - half, "beta1_upper": error + half}
            frames.append(pd.DataFrame({**labels, "rep": range(REPS), **values, **ends}))
    return pd.concat(frames)


@pytest.fixture
def study(tmp_path, request):
    config = yaml.safe_load((request.config.rootpath / "config/config.yaml").read_text())
    design = {key: [value] for key, value in CELL.items()} | {"n": [50, 100]}
    config["designs"] = {"a": design, "b": design}
    rows, summary = tmp_path / "replications.csv", tmp_path / "summary.csv"

    def select(table=None, known=()):
        if table is not None:
            table.to_csv(rows, index=False)
            write_summary(rows, summary, 0.95)
        return ResultsFile("s", summary, pairing=CellReplications(rows, config, known)).select()

    return select


def two(results, measure, n=50):
    rows = results.where(design="a", n=n, measure=measure, target=["beta1", "eta"])
    return rows.one(method="one"), rows.one(method="two")


def test_a_difference_has_the_error_of_the_mean_of_the_differences(study):
    table = replications(np.random.default_rng(0))
    wide = table.query("design == 'a' and n == 50").pivot(index="rep", columns="method")
    covers = (wide["beta1_lower"] <= 0) & (wide["beta1_upper"] >= 0)
    results = study(table)
    for measure, values in {"bias": wide["beta1"], "coverage": covers.astype(float)}.items():
        one, other = two(results, measure)
        assert (one - other).mcse == pytest.approx((values["one"] - values["two"]).sem())
        assert (one - one).mcse == 0


def test_methods_that_always_agree_differ_by_nothing_without_error(study):
    table = replications(np.random.default_rng(0)).query("design == 'a' and method == 'one'")
    one, other = two(study(pd.concat([table, table.assign(method="two")])), "coverage")
    assert one.mcse > 0.03
    assert formats.with_error(one - other) == "0.000(0)"


def test_cells_with_their_own_random_numbers_add_their_variances(study):
    rows = study(replications(np.random.default_rng(0))).where(design="b", measure="ise")
    small, large = rows.each()
    assert rows.mean().mcse == pytest.approx(math.hypot(small.mcse, large.mcse) / 2)
    relative = math.hypot(small.mcse / small.value, large.mcse / large.value)
    assert rows.slope().mcse == pytest.approx(relative / math.log(2))


def test_errors_match_the_spread_over_repeated_studies_also_with_failures(study):
    rng, found = np.random.default_rng(1), []
    for _ in range(150):
        table = replications(rng).reset_index(drop=True)
        lost = (table["method"] == "two") & (rng.random(len(table)) < 0.1)
        table.loc[lost, ["beta1", "beta1_lower", "beta1_upper"]] = np.nan
        results = study(table)
        across = results.where(n=50, method="one", measure="bias")
        quantities = [
            *(one / other for one, other in (two(results, "rmse"), two(results, "length"))),
            across.one(design="a") - across.one(design="b"),
            results.where(design="a", measure="coverage").mean(),
        ]
        found.append([(each.value, each.mcse) for each in quantities])
    values, errors = np.transpose(found, (2, 0, 1))
    assert errors.mean(axis=0) == pytest.approx(values.std(axis=0), rel=0.15)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda rows: np.subtract(*two(rows, "ise_median")), "no mean of replications"),
        (lambda rows: rows.where(measure="coverage").min(), "the extreme of several"),
        (lambda rows: two(rows, "bias")[0] / (two(rows, "bias")[1] - 0.5), "denominator"),
    ],
)
def test_an_error_that_cannot_be_right_is_refused_and_not_recorded(study, make, reason):
    quantity = make(study(replications(np.random.default_rng(0))))
    assert math.isnan(quantity.mcse)
    with pytest.raises(StudyError, match=reason):
        formats.with_error(quantity)


def test_rows_of_unknown_dependence_get_no_joint_error(study, tmp_path):
    study(replications(np.random.default_rng(0)))
    one, other = two(ResultsFile("s", tmp_path / "summary.csv").select(), "bias")
    assert (one * 2).mcse == 2 * one.mcse
    with pytest.raises(StudyError, match="nothing says how"):
        formats.with_error(one - other)


def test_without_replications_only_a_shipped_error_of_the_same_number_is_printed(study, tmp_path):
    built = np.subtract(*two(study(replications(np.random.default_rng(0))), "bias"))
    entry = {"key": built.key, "value": built.value, "mcse": built.mcse}
    (tmp_path / "replications.csv").unlink()
    assert np.subtract(*two(study(known=[entry]), "bias")).mcse == built.mcse
    with pytest.raises(StudyError, match="replications are not at hand"):
        formats.with_error(np.subtract(*two(study(known=[entry | {"value": 9.0}]), "bias")))


def test_in_a_hard_design_a_failure_is_a_miss_in_the_pair_too(tmp_path):
    values = {"one": [1, 1, 0, 1, np.nan], "two": [1, 0, 0, 1, 1]}
    rows, summary = tmp_path / "replications.csv", tmp_path / "summary.csv"
    table = pd.DataFrame(values).rename_axis("rep").reset_index().melt("rep", var_name="method")
    table.assign(design="forty", record="beta_covered").to_csv(rows, index=False)
    hard_summary.write_summary(rows, summary)
    one, other = ResultsFile("h", summary, pairing=HardReplications(rows, {})).select().each()
    assert (one - other).mcse == pytest.approx(pd.Series([0, 1, 0, 0, -1]).sem())
