"""The hard designs in the workflow."""

import pytest
import yaml

from study.build.configuration import check
from study.build.fingerprint import SourceTree
from study.errors import StudyError


def shards(plan):
    paths = (output for rule, output in plan if rule == "simulate_hard")
    return {path.partition("/shards/")[2].removesuffix(".csv") for path in paths}


def test_only_new_replications_and_an_edited_methods_shards_run(project):
    project.configure("hard.replications", 6)
    project.append("src/blockel/methods/stable_bel.py", "EDITED = True")
    assert shards(project.plan()) == {
        "follower/profile-bel/4-6",
        "follower/stable-bel/0-4",
        "follower/stable-bel/4-6",
    }


def test_the_paper_builds_without_them(project):
    project.configure("hard.designs", [])
    project.run()
    assert "sec:hard" not in (project.results / "latex/paper.tex").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"designs": ["flatt"]}, "hard.designs.0: 'flatt' is not one of"),
        ({"extensions": ["flat"]}, "hard.extensions.0: 'flat' is not one of"),
        ({"at_most": {"flatt": {}}}, "'flatt' is no design or method; did you mean 'flat'"),
        ({"methods": ["stable-bel", "mine"]}, "hard.methods: 'mine' has no module"),
        ({"with_gam": 5}, "hard.with_gam"),
    ],
)
def test_a_mistake_is_rejected_by_name(root, change, message):
    config = yaml.safe_load((root / "config/config.yaml").read_text())
    config["hard"].update(change)
    with pytest.raises(StudyError, match=message):
        check(config, root / "workflow/schemas/config.schema.yaml", SourceTree(root / "src"))
