"""Edit a built project, and look at what Snakemake does about it."""

import os
import re
import shutil

import pandas as pd
import pytest

from blockel.kernels import cache

PAGES = {"render": 1, "typeset": 1, "trace_page": 1}
SIMULATION = {"compile_kernels", "estimate", "simulate", "collect"}
CHANGE = "EDITED = True"
GAUSSIAN = "main/gaussian-n100-rho0.3-kappa0.3"


def test_file_times_count_for_nothing(project):
    # Sources last, and results in the reverse of the order that they were made in.
    times = project.snapshot()
    latest = max(times.values())
    for step, name in enumerate(sorted(times, key=times.get, reverse=True), 1):
        os.utime(project.path / name, ns=(latest + step * 1000,) * 2)
    assert "Nothing to be done" in project.output()


def test_comments_and_docstrings_rerun_no_computation(project):
    for path in (project.path / "src").rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        # The words before a colon are a method's label.
        text = re.sub(r'^( *r?""")(?![\w-]+:)(?=\w)', r"\1Edited. ", text, flags=re.M)
        path.write_text(f"# A comment.\n\n{text}", encoding="utf-8")
    project.append("config/config.yaml", "# A comment.")
    project.append("workflow/rules/simulation.smk", "# A comment.")
    # The numbers record the line of the function that made them, and the lines have moved.
    assert project.plan().rules == PAGES


def test_prose_reruns_only_the_pages(project):
    from pypdf import PdfReader

    project.append("manuscript/sections/discussion.tex", "\nZebras graze.")
    assert project.run().rules == PAGES
    pages = PdfReader(project.results / "paper.pdf").pages
    assert any("Zebras graze" in page.extract_text() for page in pages)


def test_a_table_reruns_only_the_pages_even_with_an_old_file_time(project):
    table = min((project.path / "manuscript/tables").glob("*.tex"))
    project.append(table, "% An edit.")
    os.utime(table, (0, 0))
    assert project.plan().rules == PAGES


def test_a_figure_reruns_only_itself(project):
    project.append("src/study/figures/qq.py", CHANGE)
    assert project.plan().rules == {"figure": 1, **PAGES}


def test_a_summary_measure_reruns_no_simulation(project):
    project.append("src/study/simulation/measures.py", CHANGE)
    rules = project.plan().rules
    assert rules["summarise"] == 1
    assert not rules.keys() & {*SIMULATION, "epil"}


def test_library_code_that_no_rule_runs_reruns_only_the_page_that_shows_code(project):
    for module in ("display/plots", "results/figures", "cli/arguments"):
        project.append(f"src/blockel/{module}.py", CHANGE)
    assert project.plan().rules == {"trace_page": 1}


def test_the_formula_layer_reruns_epil_and_no_simulation(project):
    project.append("src/blockel/model.py", CHANGE)
    rules = project.plan().rules
    assert rules["epil"] == 1
    assert not rules.keys() & SIMULATION


@pytest.mark.parametrize("method", ["profile-bel", "gee-wald", "stable-bel"])
def test_a_method_reruns_only_its_own_shards(project, method):
    project.append(f"src/blockel/methods/{method.replace('-', '_')}.py", CHANGE)
    own = {shard for shard in project.shards() if re.search(rf"/{method}(\.\w+)?$", shard)}
    plan = project.plan()
    assert own and plan.shards == own
    assert "estimate" not in plan.rules
    assert plan.rules["epil"] == 1


def test_a_module_that_is_imported_from_afar_reruns_every_shard(project):
    project.append("src/blockel/estimation/splines.py", CHANGE)
    plan = project.plan()
    assert plan.shards == project.shards()
    assert "compile_kernels" not in plan.rules


def test_a_kernel_edit_changes_the_results_and_compiles_once(project, tmp_path):
    # The old machine code is at hand, as it would be for an author.
    caches = tmp_path / "cache"
    shutil.copytree(cache.folder(), caches / cache.folder().name)
    project.environment["BLOCKEL_CACHE_DIR"] = str(caches)
    shards = [project.results / f"simulation/shards/{GAUSSIAN}/0-8/{method}.csv"
              for method in ("gee-wald", "gee-poly")]  # fmt: skip
    before = [pd.read_csv(shard)["beta1"] for shard in shards]

    # Only other files call this kernel, which is the case that numba's own cache gets wrong.
    project.replace(
        "src/blockel/kernels/links.py",
        "response[j] - predictor[j]",
        "2 * response[j] - predictor[j]",
    )
    plan = project.run(*(shard.relative_to(project.path) for shard in shards))

    for shard, old in zip(shards, before, strict=True):
        assert (pd.read_csv(shard)["beta1"] / old).median() == pytest.approx(2, abs=0.1)
    assert plan[0][0] == "compile_kernels"
    compiled_at = (project.path / ".snakemake/compiled/quick").stat().st_mtime_ns
    assert len(list(caches.iterdir())) == 2
    assert all(path.stat().st_mtime_ns <= compiled_at for path in caches.rglob("*.nb?"))


def test_a_new_cell_computes_only_itself(project):
    project.configure("designs.rates.n", [50, 75, 200])
    cell = "rates/gaussian-n75-rho0.3-kappa0.3/0-4"
    assert project.plan().shards == {f"{cell}/profile-bel", f"{cell}/stable-bel"}


def test_more_replications_compute_only_the_new_ones_whatever_the_shard_size(project):
    project.configure("shard_size", 3)
    assert project.plan().rules == {}

    table = "results/quick/simulation/replications.csv"
    before = (project.path / table).read_text().splitlines()
    project.configure("designs.rates.replications", 6)
    plan = project.run(table)
    assert {shard.split("/")[2] for shard in plan.shards} == {"4-6"}
    after = (project.path / table).read_text().splitlines()
    assert set(before) < set(after)
    assert len(after) == len(before) + 2 * len(plan.shards)
    assert project.plan(table).rules == {}


def test_a_setting_reruns_only_the_steps_that_read_it(project):
    project.configure("epil.folds", 3)
    rules = project.plan().rules
    assert rules["epil"] == 1
    assert not rules.keys() & {*SIMULATION, "summarise", "representative"}


def test_a_failed_shard_is_not_forgotten(project):
    project.configure("designs.rates.methods", ["profile-bel", "stable-bel", "mine"])
    (project.path / "src/blockel/methods/mine.py").write_text(
        "from blockel.methods.gee_wald import METHOD\n"
    )
    table = "results/quick/simulation/replications.csv"
    project.run(table)
    project.append("src/blockel/methods/mine.py", "raise RuntimeError('a slip')")
    assert "a slip" in project.fail(table, "--keep-going")
    # Both shards have lost their files and their records, while the old table is still there.
    assert len(project.plan(table).shards) == 2
