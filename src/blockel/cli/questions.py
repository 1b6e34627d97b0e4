"""The tables that flags such as --effects ask of a fit."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from blockel import options
from blockel.display.grid import grid
from blockel.errors import InputError
from blockel.results import FitResult, exporting, files, named_tables, naming
from blockel.results.answers.ratios import as_ratios
from blockel.wording import printable, quote

KINDS = [*named_tables.METHODS, "contrasts"]
NAMED_FILE = re.compile(r"([A-Za-z_-]+)=(.*)", re.DOTALL)
WEIGHT = r"\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?:,\s*|$)"


class Answer(NamedTuple):
    title: str
    table: pd.DataFrame

    def as_text(self, level: float) -> str:
        return f"{printable(self.title)}\n{grid(self.table, level).as_text()}"


@dataclass(frozen=True)
class Questions:
    """`tables` are the files to write, each with its kind."""

    level: float
    exponentiate: bool
    effects: bool
    per: str
    population: bool
    means: str | None
    by: str | None
    contrasts: Sequence[str]
    pairs: str | None
    adjust: str
    tables: Sequence[tuple[str, Path]]
    joint: str | None  # The columns as they were typed. Empty for those of the index.
    move: dict[str, Any]
    shares: bool

    @classmethod
    def checked(cls, arguments: argparse.Namespace) -> "Questions":
        tables = [*map(_table_file, arguments.table or [])]
        kinds = {kind for kind, _ in tables}
        asked = {
            name for name in ("means", "pairs", "contrast") if vars(arguments)[name] is not None
        }
        asked |= {"effects"} if arguments.effects or "effects" in kinds else set()
        asked |= (
            {"joint-effect"} if arguments.joint_effect is not None or "joint" in kinds else set()
        )
        for is_used, user, *needed in (
            (arguments.by, "--by", "means", "pairs"),
            (arguments.plot_means, "--plot-means", "means"),
            (arguments.adjust, "--adjust", "pairs"),
            (arguments.per, "--per", "effects"),
            (arguments.population, "--population", "effects", "means", "joint-effect"),
            (arguments.quantiles, "--quantiles", "joint-effect"),
            (arguments.shift is not None, "--shift", "joint-effect"),
            ("means" in kinds, "A table of means", "means"),
            ("pairs" in kinds, "A table of pairs", "pairs"),
            ("contrasts" in kinds, "A table of contrasts", "contrast"),
        ):
            if is_used and asked.isdisjoint(needed):
                raise InputError(f"{user} needs --{' or --'.join(needed)}.")
        return cls(
            arguments.level,
            arguments.exponentiate,
            arguments.effects,
            options.choose("unit of an effect", arguments.per or "unit", list(options.UNITS)),
            arguments.population,
            arguments.means,
            arguments.by,
            arguments.contrast or [],
            arguments.pairs,
            options.choose("adjustment", arguments.adjust or "max-t", options.ADJUSTMENTS),
            tables,
            arguments.joint_effect,
            {"shift": arguments.shift, **_quantiles(arguments.quantiles)},
            arguments.shares,
        )

    @property
    def together(self) -> dict[str, Any]:
        """Arguments for the joint effect and its means. A name may be like lag(x, 2)."""
        names = [*map(str.strip, re.split(r",(?![^(]*\))", self.joint))] if self.joint else None
        return {"columns": names, "population": self.population}

    def answers(self, fit: FitResult) -> dict[str, Answer]:
        """Those to print, by their key in the JSON."""
        found, level = {}, self.level
        phrase = naming.response(fit._model, naming.names(fit._model)).phrase
        scale = "" if self.exponentiate or fit.link == "identity" else f" on the {fit.link} scale"
        scope = ", in the population" if self.population else ", over these rows"
        if self.effects:
            unit = f", slopes per {options.UNITS[self.per]}" * (self.per != "unit")
            table = fit.effects(level, per=self.per, population=self.population)
            found["effects"] = Answer(f"Average effects on {phrase}{scope}{unit}", table)
        if self.means is not None:
            table = fit.means(self.means, self.by, level=level, population=self.population)
            title = f"Adjusted {phrase.removeprefix('the ')}, by {self.means}"
            found["means"] = Answer(title + (f" and {self.by}" if self.by else "") + scope, table)
        if self.joint is not None:
            table = named_tables.find(fit, "joint", level, self.together | self.move)
            found["joint"] = Answer(f"Joint effect on {phrase}{scope}", table)
        if self.shares:
            found["shares"] = Answer("Shares of the index, and in resamples", fit.shares())
        if self.contrasts:
            found["contrasts"] = Answer(f"Contrasts{scale}", self._contrast_table(fit))
        if self.pairs is not None:
            by = self.by if self.means is None else None
            table = fit.pairs(self.pairs, level, self.adjust, self.exponentiate, by=by)
            found["pairs"] = Answer(f"Pairs{scale}, with the adjustment {self.adjust}", table)
        return found

    def files(self, fit: FitResult, answers: dict[str, Answer]) -> dict[Path, pd.DataFrame]:
        tables = {}
        settings: dict[str, dict[str, Any]] = {
            "coefficients": {"exponentiate": self.exponentiate},
            "effects": {"per": self.per, "population": self.population},
            "joint": self.together | self.move,
            "joint-means": self.together,
        }
        for kind, path in self.tables:
            more = settings.get(kind, {})
            known = answers.get(kind)
            tables[path] = known.table if known else named_tables.find(fit, kind, self.level, more)
        return tables

    def _contrast_table(self, fit: FitResult) -> pd.DataFrame:
        rows = [fit.contrast(_weights(text, fit), self.level) for text in self.contrasts]
        table = pd.DataFrame(rows, pd.Index(self.contrasts, name="contrast"))
        return as_ratios(table, fit._model.family) if self.exponentiate else table


def _quantiles(text: str | None) -> dict[str, Any]:
    try:
        return {} if text is None else {"quantiles": [*map(float, text.split(","))]}
    except ValueError:
        raise InputError(
            f"--quantiles takes two numbers, like 0.1,0.9, not {quote(text)}."
        ) from None


def _table_file(text: str) -> tuple[str, Path]:
    named = NAMED_FILE.fullmatch(text)
    kind, name = named.groups() if named else ("coefficients", text)
    return options.choose("table", kind, KINDS), files.check_target(name, exporting.SUFFIXES)


def _weights(text: str, fit: FitResult) -> dict[str, float]:
    """The fit's own names are tried first, since they may hold commas and equals signs."""
    known = "|".join(map(re.escape, sorted(fit.params.index, key=len, reverse=True)))
    patterns = [re.compile(f"({names}){WEIGHT}") for names in (known, ".+?") if names]
    weights: dict[str, float] = {}
    rest = text.strip()
    while rest or not weights:
        found = next(filter(None, (pattern.match(rest) for pattern in patterns)), None)
        if found is None:
            raise InputError(f"The contrast {quote(text)} is not like 'arm[T.b]=1,arm[T.c]=-1'.")
        weights[found[1]] = weights.get(found[1], 0.0) + float(found[2])
        rest = rest[found.end() :]
    return weights
