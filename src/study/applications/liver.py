"""Bilirubin in primary biliary cirrhosis, where one index of three markers beats their squares."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import blockel

DATA = "src/blockel/data/pbcseq.csv"
SHA256 = "1e0292b2fb887a97d676516a86a591a15f0ec13f02b4e864d99fec9646a08823"
SETTINGS = ["fitting.resamples"]
TABLES = {"summary": ["target", "measure"], "curve": []}
LABELS = {
    "index": "One index",
    "linear": "Linear terms",
    "squares": "Those and their squares",
    "scales": "Those and the other scale",
    "curves": "A curve for each marker",
    "albumin": "Albumin",
    "log(ast)": "Log of AST",
    "log(protime)": "Log of prothrombin time",
}

MARKERS = ["albumin", "log(ast)", "log(protime)"]
SQUARES = [f"I(center({marker})^2)" for marker in MARKERS]
MODELS = {
    "index": [f"si({', '.join(MARKERS)})"],
    "linear": MARKERS,
    "squares": [*MARKERS, *SQUARES],
    "scales": [*MARKERS, *SQUARES, "log(albumin)", "ast", "protime"],
    "curves": [f"si({marker})" for marker in MARKERS],
}


def analyse(config: Mapping[str, Any], data: Path) -> dict[str, pd.DataFrame]:
    """Independence keeps the means unbiased, though the markers follow their patient's level."""
    patients, level = pd.read_csv(data), config["level"]
    with warnings.catch_warnings(action="ignore", category=blockel.BlockelWarning):
        fits = {
            name: blockel.fit(
                f"log(bili) ~ trt + {' + '.join(terms)}", patients, "id", corr="independence"
            )
            for name, terms in MODELS.items()
        }
        fit = fits["index"]
        rows = [("data", "subjects", fit.n_subjects), ("data", "rows", fit.n_rows)]
        for name, other in fits.items():
            pair = blockel.compare({"ours": fit, "other": other}, seed=config["seed"])
            ours, theirs = pair["held_out"] / fit.n_rows
            measures = {"edf": pair["edf"].iloc[1], "error": theirs, "excess": theirs - ours}
            measures["excess_error"] = pair["std_error"].max() / fit.n_rows
            rows += [(name, *each) for each in measures.items()]
        table = fit.table(level)
        rows += [(t, end, table[end][t]) for t in MARKERS for end in ("estimate", "lower", "upper")]
        rows.append(("fit", "separate", int(fit.checks()["verdict"]["one-index"] == "warning")))
        rows.append(("fit", "clear", int(fit.curves["bend"][0] == "clear")))
        curve = fit.band(level, config["fitting"]["resamples"], config["seed"], at="mean")
    return {"summary": pd.DataFrame(rows, columns=[*TABLES["summary"], "value"]), "curve": curve}


def draw(config: Mapping[str, Any], output: Path, curve: Path) -> None:
    """The curve of the liver markers' index."""
    from study.figures import style

    table, colour = pd.read_csv(curve), style.colour("stable-bel")
    with style.panels(output, 1, 1, 2.2) as [[axes]]:
        axes.plot(table["index"], table["estimate"], color=colour, label="Estimate")
        style.draw_band(axes, table, "index", "stable-bel")
        axes.collections[-1].set_label("Pointwise band")
        axes.set(xlabel="Index of the three markers", ylabel="Mean log bilirubin")
