"""The command's answers, tables, predictions and comparisons are the library's."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import blockel

FORMULA = "y ~ trt + bs(age, df=3, degree=2) + si(lbase)"
MODEL = ("--groups", "subject", "--family", "poisson", "--method", "gee-poly")
FIT = ("fit", "example:epil", "--formula", FORMULA, *MODEL)


@pytest.fixture
def fit(epil):
    return blockel.fit(FORMULA, epil, "subject", family="poisson", method="gee-poly")


def test_the_answers(command, fit):
    _, second, third, _ = fit.params.index
    asked = ("--effects", "--means", "lbase", "--by", "trt", "--pairs", "trt", "--level", 0.9)
    asked += ("--contrast", f"{second}=1, {third}=-.5", "--exponentiate")
    result = command(*FIT, *asked, "--json").json
    contrast = fit.contrast({second: 1, third: -0.5}, 0.9, exponentiate=True)
    assert result["contrasts"][0]["lower"] == pytest.approx(contrast.lower)
    for key, expected in {
        "effects": fit.effects(0.9),
        "means": fit.means("lbase", "trt", level=0.9),
        "pairs": fit.pairs("trt", 0.9, exponentiate=True),
        "ratios": fit.table(0.9, exponentiate=True),
    }.items():
        assert_allclose(pd.DataFrame(result[key]).lower, expected.lower)
    printed = command(*FIT, *asked, "--curve-tests").out
    assert printed.count("Rate ratio") == 3
    assert "evidence that the mean of y changes with lbase" in printed


def test_the_files(command, fit):
    tables = ("--table", "c.tex", "--table", "effects=e.csv", "--table", "influence=i.xlsx")
    plots = ("--means", "trt", "--plot-means", "m.svg", "--checks", "c.pdf")
    assert command(*FIT, *tables, *plots).status == 0
    assert_allclose(pd.read_csv("e.csv", index_col=0), fit.effects())
    assert blockel.read_table("i.xlsx").subject.tolist() == fit.influence().index.tolist()
    assert "Lower 95" in Path("c.tex").read_text()
    assert "progabide" in Path("m.svg").read_text("utf-8")
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")


def test_predictions_from_a_saved_fit(command, fit):
    assert command(*FIT, "--save", "fit.blockel").status == 0
    Path("new.csv").write_text("lower;trt;age;lbase\n=A1;placebo;30;0,5\n007;progabide;;1\n")
    outcome = command("predict", "fit.blockel", "new.csv", "--level", 0.9)
    head, first, second = outcome.out.splitlines()
    assert head == "lower,trt,age,lbase,predicted_estimate,predicted_lower,predicted_upper"
    assert (first[:5], second[:4], second[-3:]) == ("'=A1,", "007,", ",,,")
    assert "no prediction for 1 row" in outcome.err
    new = {"trt": ["placebo"], "age": [30], "lbase": [0.5]}
    expected = fit.predict(new, interval=True, level=0.9).iloc[0]
    assert_allclose([*map(float, first.split(",")[-3:])], expected)
    result = command("predict", "fit.blockel", "new.csv", "--json", "--output", "out.xlsx").json
    assert result["predictions"][1]["predicted_estimate"] is None
    assert blockel.read_table("out.xlsx").predicted_estimate.iloc[0] == pytest.approx(
        expected.estimate
    )
    assert "reads it" in command("predict", "fit.blockel", "new.csv", "--output", "new.csv").err
    assert "Cannot load" in command("predict", "new.csv", "fit.blockel").err


def test_saved_fits_are_compared(command, fit, epil):
    other = blockel.fit("y ~ si(lbase)", epil, "subject", family="poisson")
    fit.save("one.blockel")
    other.save("other.blockel")
    words = ("compare", "one.blockel", "other.blockel", "--folds", 3, "--seed", 2)
    models = pd.DataFrame(command(*words, "--json", "--table", "t.md").json["models"])
    assert models.model.tolist() == ["one", "other"]
    assert_allclose(models.held_out, blockel.compare([fit, other], 3, 2).held_out)
    assert "Held-out deviance" in Path("t.md").read_text()
    assert command("compare", "one.blockel").status == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--table", "./data.csv"), "the command reads it"),
        (("--save", "data.csv"), "not a saved fit"),
        (("--plot", "a.png", "--checks", "a.png"), "two outputs"),
        (("--table", "efects=a.csv"), "Did you mean 'effects'"),
        (("--table", "pairs=a.csv"), "needs --pairs"),
        (("--plot-means", "a.png"), "needs --means"),
        (("--means", "agee", "--table", "a.csv"), "Did you mean 'age'"),
        (("--contrast", "trt"), "is not like"),
        (("--contrast", "tr=1"), "no term 'tr'"),
        (("--family", "gaussian", "--exponentiate", "--report", "a.html"), "gives no odds"),
    ],
)
def test_bad_input_prints_and_writes_nothing(command, epil, words, message):
    epil.to_csv("data.csv")
    before = Path("data.csv").read_bytes()
    outcome = command("fit", "data.csv", *FIT[2:], *words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert [path.read_bytes() for path in Path().iterdir()] == [before]
