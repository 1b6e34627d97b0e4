"""One very small run of the study, shared by the tests of the manuscript."""

import shutil
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from study import provenance
from study.article.render import write_manuscript
from study.comparison import write_comparison
from study.epil.analysis import write_analysis
from study.figures.catalogue import FIGURES
from study.hard import plan as hard_plan
from study.hard import rows as hard_rows
from study.hard import shard as hard_shard
from study.hard import summary as hard_summary
from study.simulation import plan
from study.simulation.collect import write_replications
from study.simulation.representative import write_representative
from study.simulation.shard import write_shard
from study.simulation.summary import write_summary
from study.theory.index_tails import write_index_tails
from study.trace_page.page import write_page
from study.wages import analysis as wages

ROOT = Path(__file__).parents[2]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the tests that share the run on one worker, so that it is built once."""
    for item in items:
        if "built" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group("paper"))


def small_config():
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    config.update(name="small", trial=True)
    config["fitting"].update(basis_sizes=[6], grid_size=20, resamples=10)
    config["epil"].update(folds=2, resamples=20)
    cell = {"family": "gaussian", "n": 100, "rho": 0.3, "kappa": 0.3}
    config["representative"] = [cell]
    for design in config["designs"].values():
        design.update({key: [value] for key, value in cell.items()}, replications=3)
    config["designs"]["rates"]["n"] = [50, 100]
    config["hard"]["designs"] = ["collinear", "parabola", "unequal-counts"]
    config["hard"]["extensions"] = ["survey-visits", "herds", "few-repeats"]
    return config


class Run:
    """The steps of the workflow, called directly, in the working directory."""

    def __init__(self, config):
        self.config = config
        self.results = Path("results") / config["name"]
        self.numbers, self.tex = self.results / "numbers.json", self.results / "latex/paper.tex"

    def step(self, rule, function, inputs, outputs, *arguments, **keywords):
        function(*arguments, **keywords)
        path = self.results / "provenance" / f"{rule}-{outputs[0].stem}.json"
        provenance.record(rule, function, inputs, outputs, path, {"seed": self.config["seed"]})

    def compute(self):
        config, results = self.config, self.results
        for folder in ("simulation/hard", "epil", "wages", "theory", "figures", "provenance"):
            (results / folder).mkdir(parents=True)
        self.tex.parent.mkdir()
        shards = []
        for job in plan.jobs(config)[1]:
            shards.append(results / f"shard{len(shards)}.csv")
            write_shard(job.settings, shards[-1])
        rows, summary, fits = (
            results / f"simulation/{name}.csv"
            for name in ("replications", "summary", "representative")
        )
        epil = [results / f"epil/{name}.csv" for name in ("coefficients", "summary", "curves")]
        tails, verdicts = results / "theory/index_tails.csv", results / "comparison.csv"
        data, compared = "data/epil.csv", [summary, *epil[:2]]
        self.step("collect", write_replications, [], [rows], shards, rows)
        self.step("summarise", write_summary, [rows], [summary], rows, summary, config["level"])
        self.step("representative", write_representative, [rows], [fits], config, rows, fits)
        self.step("epil", write_analysis, [data], epil, config, data, *epil)
        self.step("index_tails", write_index_tails, [], [tails], config, tails)
        arguments = (config, "data/published", *compared, verdicts)
        self.step("compare", write_comparison, compared, [verdicts], *arguments)
        self.compute_hard()
        self.compute_wages()
        for name in FIGURES:
            self.draw(name)

    def compute_hard(self):
        folder, shards = self.results / "simulation/hard", []
        for labels, total in hard_plan.totals(self.config, "simulation").items():
            shards.append(folder / f"shard{len(shards)}.csv")
            settings = hard_plan.shard_settings(self.config, "simulation", *labels, 0, total)
            hard_shard.write_shard(settings, shards[-1])
        rows, summary = folder / "replications.csv", folder / "summary.csv"
        self.step("collect_hard", hard_rows.write_replications, [], [rows], shards, rows)
        self.step("summarise_hard", hard_summary.write_summary, [rows], [summary], rows, summary)

    def compute_wages(self):
        data = shutil.copy(ROOT / "src/blockel/data/psid.csv", "data")
        outputs = [self.results / f"wages/{name}.csv" for name in ("summary", "curve")]
        config = {**self.config, "resamples": 10}
        self.step("wages", wages.write_analysis, [data], outputs, config, data, *outputs)

    def draw(self, name):
        inputs = {key: self.results / path for key, path in FIGURES[name].inputs.items()}
        output = self.results / f"figures/{name}.pdf"
        draw = import_module(f"study.figures.{name}").draw
        self.step("figure", draw, inputs.values(), [output], self.config, output, **inputs)
        return output

    def render(self, commit="0123abc", **changes):
        records = sorted((self.results / "provenance").iterdir())
        outputs = self.tex, self.numbers, self.tex.with_name("source_map.json")
        write_manuscript(
            self.config | changes, "manuscript", self.results, records, *outputs, commit
        )

    def write_trace(self, options=()):
        page = self.results / "trace.html"
        write_page(self.numbers, page, self.results, options)
        return page


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    shutil.copytree(ROOT / "manuscript", folder / "manuscript")
    shutil.copytree(ROOT / "data", folder / "data", ignore=shutil.ignore_patterns("expected"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run = Run(small_config())
        run.compute()
        run.render()
        run.write_trace()
    return folder


@pytest.fixture
def run(built, tmp_path, monkeypatch):
    """A copy of the finished run that a test may change, as the working directory."""
    monkeypatch.chdir(shutil.copytree(built, tmp_path / "checkout"))
    return Run(small_config())
