"""The summary, the plot of means and the report say what the tables say."""

import gzip
import html
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot, rc_context
from numpy.testing import assert_allclose

import blockel
from blockel import BlockelWarning, InputError
from blockel.display import canvas

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


def report_text(fit, **settings):
    fit.report("report.html", resamples=20, **settings)
    return html.unescape(Path("report.html").read_text("utf-8"))


def test_the_summary_has_the_tests_and_names_its_ratios(simulate):
    data = simulate(1, "binomial", 200).eval("site = id % 3")
    fit = blockel.fit("y ~ x + C(site) + si(z1, z3) + si(t)", data, "id", family="binomial")
    text, result = str(fit.summary(exponentiate=True)), fit.to_dict(exponentiate=True)
    assert re.search(r"Linear part +Odds ratio.*Index 0 \(unit length\) +Estimate", text, re.S)
    assert re.search(rf"\nx +{np.exp(fit.params.x):.3f} ", text)
    assert re.search(r"\nsi\(z1, z3\) +<0.001 ", text)
    flat, linear = fit.curve_tests().p_value["si(t)"]
    assert re.search(rf"\nsi\(t\) +{flat:.4f} +{linear:.4f}\n", text)
    joint = fit.test("C(site)").to_dict()
    assert re.search(rf"\nC\(site\) +2 +{joint['p_value']:.4f}", text)
    assert result["term_tests"] == [{"term": "C(site)", **joint}]
    assert result["curve_tests"][2]["p_value"] == flat
    assert result["terms"] == fit.to_dict()["terms"]
    assert [row["measure"] for row in result["ratios"]] == ["odds ratio"] * 3


def test_a_test_or_a_ratio_that_does_not_exist(epil):
    fit = blockel.fit("y ~ age + si(V4)", epil, "subject")
    assert "too few values" in str(fit.summary())
    assert fit.to_dict()["curve_tests"][1]["p_value"] is None
    assert "too few values to show a bend" in report_text(fit)
    with pytest.raises(InputError, match="identity link gives no"):
        fit.summary(exponentiate=True)


def test_the_plot_of_means_marks_extrapolation(epil, fit_epil):
    fit, ages = fit_epil(epil, "y ~ trt + si(age)", method="gee-poly"), [50, 20, 30, 10]
    (ax,) = fit.plot_means("age", "trt", ages).axes
    means = fit.means("age", "trt", sorted(ages)).query("group == 'progabide'")
    dotted, solid = ax.lines[2:]
    assert_allclose(dotted.get_xydata(), means[["value", "estimate"]])
    assert np.isnan(solid.get_ydata()).tolist() == [True, False, False, True]
    highest = ax.collections[2].get_paths()[0].vertices[:, 1].max()
    assert highest == pytest.approx(means.simultaneous_upper.max(), rel=0.01)
    assert "extrapolated" in ax.get_legend().get_texts()[-1].get_text()
    figure, ax = pyplot.subplots()
    assert fit.plot_means("trt", ax=ax) is figure
    assert [label.get_text() for label in ax.get_xticklabels()] == ["placebo", "progabide"]
    ends = np.array(ax.collections[1].get_segments())[:, :, 1]
    assert_allclose(ends, fit.means("trt")[["lower", "upper"]])


def test_the_report_warns_of_a_method_that_ignores_subjects(epil, fit_epil):
    text = report_text(fit_epil(epil, "y ~ si(period)", method="naive-el"))
    assert "naive-el treats a subject's rows as independent" in text


def test_an_old_pickle_says_what_its_report_lacks():
    path = Path(__file__).parents[1] / "released/poly-binary-fresh.pickle.gz"
    text = report_text(pickle.loads(gzip.decompress(path.read_bytes())))
    assert "did not keep the data's columns" in text
    assert "<h2>Effects" not in text
    assert "<h2>Checks" in text


@pytest.mark.filterwarnings("error")
def test_labels_get_a_font_that_has_them_or_a_warning(epil, fit_epil):
    def fit(name):
        return fit_epil(epil.rename(columns={"age": name}), f"y ~ si(`{name}`)", method="gee-poly")

    with rc_context({"font.family": "DejaVu Serif"}):  # It lacks Canadian syllabics.
        figure = fit("ᐊᓂ").plot_means("ᐊᓂ", values=[20, 30])
        assert len(figure.axes[0].xaxis.label.get_fontfamily()) == 2
        assert canvas.export(figure, "png").startswith(b"\x89PNG")
    unknown = "\U00018b00"  # The Khitan small script.
    with pytest.warns(BlockelWarning, match="will show boxes"):
        fit(unknown).plot_checks()
