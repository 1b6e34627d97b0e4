"""Keep the results that the README quotes equal to those in data/expected/.

Each passage is found by its words, wherever its lines break, and only its figures are rewritten.
"""

import json
import re
from pathlib import Path

import pandas as pd

from study.article import numbers as numbers_file
from study.errors import StudyError
from study.hard import catalogue

PAGE = "README.md"
PASSAGES = (
    "Of the {published} values that the source prints for its own method, {reproduced} are "
    "reproduced and {not_reproduced} are not",
    "interval, [{their_lower}, {their_upper}], excludes zero",
    "we get [{lower}, {upper}]",
    "intervals cover {gaussian}% for Gaussian outcomes and {bernoulli}% for binary ones, but "
    "{poisson}% for overdispersed counts",
    "covers {stable}% on average, and {stable_counts}% for counts",
    "it covers {hard_stable}% and the published method {hard_published}%",
    "# {trial_seconds} s: every rule",
    "# {paper_minutes} min: every result",
    "`blockel.fit` takes {fit_ms} ms for 1,000 rows, checks included, where statsmodels' "
    "`GEE.from_formula` takes {peer_ms} ms",
    "a million rows with intervals take {million_seconds} s",
)
_MINUS = "\N{MINUS SIGN}"
_PLACEHOLDER, _FIGURE = re.compile(r"\{(\w+)\}"), rf"({_MINUS}?\d(?:[\d,.]*\d)?)"
_COVERAGE = "beta1+beta2+alpha2/coverage:mean"


def figures(expected: Path) -> dict[str, str]:
    """Each placeholder's text, from the paper, the calibration or the benchmarks."""
    return _paper(expected / "full") | _calibration(expected / "full") | _benchmarks(expected)


def refreshed(page: str, values: dict[str, str], passages: tuple[str, ...] = PASSAGES) -> str:
    for passage in passages:
        parts = _PLACEHOLDER.split(passage)
        words = (r"\s+".join(map(re.escape, part.split(" "))) for part in parts[::2])
        found = list(re.finditer(_FIGURE.join(words), page))
        if len(found) != 1:
            raise StudyError(
                f"{PAGE} has this passage {len(found)} times, not once: {passage}\n"
                "If you reworded it, do the same in src/study/quotes.py."
            )
        # From the right, so that the positions to the left still hold.
        for group, name in reversed(list(enumerate(parts[1::2], start=1))):
            start, end = found[0].span(group)
            page = page[:start] + values[name] + page[end:]
    return page


def refresh(expected: Path) -> bool:
    """Rewrite the page, and say whether that changed it."""
    try:
        before, values = Path(PAGE).read_text("utf-8"), figures(expected)
    except FileNotFoundError as error:
        raise StudyError(f"{error.filename} is missing. Run this at the top of a clone.") from None
    after = refreshed(before, values)
    Path(PAGE).write_text(after, "utf-8")
    return after != before


def _paper(folder: Path) -> dict[str, str]:
    entries = numbers_file.read(folder / "numbers.json")["numbers"]
    values = {entry["key"]: entry["value"] for entry in entries}
    interval = "coefficients/profile-bel/independence/trt"
    published = "comparison/epil/profile-bel/independence/trt"
    wanted = {
        "published": ("comparison/profile-bel:count", ",.0f"),
        **{
            verdict.replace("-", "_"): (f"comparison/profile-bel/{verdict}:count", ",.0f")
            for verdict in ("reproduced", "not-reproduced")
        },
        **{end: (f"{interval}:{end}", ".3f") for end in ("lower", "upper")},
        **{f"their_{end}": (f"{published}/{end}:printed", ".3f") for end in ("lower", "upper")},
        **{
            family: (f"simulation/main/{family}/profile-bel/ar1/{_COVERAGE}", ".0%")
            for family in ("gaussian", "bernoulli", "poisson")
        },
        "stable": (f"simulation/main/stable-bel/ar1/{_COVERAGE}", ".0%"),
        "stable_counts": (f"simulation/main/poisson/stable-bel/ar1/{_COVERAGE}", ".0%"),
    }
    if lost := [key for key, _ in wanted.values() if key not in values]:
        raise StudyError(f"{PAGE} quotes numbers that the paper does not print: {', '.join(lost)}.")
    return {
        name: format(values[key], style).replace("-", _MINUS).removesuffix("%")
        for name, (key, style) in wanted.items()
    }


def _calibration(folder: Path) -> dict[str, str]:
    hard = pd.read_csv(folder / "calibration-hard.csv").query("measure == 'coverage'")
    hard = hard[hard["design"].isin(catalogue.names())]
    single = hard.query("target in ['beta', 'weight', 'zero']").groupby("method")["value"].mean()
    values = {"hard_stable": single["stable-bel"], "hard_published": single["profile-bel"]}
    return {name: f"{100 * value:.0f}" for name, value in values.items()}


def _benchmarks(folder: Path) -> dict[str, str]:
    tables = json.loads((folder / "benchmarks.json").read_text("utf-8"))
    fits = {row["Work"]: row["Time (ms)"] for row in tables["calls"]}
    review = {row["Command"]: row["Time (s)"] for row in tables["review"]}
    sizes = {row["Rows"]: row["Time (s)"] for row in tables["scaling"]}
    values = {
        "paper_minutes": tables["paper"][0]["Wall time (min)"],
        "trial_seconds": review["`./run --configfile config/quick.yaml`"],
        "fit_ms": fits["`blockel.fit`"],
        "peer_ms": fits["`GEE.from_formula`, index known"],
        "million_seconds": sizes["1,000,000"],
    }
    return {name: f"{value:,.0f}" for name, value in values.items()}
