"""One very small run of the study, shared by the tests of the manuscript."""

import shutil
from pathlib import Path
from pkgutil import resolve_name

import pytest
import yaml

from study import provenance
from study.article.render import write_manuscript
from study.build.analysis import write_tables
from study.build.applications import applications
from study.comparison import write_comparison
from study.figures.catalogue import every_figure
from study.hard import plan as hard_plan
from study.hard import rows as hard_rows
from study.hard import shard as hard_shard
from study.hard import summary as hard_summary
from study.hard.rivals import shard as rivals_shard
from study.simulation import plan
from study.simulation.collect import write_replications
from study.simulation.representative import write_representative
from study.simulation.shard import write_shard
from study.simulation.summary import write_summary
from study.theory.index_tails import write_index_tails
from study.trace_page.page import write_page

ROOT = Path(__file__).parents[2]
FIGURES = every_figure()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the tests that share the run on one worker, so that it is built once."""
    for item in items:
        if "built" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group("paper"))


def small_config():
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    config.update(name="small", trial=True)
    config["fitting"].update(basis_sizes=[6], grid_size=20, resamples=20)
    config["epil"].update(folds=2, resamples=20)
    cell = {"family": "gaussian", "n": 100, "rho": 0.3, "kappa": 0.3}
    config["representative"] = [cell]
    for design in config["designs"].values():
        design.update({key: [value] for key, value in cell.items()}, replications=3)
    config["designs"]["rates"]["n"] = [50, 100]
    config["hard"]["designs"] = ["collinear", "parabola", "unequal-counts"]
    config["hard"]["extensions"] = ["survey-visits", "herds", "few-repeats"]
    config["hard"]["rivals"] = ["drifting", "weak"]
    return config


class Run:
    """The steps of the workflow, called directly, in the working directory."""

    def __init__(self, config):
        self.config = config
        self.results = Path("results") / config["name"]
        self.numbers, self.tex = self.results / "numbers.json", self.results / "latex/paper.tex"

    def step(self, rule, function, inputs, outputs, *arguments, **keywords):
        function(*arguments, **keywords)
        path = (
            self.results / "provenance" / f"{rule}-{outputs[0].parent.name}-{outputs[0].stem}.json"
        )
        function = f"study.applications.{rule}:analyse" if rule in applications() else function
        provenance.record(rule, function, inputs, outputs, path, {"seed": self.config["seed"]})

    def compute(self):
        config, results = self.config, self.results
        for folder in ("simulation/hard", *applications(), "theory", "figures", "provenance"):
            (results / folder).mkdir(parents=True)
        self.tex.parent.mkdir()
        shards = []
        for job in plan.jobs(config)[1]:
            shards.append(results / f"{job.settings['design']}-{len(shards)}.csv")
            write_shard(job.settings, shards[-1])
        rows, summary, fits = (
            results / f"simulation/{name}.csv"
            for name in ("replications", "summary", "representative")
        )
        epil = [results / f"epil/{name}.csv" for name in ("coefficients", "summary", "curves")]
        tails, verdicts = results / "theory/index_tails.csv", results / "comparison.csv"
        compared = [summary, *epil[:2]]
        self.summarise(shards, rows.parent)
        for name in ("main", "rates"):
            own = [shard for shard in shards if shard.name.startswith(name)]
            self.summarise(own, results / "simulation/parts" / name, "_part")
        self.step("representative", write_representative, [rows], [fits], config, rows, fits)
        self.analyse("epil", "data/epil.csv")
        self.analyse("wages", shutil.copy(ROOT / "src/blockel/data/psid.csv", "data"))
        self.analyse("liver", shutil.copy(ROOT / "src/blockel/data/pbcseq.csv", "data"))
        self.analyse("intercept", "data/published/accuracy.csv")
        self.step("index_tails", write_index_tails, [], [tails], config, tails)
        arguments = (config, "data/published", verdicts, *compared)
        self.step("compare", write_comparison, compared, [verdicts], *arguments)
        self.compute_hard()
        for name in FIGURES:
            self.draw(name)

    def compute_hard(self):
        folder, shards = self.results / "simulation/hard", []
        for labels, total in hard_plan.totals(self.config, "simulation").items():
            shards.append(folder / f"shard{len(shards)}.csv")
            settings = hard_plan.shard_settings(self.config, "simulation", *labels, 0, total)
            module = rivals_shard if settings["method"] == hard_plan.RIVALS else hard_shard
            module.write_shard(settings, shards[-1])
        rows, summary = folder / "replications.csv", folder / "summary.csv"
        self.step("collect_hard", hard_rows.write_replications, [], [rows], shards, rows)
        self.step("summarise_hard", hard_summary.write_summary, [rows], [summary], rows, summary)

    def summarise(self, shards, folder, suffix=""):
        folder.mkdir(parents=True, exist_ok=True)
        rows, summary, level = (
            folder / "replications.csv",
            folder / "summary.csv",
            self.config["level"],
        )
        self.step(f"collect{suffix}", write_replications, [], [rows], shards, rows)
        self.step(f"summarise{suffix}", write_summary, [rows], [summary], rows, summary, level)

    def analyse(self, name, data):
        app = applications()[name]
        outputs = {table: self.results / app.file(table) for table in app.tables}
        used = app.used(self.config)
        self.step(name, write_tables, [data], [*outputs.values()], name, used, data, **outputs)

    def draw(self, name):
        inputs = {key: self.results / path for key, path in FIGURES[name].inputs.items()}
        output = self.results / f"figures/{name}.pdf"
        draw = resolve_name(FIGURES[name].function)
        self.step("figure", draw, inputs.values(), [output], self.config, output, **inputs)
        return output

    def render(self, commit="0123abc", **changes):
        records = sorted((self.results / "provenance").iterdir())
        config = self.config | changes
        write_manuscript(config, "manuscript", self.results, self.numbers, commit, records)

    def supplement(self):
        return (self.results / "latex/supplement/paper.tex").read_text()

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
        for name in ("paper", "supplement"):
            (run.results / f"{name}.pdf").write_bytes(b"the PDF")
    return folder


@pytest.fixture
def run(built, tmp_path, monkeypatch):
    """A copy of the finished run that a test may change, as the working directory."""
    monkeypatch.chdir(shutil.copytree(built, tmp_path / "checkout"))
    return Run(small_config())
