"""The wage application."""

from pathlib import Path

import pandas as pd
import pytest

import blockel
from study.errors import StudyError


def test_the_estimates_are_those_of_the_formula_that_the_paper_describes(run):
    formula = "log(wage) ~ union + C(gender, Treatment('male')) + year"
    formula += " + si(education, experience, weeks)"
    fit = blockel.fit(formula, blockel.load_example("psid"), "id", "year", corr="ar1")
    summary = pd.read_csv(run.results / "wages/summary.csv")
    estimates = summary.query("corr == 'ar1' and measure == 'estimate'")["value"]
    assert estimates.tolist() == pytest.approx(fit.params.tolist(), abs=1e-4)
    assert pd.read_csv(run.results / "wages/curve.csv")["rows"].sum() == 595 * 7


def test_altered_data_are_refused(run):
    path = Path("data/psid.csv")
    path.write_text(path.read_text().replace("1,1976,260,", "1,1976,261,"))
    with pytest.raises(StudyError, match="SHA-256"):
        run.analyse("wages", path)
