"""Plots and the report show the fit's numbers, and users' text stays text."""

import base64
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from blockel import BlockelWarning, InputError
from blockel.results import coefficients

NAME = r"_cost $a_^\x$ <b>&%"
LEVEL = "=<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_curve_is_the_band_over_a_rug(epil, fit_epil):
    fit = fit_epil(epil, "y ~ trt + si(age)")
    figure, (_, ax) = pyplot.subplots(2)
    assert fit.plot(seed=3, ax=ax) is figure
    band = fit.band(seed=3, at="mean")
    assert_allclose(ax.lines[0].get_xydata(), band[["index", "estimate"]])
    outer, inner, rug = ax.collections
    assert outer.get_paths()[0].vertices[:, 1].max() == band.simultaneous_upper.max()
    assert inner.get_paths()[0].vertices[:, 1].min() == band.lower.min()
    assert [tick[0, 0] for tick in rug.get_segments()] == sorted(set(epil.age))


def test_profiles_regions_and_weights(epil, fit_epil):
    fit = fit_epil(epil)
    (ax,) = fit.plot_profile(["age"]).axes
    assert_allclose(ax.lines[0].get_xydata(), fit.profile("age")[["value", "statistic"]])
    (ax,) = fit.plot_region("trt", "age").axes
    assert_allclose(ax.patches[0].get_xy()[:-1], fit.region("trt", "age").iloc[:, :2])
    (ax,) = fit.plot_weights("trt").axes
    weights = fit.weights("trt")
    assert_allclose(ax.lines[1].get_ydata(), 59 * np.sort(weights))
    assert ax.get_legend().get_texts()[0].get_text().strip() == f"subject {weights.idxmax()}"
    with pytest.raises(InputError, match="no weights"):
        fit_epil(epil, method="gee-wald").plot_weights("trt")


def test_the_report_is_self_contained_and_keeps_text_as_text(epil, command):
    data = epil.rename(columns={"age": NAME}).assign(subject="$" + epil.subject.astype(str) + "_$")
    data["trt"] = data.trt.map({"placebo": "0 mg", "progabide": LEVEL})
    data.loc[3, NAME] = None
    data.to_csv("my <data>.csv", sep=";", encoding="utf-16")
    model = ("--formula", f"y ~ trt + si(lbase, `{NAME}`)", "--groups", "subject")
    outputs = ("--report", "report.html", "--plot", "curve.pdf", "--resamples", 20)
    assert command("fit", "my <data>.csv", *model, "--family", "poisson", *outputs).status == 0

    page = Page(Path("report.html").read_text("utf-8"))
    assert not page.tags & {"script", "b", "link", "data"}
    for expected in (NAME, f"trt[T.{LEVEL}]", "blockel fit 'my <data>.csv'", "Dropped 1", "numba"):
        assert expected in page.text
    assert len(page.links) == 12
    drawn = ""
    for link in page.links:
        svg = base64.b64decode(re.fullmatch(r"data:image/svg\+xml;base64,(.*)", link)[1])
        drawn += "".join(ElementTree.fromstring(svg).itertext())
    assert NAME in drawn
    assert LEVEL in drawn
    assert Path("curve.pdf").read_bytes().startswith(b"%PDF")
    assert not pyplot.get_fignums()


def test_slow_work_is_announced_and_kept_out_of_the_report(epil, fit_epil, monkeypatch):
    monkeypatch.setattr("blockel.results.page.plots.MOST_WORK", 236 * 3**2 - 1)
    monkeypatch.setattr(coefficients, "MANY_TERMS", 2)
    with pytest.warns(BlockelWarning, match="Profiling 3 coefficients"):
        fit_epil(epil).report("large.html", resamples=20)
    page = Page(Path("large.html").read_text("utf-8"))
    assert len(page.links) == 7  # The visits, the means, the curve and four checks.
    assert "Left out for a model of this size" in page.text


def test_the_notebook_summary_keeps_text_as_text(epil, fit_epil):
    fit = fit_epil(epil.rename(columns={"age": NAME}), f"y ~ `{NAME}` + si(period)")
    page = Page(fit.summary()._repr_html_())
    assert NAME in page.text
    assert "b" not in page.tags


def test_control_characters_do_not_reach_the_terminal(epil, fit_epil):
    fit = fit_epil(epil.replace({"trt": {"progabide": "z\x1b[2J"}}))
    assert r"trt[T.z\x1b[2J]" in str(fit.summary())
