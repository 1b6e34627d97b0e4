"""The table of checks, and what is said of a curve's shape and of its band."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import blockel

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


def panel(curve, tie=0.0):
    rng, subject = np.random.default_rng(3), np.arange(800) // 4
    level = rng.normal(size=200)[subject]
    data = pd.DataFrame(rng.normal(size=(800, 3)), columns=["x", "a", "b"])
    data = data.assign(id=subject, t=np.arange(800) % 4, x=data.x + tie * level)
    return data.assign(y=data.x + curve(data.a + data.b) + level + rng.normal(size=800) / 2)


@pytest.mark.parametrize(("tie", "verdict"), [(0, "ok"), (1, "warning")])
def test_the_checks_are_in_the_table_the_json_the_text_and_the_report(command, tie, verdict):
    data, formula = panel(np.tanh, tie), "y ~ x + si(a, b)"
    fit = blockel.fit(formula, data, "id", "t")
    table = fit.checks()
    assert list(table) == ["verdict", "p_value", "meaning"]
    assert table.verdict["panel"] == verdict and "'x'" in table.meaning["panel"]
    assert {*table.meaning[table.verdict == "warning"]} <= {*fit.notes}
    data.to_csv("data.csv", index=False)
    words = ["fit", "data.csv", "--formula", formula, "--groups", "id", "--time", "t"]
    rows = command(*words, "--json", "--table", "checks=checks.csv").json["checks"]
    assert {row["check"]: row["verdict"] for row in rows} == table.verdict.to_dict()
    assert pd.read_csv("checks.csv").verdict.tolist() == table.verdict.tolist()
    assert f"- panel: {verdict} (p " in command(*words, "--verdicts").out
    fit.report("page.html", resamples=20)
    assert f"{'Passed' if verdict == 'ok' else 'Warning'}: Within and between subjects (p " in Path(
        "page.html"
    ).read_text("utf-8")


@pytest.mark.parametrize(
    ("curve", "said", "covers"),
    [
        (lambda u: u, "rises with the index; no bend", "the mean along the fitted index"),
        (lambda u: -3 * np.tanh(2 * u), "falls with the index; a clear bend", "the curve"),
        (np.square, "rises and falls with the index; a clear bend", "the curve"),
    ],
)
def test_a_fit_says_how_its_curve_runs_and_what_its_band_covers(curve, said, covers):
    fit = blockel.fit("y ~ x + si(a, b)", panel(curve), "id", "t")
    assert said in str(fit.summary())
    assert said.startswith(fit.to_dict()["shapes"][0]["trend"] + " with")
    assert fit.band(resamples=20).attrs["covers"] == covers
    assert fit.plot(resamples=20).axes[0].get_legend().get_title().get_text().endswith(covers)
    fit.report("page.html", resamples=20)
    assert f"and cover {covers}" in Path("page.html").read_text("utf-8")
    fit.save("fit.blockel")
    assert blockel.load("fit.blockel").band(resamples=20).attrs["covers"] == covers


def test_each_group_has_its_own_trend():
    data = panel(np.zeros_like).assign(arm=lambda rows: rows.id % 2)
    data["y"] += np.where(data.arm, -data.a, data.a)
    assert "rises (0), falls (1)" in str(blockel.fit("y ~ x + si(a, by=arm)", data, "id").summary())
