"""`blockel-paper`, as a reviewer uses it."""

import hashlib
import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from study.article import numbers
from study.cli import main
from study.comparison import write_comparison

UPPER = "coefficients/profile-bel/independence/trt:upper"
CELL = "simulation/main/gaussian/n100/rho0.3/kappa0.3"
RMSE = f"{CELL}/gee-wald/ar1/beta1/rmse"
RECOMPUTE = ["recompute", "--family", "gaussian", "--n", "100", "--rho", "0.3", "--kappa", "0.3"]
SHIPPED = Path("data/expected/small/numbers.json")


@pytest.fixture
def command(run, capsys, monkeypatch):
    # No workflow made this run, so it has no receipts; tests/workflow/test_stale.py covers those.
    monkeypatch.setattr("study.build.freshness._objections", lambda results: iter(()))

    def call(*arguments):
        status = main([*arguments, "--name", "small"])
        output = capsys.readouterr()
        return status, output.out + output.err

    return call


@pytest.fixture
def shipped(run, command):
    assert command("update")[0] == 0
    assert SHIPPED.with_name("paper.pdf").read_bytes() == b"the PDF"
    assert SHIPPED.with_name("trace.html").exists() and SHIPPED.with_name("paper.tex").exists()


@pytest.fixture
def drifting(run, shipped):
    content = json.loads(run.numbers.read_text())
    content["configuration"]["verify"].update(monte_carlo=0.5, drifting_share=0.05)
    numbers.write(content, run.numbers)


def alter(path, key, change):
    content = json.loads(path.read_text())
    [entry] = [entry for entry in content["numbers"] if entry["key"] == key]
    entry.update(change(entry))
    numbers.write(content, path)


@pytest.mark.parametrize("query", [UPPER, "0.157", "profile-bel independence trt upper"])
def test_trace_shows_the_whole_chain(run, command, query):
    status, text = command("trace", query, "--all")
    assert status == 0
    for link in [
        UPPER,
        "manuscript/sections/abstract.tex:",
        "results/small/epil/coefficients.csv, column upper\n  lines          2\n",
        "profile-bel,independence,trt,-0.1527",
        "rule         epil",
        "analyse  (src/study/applications/epil.py:",
        "configuration  small",
        f"seed           {run.config['seed']}",
        hashlib.sha256(Path("data/epil.csv").read_bytes()).hexdigest(),
    ]:
        assert link in text


@pytest.mark.parametrize("query", ["-0.525", "\N{MINUS SIGN}0.525"])
def test_trace_takes_a_negative_number_as_typed_or_copied(command, query):
    assert UPPER.replace("upper", "lower") in command("trace", query)[1]


def test_trace_follows_operands_and_upstream_files(command):
    text = command("trace", "length_ratio/gaussian")[1]
    assert text.count("operand  ") == 2
    assert text.index("summary.csv") < text.index("replications.csv") < text.index("collect")


def test_trace_notices_a_file_that_changed_afterwards(command):
    assert "CHANGED" not in command("trace", UPPER)[1]
    Path("data/epil.csv").write_text("y\n1\n")
    assert "data/epil.csv  (CHANGED" in command("trace", UPPER)[1]


def test_trace_suggests_keys_for_a_mistyped_one(command):
    status, text = command("trace", UPPER.replace("trt", "trx"))
    assert status == 2
    assert UPPER in text


def test_trace_needs_no_build_when_numbers_are_shipped(command, shipped):
    shutil.rmtree("results")
    status, text = command("trace", UPPER)
    assert status == 0
    assert "(not built here)" in text


def test_verify_does_not_pass_without_expected_numbers(command):
    status, text = command("verify")
    assert status == 1
    assert "no expected numbers for the configuration 'small'" in text


def test_verify_allows_rounding_noise_and_edited_prose(run, command, shipped):
    path = Path("manuscript/sections/epil.tex")
    path.write_text("More words.\n" + path.read_text().replace("in every fit", "throughout"))
    run.render(commit="another")
    alter(run.numbers, UPPER, lambda entry: {"value": entry["value"] * (1 + 1e-7)})
    status, text = command("verify")
    assert status == 0
    assert "1 within tolerance, 0 moved" in text


@pytest.mark.parametrize(
    ("key", "change"),
    [
        (UPPER, lambda entry: {"value": entry["value"] + 0.001}),
        (UPPER, lambda entry: {"value": "inf"}),
        (UPPER, lambda entry: {"key": "renamed"}),
        (RMSE, lambda entry: {"value": entry["value"] + 0.6 * entry["mcse"]}),
        (RMSE, lambda entry: {"mcse": 2 * entry["mcse"]}),
    ],
)
def test_verify_names_what_moved_and_update_accepts_it(run, command, shipped, key, change):
    alter(run.numbers, key, change)
    status, text = command("verify")
    assert status == 1
    assert key in text
    command("update")
    assert command("verify")[0] == 0


def test_verify_allows_no_drift_unless_asked(run, command, shipped):
    alter(run.numbers, RMSE, lambda entry: {"value": entry["value"] + 0.01 * entry["mcse"]})
    status, text = command("verify")
    assert status == 1
    assert "1 moved" in text and "drift" not in text


def test_verify_counts_the_numbers_that_print_differently(run, command, shipped):
    assert "0 print differently" in command("verify")[1]
    alter(run.numbers, RMSE, lambda entry: {"printed": "another"})
    assert "1 print differently" in command("verify")[1]


def test_verify_can_let_a_few_numbers_drift_but_not_a_whole_method(run, command, drifting):
    def drift(entry):
        return {"value": entry["value"] + 0.1 * entry["mcse"]}

    alter(run.numbers, RMSE, drift)
    status, text = command("verify")
    assert status == 0
    assert f"Drifted, within tolerance (1):\n  {RMSE}" in text

    content = json.loads(run.numbers.read_text())
    for entry in content["numbers"]:
        if "/profile-bel/" in entry["key"] and entry["mcse"]:
            entry.update(drift(entry))
    numbers.write(content, run.numbers)
    assert command("verify")[0] == 1


@pytest.mark.parametrize(
    ("key", "step", "status"),
    [
        (f"{CELL}/profile-bel/ar1/alpha2/length", lambda entry: 0.9 * entry["mcse"], 0),
        (f"{CELL}/profile-bel/ar1/alpha2/length", lambda entry: 1.1 * entry["mcse"], 1),
        (f"{CELL}/profile-bel/ar1/coverage+length:failed:max", lambda entry: 2, 0),
        (f"{CELL}/profile-bel/ar1/coverage+length:failed:max", lambda entry: 3, 1),
        ("epil/data/rows", lambda entry: 1, 1),
    ],
)
def test_each_kind_of_number_drifts_only_so_far(run, command, drifting, key, step, status):
    alter(run.numbers, key, lambda entry: {"value": entry["value"] + step(entry)})
    assert command("verify")[0] == status


def test_verify_reports_wording_that_the_results_changed(run, command, shipped):
    path = run.results / "epil/coefficients.csv"
    path.write_text(path.read_text().replace(",0.1567", ",-0.1567"))
    run.render()
    assert '"excludes it too" is the new wording' in command("verify")[1]


def test_update_refuses_a_run_with_false_claims(run, command):
    (run.results / "paper.pdf").write_bytes(b"from an earlier build")
    run.render(trial=False)
    assert command("update")[0] == 2
    assert not SHIPPED.exists()


def test_recompute_checks_a_cell_from_nothing(command, shipped):
    shutil.rmtree("results")
    alter(SHIPPED, RMSE, lambda entry: {"value": 2 * entry["value"]})
    status, text = command(*RECOMPUTE, "--method", "gee-wald", "--method", "profile-bel")
    assert status == 1
    assert f"Moved (1):\n  {RMSE}" in text
    assert f"{CELL}/profile-bel/exchangeable/alpha2/length" in text


@pytest.mark.parametrize(
    ("key", "file", "kept"),
    [
        ("length_ratio/gaussian", "simulation/summary.csv", "main/*/stable-bel/replications.csv"),
        ("hard/collinear/stable-bel/data/subjects", "simulation/hard/summary.csv", "hard/*/*/r*"),
        ("comparison/epil/profile-bel/independence/trt/upper", "comparison.csv", "epil/coef*"),
    ],
)
def test_recompute_makes_a_number_from_the_code_and_keeps_its_rows(run, command, key, file, kept):
    # Spoil the shipped rows, so that the number can only come from new ones.
    table = pd.read_csv(run.results / file, dtype=str)
    table.assign(value="0.5").to_csv(run.results / file, index=False)
    assert command("update")[0] == 0
    shutil.rmtree("results")
    status, text = command("recompute", key)
    assert status == 0 and "1 numbers compared" in text, text
    assert any((run.results / "recomputed").glob(kept))


def test_recompute_fails_on_a_wrong_number_and_takes_it_as_printed(command, shipped):
    alter(SHIPPED, RMSE, lambda entry: {"value": 9.87, "uses": [["a.tex:1", "9.8700"]]})
    status, text = command("recompute", "9.8700")
    assert status == 1 and f"{RMSE}: 9.87 -> " in text
    for words in (["gee-wald rmse"], [], [RMSE, "--n", "100"]):
        assert command("recompute", *words)[0] == 2


def test_recompute_takes_a_hard_design(command, shipped):
    status, text = command("recompute", "--design", "collinear", "--method", "stable-bel")
    assert status == 0 and "hard/collinear/stable-bel/data/subjects: printed" in text


def test_the_pack_has_no_shard_and_only_the_plotted_replications(run, command, shipped):
    path = SHIPPED.with_name("results.zip")
    before = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        assert not [name for name in archive.namelist() if "shard" in name or "receipt" in name]
        rows = pd.read_csv(archive.open("results/small/simulation/parts/rates/replications.csv"))
    assert set(rows["design"].dropna()) == {"rates"} and "beta1" not in rows
    assert command("update")[0] == 0 and path.read_bytes() == before
    path.write_bytes(before[:100])
    status, text = command("pdf")
    assert status == 2 and "cannot be read from data/expected/small/results.zip" in text


def test_pdf_refuses_results_that_did_not_make_the_shipped_numbers(run, command):
    path = run.results / "epil/coefficients.csv"
    path.write_text(path.read_text().replace(",0.1567", ",-0.1567"))
    command("update")
    status, text = command("pdf")
    assert status == 2 and "epil/coefficients.csv is not the file" in text


def test_intervals_of_another_level_are_not_compared(run):
    inputs = ["simulation/summary.csv", "epil/coefficients.csv", "epil/summary.csv"]
    path = run.results / "comparison.csv"
    before = pd.read_csv(path)
    files = [run.results / name for name in inputs]
    write_comparison(run.config | {"level": 0.9}, "data/published", path, *files)
    after = pd.read_csv(path)
    intervals = after["measure"].str.contains("coverage|length|lower|upper")
    assert (
        set(after["verdict"][intervals]) == {"not-comparable"} != set(before["verdict"][intervals])
    )
    assert after["verdict"][~intervals].equals(before["verdict"][~intervals])
    run.render(level=0.9)


def test_recompute_names_the_cells_that_exist(command, shipped):
    status, text = command(*RECOMPUTE, "--n", "150")
    assert status == 2
    assert "--n 150 was not run; choose from 100" in text


@pytest.mark.parametrize("content", [None, "{", "[]"])
def test_a_missing_or_broken_file_gets_a_message(run, command, content):
    run.numbers.unlink() if content is None else run.numbers.write_text(content)
    status, text = command("verify")
    assert status == 2
    assert "results/small/numbers.json" in text
