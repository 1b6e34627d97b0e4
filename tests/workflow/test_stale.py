"""No old number survives a change, whatever the profile and wherever the results came from."""

import json
import os
import shutil
import time
from hashlib import sha256

import pytest

from study.build import locks, receipts

TABLE = "results/quick/simulation/replications.csv"
SPAN = "main/gaussian-n100-rho0.3-kappa0.3/0-8"
SHARD = f"results/quick/simulation/shards/{SPAN}/profile-bel.csv"
MTIME_ONLY = "--rerun-triggers=mtime"
PAGES = {"render": 1, "typeset": 1, "trace_page": 1}


def copy_results(source, project, times):
    """Bring results from elsewhere, and date them in the given order of their making."""
    shutil.copytree(source.path / "results", project.path / "results", dirs_exist_ok=True)
    files = sorted(project.results.rglob("*"), key=lambda path: path.stat().st_mtime_ns)
    for position, path in enumerate(files):
        os.utime(path, (times(position),) * 2)


def results_of(project):
    return {name: at for name, at in project.snapshot().items() if name.startswith("results/")}


@pytest.mark.parametrize("way", ["--profile", "--workflow-profile", "SNAKEMAKE_PROFILE"])
def test_a_site_profile_does_not_hide_a_new_seed(project, tmp_path, way):
    site = tmp_path / "site"
    site.mkdir()
    (site / "config.yaml").write_text("rerun-triggers: mtime\n")
    if way.isupper():
        project.environment[way] = str(site)
    options = [] if way.isupper() else [way, site]
    plan = project.plan(*options, "--config", "seed=1")
    assert plan.shards == project.shards()
    assert {"epil", "index_tails", "render", "typeset"} <= plan.rules.keys()


def test_with_file_times_alone_each_kind_of_change_is_noticed_and_named(project):
    project.configure("epil.folds", 3)
    project.append("src/blockel/methods/gee_poly.py", "EDITED = True")
    project.append("data/epil.csv", "")
    project.append(SHARD, "")
    for name in project.snapshot():
        os.utime(project.path / name, (1, 1))
    before = results_of(project)

    log = project.output(MTIME_ONLY, "--dry-run")
    polynomial = {shard for shard in project.shards() if "/gee-poly" in shard}
    assert project.read_plan(log).shards == {*polynomial, f"{SPAN}/profile-bel"}
    assert f"simulate ({len(polynomial)}): the code or a package's version changed" in log
    assert "simulate (1): the result was altered after it was made" in log
    assert "fetch_epil (1): " in log
    assert results_of(project) == before


@pytest.mark.parametrize(
    ("source", "rules"),
    [
        ("manuscript/sections/discussion.tex", PAGES.keys()),
        ("data/published/text.csv", {"compare", "figure", "tabulate", *PAGES}),
    ],
)
def test_a_source_that_is_older_than_copied_results_still_counts(built, unbuilt, source, rules):
    unbuilt.append(source, "")
    copy_results(built, unbuilt, lambda position: time.time() + position)
    log = unbuilt.output(MTIME_ONLY, "--dry-run")
    assert unbuilt.read_plan(log).rules.keys() == rules
    assert f"{source} changed" in log


def test_copied_results_are_kept_if_valid_and_made_again_under_a_new_seed(built, unbuilt):
    # Each is older than what it was made from, and all come from a clock that is a day ahead.
    copy_results(built, unbuilt, lambda position: time.time() + 86_400 - position)
    assert "Nothing to be done" in unbuilt.output()
    assert unbuilt.plan("--config", "seed=1").shards == built.shards()

    (unbuilt.path / SHARD).unlink()
    assert unbuilt.run(TABLE).rules == {"simulate": 1, "collect": 1}
    assert (unbuilt.path / TABLE).read_bytes() == (built.path / TABLE).read_bytes()


def test_results_copied_over_a_build_count_for_what_they_are(built, project):
    old = (project.path / SHARD).read_text()
    assert project.run(SHARD, MTIME_ONLY, "--config", "seed=1").shards == {f"{SPAN}/profile-bel"}
    assert (project.path / SHARD).read_text() != old

    # Snakemake's records now speak of seed 1, and the files of the first seed.
    copy_results(built, project, lambda position: time.time())
    assert project.plan(SHARD, "--config", "seed=1").shards == {f"{SPAN}/profile-bel"}
    assert project.plan().rules == {}


def test_a_result_without_a_whole_receipt_is_not_trusted(project):
    shutil.rmtree(project.path / ".snakemake")
    (project.path / (SHARD + receipts.SUFFIX)).unlink()
    (project.results / f"theory/index_tails.csv{receipts.SUFFIX}").write_text('{"task": {')
    plan = project.plan()
    assert plan.shards == {f"{SPAN}/profile-bel"}
    assert "index_tails" in plan.rules
    assert not plan.rules.keys() & {"estimate", "epil"}


def test_outdated_work_behind_valid_work_is_found_on_a_new_machine(project):
    shutil.rmtree(project.path / ".snakemake")
    project.configure("epil.folds", 3)
    project.append("src/study/simulation/measures.py", "EDITED = True")
    rules = project.plan().rules
    assert rules["epil"] == rules["summarise"] == 1
    assert "simulate" not in rules


def test_forcing_a_rule_reruns_what_lies_below_it(project):
    rules = project.plan("--forcerun", "index_tails").rules
    assert rules == {"index_tails": 1, **PAGES}


def test_leaving_rules_out_cannot_put_old_results_under_a_new_seed(project):
    log = project.fail("--allowed-rules", "all", *PAGES, "--config", "seed=1")
    assert "cannot be checked" in log


def test_a_run_stops_if_its_results_change_while_it_waits(project):
    project.append("manuscript/sections/discussion.tex", "")
    with locks.announce_job(project.results):
        run = project.start()
        assert any("Waiting for the jobs" in line for line in run.stdout)
        project.append(SHARD, "")
    assert "is not what this run planned" in run.communicate()[0]
    assert run.returncode


def test_a_clusters_job_runs_what_it_was_sent_and_touches_nothing_else(project):
    shutil.rmtree(project.path / ".snakemake/metadata")
    project.append("src/blockel/methods/profile_bel.py", "EDITED = True")
    (project.path / ".snakemake/compiled/quick").touch()
    before = results_of(project)
    design, cell, span = SPAN.split("/")
    job = f"simulate:study=simulation,design={design},cell={cell},span={span},method=profile-bel"
    project.run("--mode=remote", "--target-jobs", job, "--allowed-rules", "estimate", "simulate")
    written = {name for name, _ in results_of(project).items() - before.items()}
    assert {name for name in written if "/logs/" not in name} == {SHARD, SHARD + receipts.SUFFIX}
    assert project.plan(SHARD).rules == {}


def test_the_paper_command_neither_confirms_nor_ships_an_outdated_build(project):
    assert project.paper("update")[0] == 0
    project.append("config/quick.yaml", "# A comment.\nshard_size: 3")
    assert project.paper("verify")[0] == 0

    for name, addition, reason in [
        ("config/quick.yaml", "seed: 1", "In the configuration, seed changed"),
        ("src/blockel/methods/gee_poly.py", "EDITED = True", "gee-poly.csv: the code"),
        ("data/published/text.csv", "", "data/published/text.csv changed"),
        ("manuscript/paper.tex", "", "manuscript/paper.tex changed"),
        ("workflow/rules/analysis.smk", "", "analysis.smk changed"),
        (SHARD, "", f"{SHARD} changed"),
        (SHARD + receipts.SUFFIX, "}", f"{SHARD} has no receipt"),
    ]:
        before = (project.path / name).read_bytes()
        project.append(name, addition)
        status, text = project.paper("verify")
        assert status == 1 and reason in text and "Verified." not in text, text
        (project.path / name).write_bytes(before)

    shutil.rmtree(project.path / "data/expected")
    (project.results / "paper.pdf").write_bytes(b"from another build")
    status, text = project.paper("update")
    assert status == 2 and "paper.pdf: the result was altered" in text
    assert not (project.path / "data/expected").exists()


def test_a_receipt_holds_the_settings_and_checksums_and_nothing_of_the_machine(built):
    text = (built.path / (SHARD + receipts.SUFFIX)).read_text()
    receipt = json.loads(text)
    estimates = SHARD.replace("profile-bel.csv", "estimates.pickle")
    sums = [sha256((built.path / name).read_bytes()).hexdigest() for name in (SHARD, estimates)]
    assert sums == [receipt["sha256"], receipt["inputs"][estimates]]
    assert receipt["task"]["arguments"]["settings"]["method"] == "profile-bel"
    assert "My Papers" not in text
