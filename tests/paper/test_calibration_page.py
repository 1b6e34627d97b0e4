"""The tables of docs/calibration.md come from the calibration's results."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from study import calibration_page, markdown
from study.errors import StudyError
from study.hard import plan

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/calibration.md"
SHIPPED = [ROOT / "data/expected/full" / name for name in calibration_page.SHIPPED]
REMEDY = "docs/calibration.md is out of date: ./run update_calibration"


def test_the_page_shows_the_shipped_results_of_the_configured_study():
    assert all(path.exists() for path in SHIPPED), REMEDY
    page = PAGE.read_text(encoding="utf-8")
    assert markdown.fill(page, calibration_page.tables(*SHIPPED)) == page, REMEDY

    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    of_every_fit = "measure in ['converged', 'Failed'] and method != 'gam'"
    cells, hard = (pd.read_csv(path).query(of_every_fit) for path in SHIPPED)
    assert cells.groupby(["design", "method"])["reps"].max().to_dict() == {
        (name, method): design["replications"]
        for name, design in config["calibration"].items()
        for method in design["methods"]
    }, REMEDY
    assert hard.set_index(["design", "method"])["reps"].to_dict() == {
        key: count for key, count in plan.totals(config, "calibration").items() if key[1] != "gam"
    }, REMEDY


def test_updating_fills_the_tables_and_keeps_the_prose(run):
    summaries = run.results / "simulation/summary.csv", run.results / "simulation/hard/summary.csv"
    hard = pd.read_csv(summaries[1]).query("method != 'rivals'").copy()
    chosen = hard.eval("design == 'collinear' and target == 'beta' and measure == 'coverage'")
    hard.loc[chosen, "value"] = hard["method"].map({"stable-bel": 0.123, "profile-bel": 0.456})
    hard.to_csv(summaries[1], index=False)
    page = Path(shutil.copy(PAGE, "page.md"))

    with pytest.raises(StudyError, match="not 'quick'"):
        calibration_page.update_page(*summaries, "quick", page, "expected")
    assert page.read_bytes() == PAGE.read_bytes()
    calibration_page.update_page(*summaries, "full", page, "expected")

    text = page.read_text(encoding="utf-8")
    assert "| `collinear` | 0.123 (0.456) |" in text
    assert "comparison with gam is left out" in text and "This design was not run" in text
    assert Path("expected/full/calibration-hard.csv").read_bytes() == summaries[1].read_bytes()
    tables = re.compile(r"<!-- table.*?<!-- end -->", re.DOTALL)
    assert tables.sub("", text) == tables.sub("", PAGE.read_text(encoding="utf-8"))


def test_a_lost_marker_is_an_error():
    with pytest.raises(StudyError, match="gam"):
        markdown.fill("No markers.", {"gam": "| a |"})
