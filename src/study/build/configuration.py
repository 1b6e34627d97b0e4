"""Check the configuration before any job starts, and name each key that is wrong."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError, validators

from study.build import yaml_files
from study.build.applications import applications
from study.build.fingerprint import SourceTree
from study.build.syntax import literal, parse
from study.errors import StudyError, suggestion
from study.hard import catalogue
from study.hard.plan import ANSWERS, RIVALS
from study.hard.plan import STUDIES as HARD_STUDIES
from study.simulation.plan import CELL_KEYS, Job, Settings, combinations

# These keys change how the results are reached or published, never what they are.
HOW_TO_RUN = ("shard_size", "download", "trace_url", "authors", "code_url")
STUDIES = ("designs", "calibration")
_NEW_OPTION = "; docs/extending.md says how to add an option to the generator"
# Folders of results, and rules, that an application must not be named after.
_RESERVED = (
    *("simulation", "figures", "tables", "latex", "logs", "provenance", "theory", "diff", "all"),
    *("arxiv", "bundle", "collect", "compare", "estimate", "figure", "render", "simulate"),
    *("summarise", "tabulate", "timings", "typeset", "recomputed"),
)
_OPTIONAL = (*STUDIES, "hard", "hard_calibration", "representative", "comparison")


def check(config: Settings, schema: Path, code: SourceTree) -> None:
    """Drop the designs that are set to null, and raise StudyError if anything is wrong."""
    _settle_nulls(config)
    errors = _Validator(_schema(schema)).iter_errors(config)
    # The checks between keys rely on the shapes that the schema promises.
    problems = [line for error in errors for line in _describe(error)] or [
        *_conflicts(config, code)
    ]
    if problems:
        lines = "".join(f"\n  {problem}" for problem in sorted(set(problems)))
        raise StudyError(f"The configuration is not valid (see docs/configuration.md):{lines}")


def decisive(config: Mapping[str, Any]) -> Settings:
    """The keys that bear on the results."""
    return {key: value for key, value in config.items() if key not in HOW_TO_RUN}


def recipe(files: Iterable[str | Path], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """How a run's configuration was put together: files in order, then ``--config``."""
    return {"files": [os.path.relpath(file) for file in files], "overrides": decisive(overrides)}


def reread(recipe: Mapping[str, Any]) -> Settings:
    """The decisive keys that a recipe gives today."""
    return decisive(merged(recipe))


def title_page(config: Settings) -> Settings:
    """The keys that the title page prints."""
    return {"authors": config.get("authors", []), "code_url": config.get("code_url")}


def merged(recipe: Mapping[str, Any]) -> Settings:
    """The whole configuration that a recipe gives today."""
    config: Settings = {}
    for file in recipe["files"]:
        yaml_files.check(file)
        _merge(config, yaml.safe_load(Path(file).read_text(encoding="utf-8")))
    _merge(config, recipe["overrides"])
    _settle_nulls(config)
    return config


def _merge(config: Settings, changes: Mapping[str, Any]) -> None:
    """As Snakemake does: mappings merge, and all else replaces."""
    for key, value in changes.items():
        if isinstance(value, Mapping):
            config[key] = dict(config[key]) if isinstance(config.get(key), dict) else {}
            _merge(config[key], value)
        else:
            config[key] = value


def _settle_nulls(config: Settings) -> None:
    """A null design is dropped. Any other study stays, as None, which `--config` gives as text."""
    for key in config.keys() & {*_OPTIONAL, *applications()}:
        config[key] = None if config[key] in ("null", "None") else config[key]
    for study in STUDIES:
        if isinstance(designs := config.get(study) or {}, dict):
            config[study] = {name: d for name, d in designs.items() if d not in (None, "null")}


def _schema(path: Path) -> Settings:
    """With a key for each application, and with each setting of the generator open to `vary`."""
    schema = yaml.safe_load(path.read_text(encoding="utf-8"))
    for name, application in applications().items():
        if name in _RESERVED or (name in schema["properties"] and name != "epil"):
            raise StudyError(f"{application.path}: the workflow uses the name '{name}'. Rename it.")
        schema["properties"].setdefault(name, {"type": ["object", "null"]})
    schema["$defs"]["vary"]["properties"] = {
        key: {"$ref": "#/$defs/set", "items": setting}
        for key, setting in schema["$defs"]["generator"]["properties"].items()
    }
    return dict(schema)


# JSON Schema takes 200.0 for an integer and NaN for a number; the simulation can use neither.
_Validator = validators.extend(
    Draft202012Validator,
    type_checker=Draft202012Validator.TYPE_CHECKER.redefine_many(
        {
            "integer": lambda _, value: type(value) is int,
            "number": lambda _, value: type(value) in (int, float) and math.isfinite(value),
        }
    ),
)


def _describe(error: ValidationError) -> Iterator[str]:
    path = list(map(str, error.absolute_path))
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        for key in error.instance.keys() - known.keys():
            hint = suggestion(str(key), known)
            if path[-1:] in (["vary"], ["generator"]):
                is_cell = key in CELL_KEYS
                hint = f"; list it in the design's own `{key}`" if is_cell else hint or _NEW_OPTION
            yield f"{'.'.join([*path, str(key)])}: unknown key{hint}"
    else:
        yield f"{'.'.join(path) or 'top level'}: {error.message}{_remedy(error)}"


def _remedy(error: ValidationError) -> str:
    """For a number or a truth value that arrived as text."""
    text = error.instance if error.validator == "type" and isinstance(error.instance, str) else ""
    if re.fullmatch(r"[-+]?[\d.]+[eE][-+]?\d+", text):
        return "; YAML needs a point and a signed exponent, as in 1.0e-3"
    if re.fullmatch(r"[-+]?[\d.]+|true|false|null", text):
        return "; drop any quotes. A nested --config makes text of it, so use a --configfile"
    return ""


def _conflicts(config: Settings, code: SourceTree) -> Iterator[str]:
    for study in STUDIES:
        for name, design in config[study].items():
            where = f"{study}.{name}"
            yield from _method_conflicts(where, design, config["fitting"]["band_corr"], code)
            yield from _generator_conflicts(where, design, config["generator"])
    if config.get("epil"):
        yield from _method_conflicts("epil", config["epil"], config["epil"]["band_corr"], code)
    for key, others in HARD_STUDIES.values():
        if config.get(key):
            yield from _hard_conflicts(key, config[key], code)
            if not config[others] and "replications" not in config[key]:
                yield f"{key}: give `replications`, since there is no design to take them from"
    for application in applications().values():
        for key in application.settings:
            if key.partition(".")[0] not in config:
                yield f"{application.path}: its SETTINGS list '{key}', which is not configured"


def _method_conflicts(
    where: str, design: Settings, band_corr: str, code: SourceTree
) -> Iterator[str]:
    for method in design["methods"]:
        name, _, ingredient = method.partition(".")
        path = code.path(Job("", {"method": method}).method_module)
        if path is None:
            yield f"{where}.methods: '{name}' has no module in src/blockel/methods"
        elif ingredient:
            known = list(literal(parse(path), "INGREDIENTS") or ())
            yield from _outside(f"{where}.methods", [ingredient], f"{name}'s ingredients", known)
    if bands := design.get("bands"):
        yield from _outside(f"{where}.bands", bands, f"{where}.methods", design["methods"])
        if band_corr not in design["corr"]:
            yield f"{where}.corr: bands need the band_corr, '{band_corr}'"


def _hard_conflicts(where: str, section: Settings, code: SourceTree) -> Iterator[str]:
    yield from _method_conflicts(where, section, "", code)
    for key in ("designs", "extensions", ANSWERS, RIVALS):
        allowed = catalogue.names(key) + (catalogue.names() if key == ANSWERS else [])
        for position, name in enumerate(section.get(key, [])):
            if name not in allowed:
                yield f"{where}.{key}.{position}: '{name}' is not one of {allowed}"
    designs = [*catalogue.catalogue(), ANSWERS, RIVALS]
    for name in section.get("at_most", {}):
        if name not in designs and not code.path(Job("", {"method": name}).method_module):
            yield f"{where}.at_most: '{name}' is no design or method{suggestion(name, designs)}"


def _generator_conflicts(where: str, design: Settings, defaults: Settings) -> Iterator[str]:
    own, factors = design.get("generator", {}), design.get("vary") or {}
    for key in own.keys() & factors.keys():
        yield f"{where}: {key} is under both `generator` and `vary`. Keep one"
    for varied in combinations(factors):
        generator = {**defaults, **own, **varied}
        sizes = {"beta": len(generator["beta"]), "alpha": len(generator["alpha"])}
        names = [f"{vector}{i + 1}" for vector, size in sizes.items() for i in range(size)]
        for key in ("intervals", "tests"):
            yield from _outside(f"{where}.{key}", design.get(key, []), "the coefficients", names)
        if generator["alpha"][0] == 0:
            yield f"{where}: generator.alpha cannot start with zero: its first value fixes its sign"


def _outside(where: str, values: list[Any], source: str, allowed: list[Any]) -> Iterator[str]:
    return (f"{where}: {v!r} is not among {source}, {allowed}" for v in values if v not in allowed)
