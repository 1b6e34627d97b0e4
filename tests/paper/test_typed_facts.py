"""Facts that the manuscript types, since they are no results, still agree with the code."""

import json
import re
from pathlib import Path

import pytest
import yaml

from blockel.methods import profile_bel
from blockel.stable import adaptive, bias, fixed_bends, knots, ladder, small_samples, smoothing
from blockel.stable.checks import panels

ROOT = Path(__file__).parents[2]


def words(section):
    text = (ROOT / f"manuscript/sections/{section}.tex").read_text("utf-8")
    return " ".join(re.sub(r"\\nonresult\{([^{}]*)\}", r"\1", text).split())


def listed(values):
    return f"{', '.join(map(str, values[:-1]))} and {values[-1]}"


@pytest.mark.parametrize(
    "phrase",
    [
        f"${adaptive.ROOM}e > K$",
        f"K + {adaptive.LEAST_GROWTH})",
        f"above {adaptive.SETTLED} with the last; or for {adaptive.MOST_ROUNDS + 1} rounds",
        f"$p < {ladder.GATE}$",
        f"Unless $G > {ladder.CLEAR:g}T$",
        f"${knots.SLICES_PER_SPAN}\\max(K - 3, 8)$ slices",
        f"at most {knots.HEAVIEST:g} times",
        f"\\ {knots.WIDEST}h",
        f"(k - 1)/{smoothing.FIRST_BENDS:g}",
        f"quantiles {listed(fixed_bends.KNOTS[2])}",
        f"knots at {listed(fixed_bends.KNOTS[1])}",
        f"- {small_samples.LOST_DF:g}, {small_samples.FEWEST_DF})",
        f"/W, {bias.LARGEST_EXCESS}",
        f"of size {panels.SIZE}",
    ],
)
def test_the_algorithm_has_the_constants_of_the_code(phrase):
    assert phrase in words("stable")


def test_the_threshold_of_a_bend_is_that_of_the_code():
    fixed, each = map(int, re.search(r"T = (\d+) \+ (\d+)q", words("stable")).groups())
    curve = type("Curve", (), {"levels": 1, "width": 100})
    assert ladder.chance_gain(curve) == fixed + 100 * each


def test_the_larger_bases_are_those_of_the_code():
    assert f"from {listed(profile_bel.LARGER_SIZES)}," in words("method")


def test_each_design_of_the_paper_has_its_equations():
    hard = yaml.safe_load((ROOT / "config/config.yaml").read_text())["hard"]
    described = set(re.findall(r"\\texttt\{([\w-]+)\}(?: &|\])", words("equations")))
    assert described == {*hard["designs"], *hard["extensions"], *hard["rivals"]}


def test_the_run_time_is_the_benchmarks():
    [build] = json.loads((ROOT / "data/expected/benchmarks.json").read_text())["paper"]
    assert f"about {build['Wall time (min)']:.0f} minutes" in words("colophon")
    assert build["Largest job (MB)"] < 1000
