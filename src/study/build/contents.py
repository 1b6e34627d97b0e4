"""What a build holds: the studies that are configured, and what else the manuscript uses."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from study import labels
from study.article import environment, own_files, sources
from study.article.ledger import Ledger
from study.article.render import NAMES
from study.article.usage import Usage, Use, read_usage
from study.build.applications import Application, applications
from study.build.shards import Part
from study.errors import StudyError, suggestion
from study.figures.catalogue import every_figure
from study.simulation.plan import CELL_KEYS, Settings, cells

_MOST_PROBLEMS = 8
# Jinja's own, and what its blocks define.
_IN_BLOCKS = ("loop", "caller", "varargs", "kwargs", "self", "super")
_SINGLE_STEPS = {
    sources.REPRESENTATIVE: "representative",
    sources.COMPARISON: "compare",
    sources.INDEX_TAILS: "index_tails",
}
_CHAIN = {"replications.csv": "collect", "summary.csv": "summarise"}
_STUDIES = {"simulation": "-simulation", "simulation/hard": "_hard-simulation"}
_PUBLISHED = ("profile-bel", "naive-el", "gee-wald", "gee-poly")


class Contents:
    """A fault in the manuscript waits for `check`, since other targets do not mind it."""

    def __init__(self, config: Settings, manuscript: Path) -> None:
        self._config, self._manuscript, self._fault = config, manuscript, ""
        self._jinja = environment.create(manuscript, Ledger())
        self.every_figure = every_figure()
        try:
            self._usage = read_usage(self._jinja, manuscript)
        except StudyError as error:
            self._usage, self._fault = Usage(), str(error)
        self.companions = self._usage.companions

    @cached_property
    def figures(self) -> list[str]:
        """Those that the manuscript places, and that can be drawn."""
        placed = self._usage.names("figure")
        return [
            name
            for name, figure in self.every_figure.items()
            if name in placed and not any(map(self._obstacle, figure.inputs.values()))
        ]

    @cached_property
    def files(self) -> list[str]:
        """The results that are printed or drawn from, as paths under `results/<name>/`."""
        named = sources.files()
        keyed = [sources.SIMULATION, sources.HARD, sources.COMPARISON]
        for name, application in applications().items():
            keyed += map(application.file, application.tables if name in self._config else ())
        used = [named[name] for name in sorted(self._usage.names("name")) if name in named]
        drawn = [path for name in self.figures for path in self.every_figure[name].inputs.values()]
        return [path for path in dict.fromkeys([*keyed, *used, *drawn]) if not self._obstacle(path)]

    @cached_property
    def steps(self) -> dict[str, list[str]]:
        """Those files and all upstream of them, by the name of the record of their step."""
        found: dict[str, list[str]] = {}
        pending = list(self.files)
        for path in pending:
            folder, _, name = path.rpartition("/")
            owner, part = _owner(path), Part.of(path)
            if owner:
                found[owner.name] = list(map(owner.file, owner.tables))
            elif path in _SINGLE_STEPS:
                found[_SINGLE_STEPS[path]] = [path]
                pending += self.inputs_of(path).values()
            elif name in _CHAIN and (part or folder in _STUDIES):
                suffix = f"_part-{Path(folder).name}" if part else _STUDIES[folder]
                found[_CHAIN[name] + suffix] = [path]
                pending += [f"{folder}/replications.csv"] * (name == "summary.csv")
        return found | {f"figure-{name}": [f"figures/{name}.pdf"] for name in self.figures}

    def inputs_of(self, path: str) -> dict[str, str]:
        """What `representative` or `compare` reads: only the methods that it uses."""
        main, found = self._config["designs"].get("main", {}), {}
        if path == sources.REPRESENTATIVE and main.get("bands"):
            found["replications_path"] = Part("main", (main["bands"][0],)).file("replications.csv")
        if path == sources.COMPARISON:
            if methods := tuple(name for name in _PUBLISHED if name in main.get("methods", ())):
                found["simulation"] = Part("main", methods).file("summary.csv")
            if self._config.get("epil") and "epil" in applications():
                found |= {
                    f"epil_{name}": f"epil/{name}.csv" for name in ("coefficients", "summary")
                }
        return found

    @property
    def applications(self) -> list[Application]:
        return [app for app in applications().values() if app.name in self.steps]

    def drawing_code(self, figure: str) -> list[str]:
        """For an application's figure, the part of its module that draws."""
        return [app.drawing_code for app in applications().values() if figure in app.figures]

    def looks(self, figure: str) -> Settings:
        """What a figure takes from modules that it does not import."""
        paths = self.every_figure[figure].inputs.values()
        found = {name: labels.look(name) for path in paths for name in self._methods_in(path)}
        listed = (self._config.get("hard") or {}).get("designs", [])
        return {**found, "designs": listed} if sources.HARD in paths else found

    def method_labels(self) -> dict[str, str]:
        return {name: labels.display_name(name) for name in labels.method_names()}

    def _methods_in(self, path: str) -> list[str]:
        """The methods that a results file may hold."""
        config, designs = self._config, self._config["designs"]
        if part := Part.of(path):
            return list(part.methods or designs.get(part.design, {}).get("methods", []))
        if owner := _owner(path):
            return owner.methods(config)
        if path == sources.REPRESENTATIVE:
            return list(designs.get("main", {}).get("bands", []))
        if path.startswith("simulation/hard/"):
            return list((config.get("hard") or {}).get("methods", []))
        return [] if path == sources.COMPARISON else labels.method_names()

    def check(self) -> None:
        """Raise StudyError for what would otherwise stop the paper after its simulation."""
        if self._fault:
            raise StudyError(self._fault)
        environment.reject_typed_numbers(self._jinja, self._usage.files)
        # The first place of each problem will do.
        places = {self._problem(use): use.place for use in reversed(self._usage.uses)}
        problems = [f"{place}: {text}" for text, place in reversed(places.items()) if text]
        problems += [*self._conflicts(), *own_files.missing(self._manuscript, self._usage.latex)]
        if rest := problems[_MOST_PROBLEMS:]:
            problems[_MOST_PROBLEMS:] = [f"and {len(rest)} more"]
        if problems:
            lines = "".join(f"\n  {problem}" for problem in problems)
            raise StudyError(f"The paper cannot be built (see docs/extending.md):{lines}")
        for application in self.applications:
            if application.data and not application.url:
                application.check_data(application.data)

    def _obstacle(self, path: str) -> str:
        """The key of the configuration that leaves a file out, if one does."""
        config, keys = self._config, list[str]()
        if owner := _owner(path):
            return owner.name if config.get(owner.name, {}) is None else ""
        if part := Part.of(path):
            keys = [f"designs.{part.design}"]
        elif path == sources.REPRESENTATIVE:
            keys = ["designs.main", "designs.main.bands", "representative"]
        elif path.startswith("simulation/"):
            keys = ["hard" if path.startswith("simulation/hard/") else "designs"]
        elif path in (sources.COMPARISON, sources.INDEX_TAILS):
            keys = ["comparison"]
        return next((key for key in keys if not _setting(config, key.split("."))), "")

    def _problem(self, use: Use) -> str:
        name, named = use.what[0] if use.what else "", sources.files()
        known = [*named, *NAMES, *self._jinja.globals, *_IN_BLOCKS, *self._usage.defined]
        if use.kind == "name" and use.is_certain and name not in known:
            return f"'{name}' is undefined{suggestion(name, known)}"
        if not use.is_certain:
            return ""
        if use.kind == "rows":
            return self._lacking_rows(*use.what)
        if use.kind == "figure" and name not in self.every_figure:
            return f"there is no figure '{name}'; there are {', '.join(self.every_figure)}"
        if use.kind == "figure":
            keys = map(self._obstacle, self.every_figure[name].inputs.values())
            return _left_out(next(filter(None, keys), ""))
        if use.kind == "name":
            return _left_out(self._obstacle(named[name])) if name in named else ""
        if name == "designs" and len(use.what) > 1 and not hasattr(dict, use.what[1]):
            return self._lacking_rows(use.what[1])
        is_study = name in ("hard", "comparison", "representative", *applications())
        return _left_out(name) if is_study and self._config.get(name) is None else ""

    def _lacking_rows(self, design: str, label: str = "", value: str = "") -> str:
        designs, key = self._config["designs"], "methods" if label == "method" else label
        if design not in designs:
            return "" if label else _left_out(f"designs.{design}") + suggestion(design, designs)
        if not label or value in designs[design][key] or self._config["trial"]:
            return ""
        return (
            f"designs.{design}.{key} lacks {value}. Add it, rewrite the text, or set `trial: true` "
            "to get a PDF with the gaps marked"
        )

    def _conflicts(self) -> Iterator[str]:
        config, designs = self._config, self._config["designs"]
        main = designs.get("main")
        single = {"rates": "its figures"} if {"rates", "qq"} & {*self.figures} else {}
        if sources.REPRESENTATIVE in self.files:
            single["main"] = "`representative`"
            for position, cell in enumerate(config["representative"]):
                if cell not in cells(main) and not main.get("vary"):
                    yield f"representative.{position}: {cell} is no cell of designs.main"
        if main and sources.COMPARISON in self.files:
            single["main"] = "`comparison`"
            for key in CELL_KEYS:
                if config["comparison"].get(key, main[key][0]) not in main[key]:
                    value = config["comparison"][key]
                    yield f"comparison.{key}: {value} is not among designs.main.{key}, {main[key]}"
        for design, reader in single.items():
            if designs[design].get("vary"):
                yield f"designs.{design}.vary: {reader} would mix its cells. Make a new design"
        for name in self.figures:
            if (self._manuscript / f"figures/{name}.pdf").exists():
                yield f"{self._manuscript}/figures/{name}.pdf has a drawn figure's name. Rename it"
        taken = {*sources.OWN_FILES, *NAMES, *self._jinja.globals}
        for application in applications().values():
            for name in taken & application.sources.keys():
                yield f"{application.path}: the templates' name '{name}' is taken. Rename it"
            taken |= application.sources.keys()


def _left_out(key: str) -> str:
    return key and f"this uses `{key}`, which the configuration leaves out. Set it, or cut the text"


def _setting(config: Settings, keys: list[str]) -> object:
    return _setting(config.get(keys[0]) or {}, keys[1:]) if keys else config


def _owner(path: str) -> Application | None:
    return applications().get(path.partition("/")[0])
