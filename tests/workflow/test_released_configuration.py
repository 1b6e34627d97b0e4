"""The configuration files of commits 2b9bade and caa430f stay valid as `--configfile`s."""

from pathlib import Path

import pytest
import yaml
from snakemake.utils import update_config

from study.build.configuration import check
from study.build.fingerprint import SourceTree

RELEASED = Path(__file__).parent / "released"


@pytest.mark.parametrize("release", ["", "-caa430f"])
@pytest.mark.parametrize(
    ("files", "name", "replications"),
    [(["config"], "full", 200), (["quick"], "quick", 8), (["config", "quick"], "quick", 8)],
)
def test_a_released_file_merges_into_todays_defaults(root, release, files, name, replications):
    config = yaml.safe_load((root / "config/config.yaml").read_text())
    for file in files:
        update_config(config, yaml.safe_load((RELEASED / f"{file}{release}.yaml").read_text()))
    check(config, root / "workflow/schemas/config.schema.yaml", SourceTree(root / "src"))
    assert (config["name"], config["designs"]["main"]["replications"]) == (name, replications)
