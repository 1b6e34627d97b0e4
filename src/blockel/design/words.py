"""Write out cols, lag, lags, select, shrink= and signs=, so that an ordinary formula is left."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from blockel import limits, options
from blockel.design.formula import STRING, TOKEN, Formula, parse_linear
from blockel.errors import InputError
from blockel.tables.cells import tidy
from blockel.wording import listing, quote

USED = re.compile(r"(?<![\w.])(?:(?:cols|select|lags?) ?\(|(?:shrink|signs) ?=(?!=))")
NAMED = re.compile(r"(\w+) ?=(?!=) ?(.*)")
SETTINGS = {"shrink": "lasso", "signs": "same"}


class Lag(NamedTuple):
    """The column `name` holds `column`, so many visits earlier."""

    name: str
    column: str
    visits: int


class Run(NamedTuple):
    """One lags(...) inside si(...): its text, its index columns, and its df= if it has one."""

    label: str
    names: list[str]
    size: int | None


@dataclass(frozen=True)
class Words:
    """What the words ask beyond their terms. `clock` is as in `design.lagged`."""

    lags: tuple[Lag, ...] = ()
    clock: tuple[float, ...] = ()
    runs: tuple[Run, ...] = ()
    shrink: bool = False
    signs: bool = False
    seed: int = 0

    @property
    def restraint(self) -> str:
        """How the weights are held back, as the formula says it. Empty if they are free."""
        return ", ".join(f'{key}="{value}"' for key, value in SETTINGS.items() if vars(self)[key])


@dataclass
class Expansion:
    """A formula in plain terms. None stands among them where the chosen candidates belong."""

    text: str
    columns: list[str]
    skipped: set[str]  # The columns that no pattern matches.
    left: str = ""
    terms: list[str | None] = field(default_factory=list)
    candidates: list[str] = field(default_factory=list)
    titles: list[str | None] = field(default_factory=list)
    words: Words = field(default_factory=Words)

    @classmethod
    def of(cls, text: str, columns: Collection[str], groups: Collection[object]) -> "Expansion":
        found = cls(text, list(columns), set(map(str, groups)))
        left, _, right = tidy(text).partition("~") if isinstance(text, str) else ("", "", "")
        if USED.search(_masked(right)) and _masked(text).count("(") == _masked(text).count(")"):
            found.left = left
            found.skipped.update(filter(None, map(found._column, TOKEN.finditer(left))))
            found._read(_split(right, "+-"))
        return found

    def plain(self, chosen: Collection[str] = ()) -> str:
        """The ordinary formula, with these candidates."""
        kept = " ".join(f"+ {term}" for term in chosen) or "+ 1"
        right = " ".join(kept if term is None else term for term in self.terms)
        return f"{self.left}~ {right.removeprefix('+ ')}" if self.terms else self.text

    @property
    def has_lagged_response(self) -> bool:
        responses = {*map(self._column, TOKEN.finditer(self.left))}
        return any(lag.column in responses for lag in self.words.lags)

    def titled(self, formula: Formula) -> Formula:
        """A curve keeps its short name, such as si(lags(x, 0, 12))."""
        if not any(self.titles):
            return formula
        pairs = zip(formula.curves, self.titles, strict=True)
        return replace(formula, curves=[curve._replace(title=title) for curve, title in pairs])

    def _read(self, pieces: list[tuple[str, str]]) -> None:
        outside = {piece.strip("`") for sign, piece in pieces}
        for sign, piece in pieces:
            word, arguments = _whole_call(piece)
            if word == "select" and sign == "+":
                self.terms += [None] * (None not in self.terms)
                self._read_candidates(arguments, outside)
            elif word == "si":
                self.terms.append(f"{sign} si({self._read_curve(arguments)})")
            else:
                self.terms += [f"{sign} {term}" for term in self._terms(piece)]
                advice = "To choose among many, put them in select(...)."
                limits.enforce(len(self.terms), limits.COEFFICIENTS, "Too many terms", advice)

    def _read_candidates(self, arguments: list[str], outside: set[str]) -> None:
        if not arguments or any(map(NAMED.fullmatch, arguments)):
            raise InputError("select(...) takes terms only, as in select(x1, x2, C(site)).")
        for _, piece in _split(", ".join(arguments), ",+"):
            terms = self._terms(piece)
            is_pattern = _find("cols", piece) is not None
            self.candidates += [t for t in terms if not (is_pattern and t.strip("`") in outside)]
            limits.enforce(len(self.candidates), limits.CANDIDATES, "Too many candidates")

    def _read_curve(self, arguments: list[str]) -> str:
        terms, settings, shown = [], [], []
        for argument in arguments:
            named = NAMED.fullmatch(argument)
            if named and named[1] in SETTINGS:
                if (value := named[2].strip("'\"")) != "None":
                    options.choose(f"value of {named[1]}=", value, [SETTINGS[named[1]]])
                    self.words = replace(self.words, **{named[1]: True})  # type: ignore[arg-type]
            elif named:
                settings.append(self._lagged(argument))
                shown += [f"by={named[2]}"] * (named[1] == "by")
            else:
                shown.append(argument)
                terms += [t for _, piece in _split(argument, "+") for t in self._terms(piece, True)]
        limits.enforce(len(terms), limits.INDEX_COLUMNS, "Too many columns in si(...)")
        title = f"si({', '.join(shown)})"
        self.titles.append(title if _find("cols|lags", title) else None)
        return ", ".join([*terms, *settings])

    def _terms(self, piece: str, in_curve: bool = False) -> list[str]:
        """The whole term is repeated for each match and each lag, as in log(cols("pcb*"))."""
        if _find("select", piece):
            raise InputError(
                "select(...) must be a term of its own, outside si(...) and added with +. To drop "
                'columns of an index, write si(a, b, shrink="lasso").'
            )
        if call := _find("cols", piece):
            copies = (call.replaced(_written(name)) for name in self._matches(call.arguments))
            return [term for copy in copies for term in self._terms(copy, in_curve)]
        if not (call := _find("lags", piece)):
            return [self._lagged(piece)]
        inside, (first, last), size = _run_arguments(call)
        copies = (call.replaced(f"lag({inside}, {k})") for k in range(first, last + 1))
        terms = [term for copy in copies for term in self._terms(copy)]
        if in_curve:
            run = Run(piece, [*map(self.label, terms)], size)
            self.words = replace(self.words, runs=(*self.words.runs, run))
        elif size:
            raise InputError(f"In {piece}, df= smooths the weights of an index. Put it in si(...).")
        return terms

    def label(self, term: str) -> str:
        formula = parse_linear(term, self.columns)
        return " + ".join(map(formula.label, formula.linear))

    def _matches(self, arguments: list[str]) -> list[str]:
        names: list[str] = []
        usable = [name for name in self.columns if name not in self.skipped]
        for pattern in [argument.strip("'\"") for argument in arguments] or [""]:
            if not (found := [name for name in usable if fnmatchcase(name, pattern)]):
                raise InputError(
                    f"The pattern {quote(pattern)} of cols(...) matches no column besides the "
                    "response and the groups. * stands for any text and ? for one character, and "
                    f"letter case counts. The columns are {listing(self.columns, 20)}."
                )
            names += found
        return list(dict.fromkeys(names))

    def _lagged(self, code: str) -> str:
        """lag(log(x), 1) becomes the logarithm of a new column, `lag(x, 1)`."""
        while call := _find("lag", code):
            inside, *rest = call.arguments or [""]
            if len(rest) > 1 or not "".join(rest or "1").isdecimal() or not inside:
                raise InputError(
                    f"{call.text} cannot be read. Give a column and how many visits earlier, as "
                    "in lag(x, 2)."
                )
            inside, visits = self._lagged(inside), int("".join(rest or "1"))
            for match in reversed(list(TOKEN.finditer(inside))):
                if column := self._column(match):
                    name = _written(self._added(column, visits))
                    inside = inside[: match.start()] + name + inside[match.end() :]
            is_bare = not re.search(r"[^\w\s]", _masked(inside)) or _whole_call(inside)[0]
            code = call.replaced(inside if is_bare else f"I({inside})")
        return code

    def _added(self, column: str, visits: int) -> str:
        if not visits and column in self.skipped:
            raise InputError(f"Lag 0 of {quote(column)} is that column itself. Start from lag 1.")
        if (lag := Lag(f"lag({column}, {visits})", column, visits)) not in self.words.lags:
            self.words = replace(self.words, lags=(*self.words.lags, lag))
            self.columns.append(lag.name)
            self.skipped.add(lag.name)
        return lag.name

    def _column(self, token: re.Match[str]) -> str | None:
        name = token["quoted"] or token["name"] or (token["patsy"] or "")[1:-1]
        is_other = token["name"] and re.match(r" ?(\(|=(?!=))", token.string[token.end() :])
        return name if name in self.columns and not is_other else None


class _Call(NamedTuple):
    before: str
    text: str
    after: str
    arguments: list[str]

    def replaced(self, text: str) -> str:
        return self.before + text + self.after


def _run_arguments(call: _Call) -> tuple[str, list[int], int | None]:
    found = re.fullmatch(
        r"(\d+),(\d+)(?:,df=(\d+))?", ",".join(call.arguments[1:]).replace(" ", "")
    )
    if not found or int(found[1]) > int(found[2]):
        raise InputError(
            f"{call.text} cannot be read. Give a column, its first lag and its last, as in "
            "lags(x, 0, 12) or lags(x, 0, 12, df=5)."
        )
    first, last = int(found[1]), int(found[2])
    limits.enforce(last - first + 1, limits.COEFFICIENTS, f"Too many lags in {call.text}")
    size = found[3] and options.check_count("df of lags(...)", int(found[3]), 2, last - first + 1)
    return call.arguments[0], [first, last], size or None


def _written(column: str) -> str:
    return f"Q({column!r})" if "`" in column else f"`{column}`"


def _masked(code: str) -> str:
    """With text and quoted names blanked, and every position kept."""
    return re.sub(rf"`[^`]*`|{STRING}", lambda match: "_" * len(match[0]), code)


def _depths(code: str) -> Iterator[tuple[int, str, int]]:
    depth = 0
    for position, character in enumerate(_masked(code)):
        depth += (character in "([{") - (character in ")]}")
        yield position, character, depth


def _split(code: str, marks: str) -> list[tuple[str, str]]:
    """The pieces between those marks that stand outside brackets, each after its mark."""
    code = marks[0] + code
    cuts = [at for at, character, depth in _depths(code) if character in marks and not depth]
    pairs = zip(cuts, [*cuts[1:], None], strict=True)
    return [(code[at], piece) for at, end in pairs if (piece := code[at + 1 : end].strip())]


def _find(words: str, code: str) -> _Call | None:
    if not (call := re.search(rf"(?<![\w.])(?:{words}) ?(?=\()", _masked(code))):
        return None
    rest = code[call.end() :]
    stop = next((at for at, _, depth in _depths(rest) if not depth), len(rest))
    arguments = [piece for _, piece in _split(rest[1:stop], ",")]
    return _Call(code[: call.start()], call[0] + rest[: stop + 1], rest[stop + 1 :], arguments)


def _whole_call(code: str) -> tuple[str, list[str]]:
    """The function and its arguments, if the code is one call."""
    call = _find(r"[\w.]+", code)
    if call is None or call.before or call.after:
        return "", []
    return call.text.partition("(")[0].strip(), call.arguments
