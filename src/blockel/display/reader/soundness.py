"""Whether a fit is sound: each check and warning, with the results that it bears on."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from blockel.display.names import joined
from blockel.display.reader.findings import rounded
from blockel.wording import counted

ALL, INTERVALS = "every result", "the intervals and p-values"
WEIGHTS = "the weights of the index"
PRECISION = "precision only: the results stay valid"
# For each kind of check: its title, what is amiss in a reader's words, and what that bears on.
KINDS = {
    "convergence": ("Convergence", "the calculation did not settle", ALL),
    "residuals": ("Fit of the mean", "the model misses a pattern in the data", ALL),
    "level": (
        "Fit of the mean",
        "the model's average is off the observed one",
        "means and their differences",
    ),
    "straight-terms": ("Linear terms", "a term that is fitted as a line bends", ALL),
    "panel": (
        "Within and between subjects",
        "changes within a subject act otherwise than differences between subjects",
        "the effects of what changes over time",
    ),
    "one-index": ("One index", "the index's columns do not act as one", ALL),
    "periods": ("Periods", "the curve smooths over jumps in time", "effects that follow time"),
    "cluster-size": ("Number of visits", "those seen more often differ from the rest", ALL),
    "far-values": ("Extreme values", "a few values are extreme", WEIGHTS),
    "skew": ("Skewed columns", "some columns are skewed", PRECISION),
    "small-sample": ("Number of subjects", "there are few subjects for this model", INTERVALS),
    "few-subjects": ("Few decisive subjects", "a few subjects decide a result", INTERVALS),
    "influence": ("Influence", "one subject moves a result", "that coefficient"),
    "separation": ("Separation", "some outcomes are predicted almost exactly", ALL),
    "correlation": ("Correlation", "the assumed correlation suits the data poorly", PRECISION),
    "lags": ("Correlation over time", "the assumed correlation suits the data poorly", PRECISION),
    "close-visits": ("Close visits", "visits close in time get too much weight", PRECISION),
    "weak-direction": ("Direction of the index", "the index is poorly determined", WEIGHTS),
    "flat": ("Effect of the index", "the index may have no effect", WEIGHTS),
    "none-acts": ("Effect of the index", "no column of the index is seen to act", WEIGHTS),
    "rival": ("Direction of the index", "another index fits as well", WEIGHTS),
    "basis": ("Flexibility of the curve", "the curve is too smooth", ALL),
    "varying-weights": ("Weights", "the weights vary within subjects", PRECISION),
    "extreme-weights": ("Weights", "a few rows have very large weights", ALL),
    "extreme-dropout": ("Weights for dropout", "few who stayed stand for many who left", ALL),
    "independent-rows": ("Repeated rows", "a subject's rows count as independent", INTERVALS),
}
# A sentence that names a function, an argument or a flag is for whoever runs the program.
CODE = re.compile(
    r"\w\((?:\)|\.\.\.|\w+\)[ ,.])|\b\w+=|(?<!\w)--\w|^(?:Write|Fit with|Raise) |si\(log"
)
SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Za-z'])")
WORDS = {"ok": "Passed", "note": "Note", "warning": "Warning"}


class Judged(NamedTuple):
    """A check, or a warning of another kind. `verdict` is "ok", "note" or "warning"."""

    title: str
    verdict: str
    text: str
    advice: str = ""
    trouble: str = ""
    bears_on: str = ""

    @classmethod
    def of_check(cls, kind: str, verdict: str, p_value: float, message: str) -> "Judged":
        title, trouble, bears_on = KINDS.get(kind, (kind.capitalize(), f"see {kind}", ALL))
        verdict = "note" if verdict == "warning" and bears_on == PRECISION else verdict
        text, advice = _split(message)
        test = "" if math.isnan(p_value) else f" ({rounded(p_value)})"
        return cls(title + test, verdict, text, advice, trouble, bears_on * (verdict != "ok"))

    @classmethod
    def of_note(cls, message: str, is_of_data: bool) -> "Judged":
        """One that is not of the data names its own result, such as an interval or a band."""
        title, bears_on = ("The data", ALL) if is_of_data else ("One result", "")
        return cls(title, "warning", *_split(message), bears_on=bears_on)

    @property
    def word(self) -> str:
        return WORDS[self.verdict]


def _split(message: str) -> tuple[str, str]:
    first, *others = SENTENCE_END.split(message)
    advice = [sentence for sentence in others if CODE.search(sentence)]
    return " ".join([first, *(each for each in others if each not in advice)]), " ".join(advice)


class Verdict(NamedTuple):
    grade: str  # As a check's verdict.
    headline: str
    text: str


def verdict(checks: Sequence[Judged], notes: Sequence[Judged]) -> Verdict:
    failed = [check for check in checks if check.verdict == "warning"]
    serious = [check for check in failed if check.bears_on != WEIGHTS]
    rest = f" Read also the {counted(len(notes), 'warning')} below.".replace(" 1 ", " ") * bool(
        notes
    )
    if serious:
        return Verdict("warning", "Read these results with care.", _troubles(failed) + rest)
    if failed:
        return Verdict("note", "The main results pass the checks.", _troubles(failed) + rest)
    if not checks:
        return Verdict("warning", "The fit could not be checked.", rest.strip())
    text = f"None of the {len(checks)} checks found a fault that bears on the results.{rest}"
    return Verdict("note" if notes else "ok", "The fit looks sound.", text)


def _troubles(failed: Iterable[Judged]) -> str:
    by_result: dict[str, list[str]] = {}
    for check in failed:
        by_result.setdefault(check.bears_on, []).append(check.trouble)
    sentences = [f"{joined(own)}, which bears on {result}." for result, own in by_result.items()]
    return " ".join(each[0].upper() + each[1:] for each in [*sentences, "The checks say more."])
