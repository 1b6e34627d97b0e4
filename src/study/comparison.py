"""Judge every value of the published tables against our results, by one rule."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from study.provenance import PathLike

REPRODUCED, NOT_REPRODUCED, NOT_COMPARABLE = "reproduced", "not-reproduced", "not-comparable"

_LABELS = ["table", "family", "n", "rho", "method", "corr", "target", "measure"]
_ACROSS_CORRELATIONS = [label for label in _LABELS if label != "corr"]
_ORDER = [*_LABELS, "verdict", "reason", "printed", "value", "mcse", "margin"]
_INFERRED = ["n", "rho", "kappa"]
_SIMULATION_DECIMALS = 4
# The published tables give one median K, and call AR(1) their default.
_DEFAULT_CORRELATION = "ar1"
_PUBLISHED_LEVEL = 0.95
_OF_INTERVALS = ("coverage", "length", "lower", "upper", "mean_length", "length_range")


class Judgement(NamedTuple):
    """The verdict on one printed value, and the difference that was allowed."""

    verdict: str
    reason: str = ""
    margin: float = math.nan


def write_comparison(
    config: Mapping[str, Any],
    published: PathLike,
    output: PathLike,
    simulation: PathLike | None = None,
    epil_coefficients: PathLike | None = None,
    epil_summary: PathLike | None = None,
) -> None:
    """Write one row for each published value: ours, the allowed margin and the verdict.

    `same_printed` and `same_ours` say whether the value is the same, to the printed decimals,
    under all working correlations. On the row of an upper end, `printed_length_ratio` and
    `our_length_ratio` give the interval's length over that of GEE-Wald's. `distinct` is 0 where a
    value repeats that of an earlier correlation. The columns `fails_*` say whether it would not be
    reproduced if the inferred n, rho and kappa were those of another cell.
    """
    setting, folder = config["comparison"], Path(published)
    summary = pd.read_csv(simulation) if simulation else None
    trial = (
        _epil_values(epil_coefficients, epil_summary) if epil_coefficients and epil_summary else {}
    )

    def judged(setting: Mapping[str, Any]) -> pd.DataFrame:
        ours = trial | ({} if summary is None else _simulation_values(summary, setting))
        if (
            config["level"] != _PUBLISHED_LEVEL
        ):  # Then the run has no such intervals as are printed.
            kept = (
                key for key in ours if key[-1].removesuffix("_conditional") not in _OF_INTERVALS
            )
            ours = {key: ours[key] for key in kept}
        return _verdicts(folder, ours, setting)

    table = judged(setting)
    table["printed_length_ratio"] = _length_ratios(table, "printed")
    table["our_length_ratio"] = _length_ratios(table, "value")
    if summary is not None:
        cells = summary.query("design == 'main'")[_INFERRED].drop_duplicates().to_dict("records")
        for cell in cells:
            other = judged({**setting, **cell})["verdict"]
            table["fails_n{n}_rho{rho:g}_kappa{kappa:g}".format(**cell)] = 1 * (
                other == NOT_REPRODUCED
            )
    table.to_csv(output, index=False, lineterminator="\n")


def _verdicts(folder: Path, ours: Mapping[tuple, dict], setting: Mapping[str, Any]) -> pd.DataFrame:
    text, rows = pd.read_csv(folder / "text.csv", index_col="statement")["value"], []
    groups: dict[tuple, list[dict[str, Any]]] = {}
    for row in _read_published(folder, setting).to_dict("records"):
        key = tuple(row[label] for label in _ACROSS_CORRELATIONS)
        groups.setdefault(key, []).append({**row, **_look_up(ours, row)})
    for found in groups.values():
        decimals = max(_decimals(row["printed"]) for row in found)
        same = {
            "same_printed": _all_same([float(row["printed"]) for row in found], decimals),
            "same_ours": _all_same([row["value"] for row in found], decimals),
        }
        for at, row in enumerate(found):
            siblings = [other["printed"] for other in found if other is not row]
            verdict = judge(row, siblings, text["replications"], setting["standard_errors"])
            is_new = row["printed"] not in siblings[:at]
            rows.append({**row, **verdict._asdict(), **same, "distinct": int(is_new)})
    return pd.DataFrame(rows)[[*_ORDER, "same_printed", "same_ours", "distinct"]]


def judge(
    row: Mapping[str, Any], siblings: list[str], replications: int, standard_errors: float
) -> Judgement:
    """Apply the rule to one printed value.

    Parameters
    ----------
    row
        Its labels, `printed` as text, and our `value`, `mcse` and `reps`.
    siblings
        What is printed for the other working correlations.
    replications
        The number of replications behind the published simulation.
    """
    if reason := _obstacle(row, siblings):
        return Judgement(NOT_COMPARABLE, reason)
    printed = float(row["printed"])
    margin = 0.5 * 10.0 ** -_decimals(row["printed"])
    if row["table"] != "epil" and row["measure"] != "median_k":
        if row["measure"] == "coverage":
            their_error = math.sqrt(printed * (1 - printed) / replications)
        else:
            their_error = row["mcse"] * math.sqrt(row["reps"] / replications)
        margin += standard_errors * math.hypot(row["mcse"], their_error)
        # With such a margin, any smaller number would count as reproduced.
        if row["measure"] != "coverage" and not margin < row["value"]:
            return Judgement(NOT_COMPARABLE, "noise", margin)
    agrees = abs(row["value"] - printed) <= margin
    return Judgement(REPRODUCED if agrees else NOT_REPRODUCED, margin=margin)


def _obstacle(row: Mapping[str, Any], siblings: list[str]) -> str:
    """Why a printed value cannot be compared at all, if it cannot."""
    printed = row["printed"]
    if row["measure"] == "cv_deviance":
        return "folds"
    if row["measure"] == "median_k":
        if row["method"] == "gee-poly":
            return "degree"
    elif row["table"] != "epil":
        # Naive-EL ignores the working correlation, so its entries must agree.
        transposed = row["method"] == "naive-el" and all(
            other != printed and sorted(other) == sorted(printed) for other in siblings
        )
        if _decimals(printed) != _SIMULATION_DECIMALS or (siblings and transposed):
            return "misprint"
    return "not-run" if math.isnan(row["value"]) else ""


def _read_published(folder: Path, setting: Mapping[str, Any]) -> pd.DataFrame:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv", dtype=str, na_filter=False).assign(table=name)

    coverage = read("coverage").assign(n=str(setting["n"]), rho=str(float(setting["rho"])))
    return pd.concat([read("accuracy"), coverage, read("epil")]).fillna("")


def _simulation_values(summary: pd.DataFrame, setting: Mapping[str, Any]) -> dict[tuple, dict]:
    main = summary[(summary["design"] == "main") & (summary["kappa"] == setting["kappa"])]
    return {
        (row.family, str(row.n), str(row.rho), row.method, row.corr, row.target, row.measure): {
            "value": row.value,
            "mcse": row.mcse,
            "reps": row.reps - row.failed,
        }
        for row in main.itertuples()
    }


def _epil_values(coefficients: PathLike, summary: PathLike) -> dict[tuple, dict]:
    ends = pd.read_csv(coefficients).rename(columns={"term": "target"})
    tidy = pd.concat(
        [
            ends.melt(["method", "corr", "target"], var_name="measure"),
            pd.read_csv(summary).fillna({"method": "", "corr": "", "target": ""}),
        ]
    )
    return {
        ("", "", "", row.method, row.corr, row.target, row.measure): {"value": row.value}
        for row in tidy.itertuples()
    }


def _look_up(ours: Mapping[tuple, dict], row: Mapping[str, Any]) -> dict[str, float]:
    """Our counterpart. The source measures against the generator's conditional values."""
    corr = _DEFAULT_CORRELATION if row["measure"] == "median_k" else row["corr"]
    key = (row["family"], row["n"], row["rho"], row["method"], corr, row["target"])
    found = ours.get((*key, f"{row['measure']}_conditional")) or ours.get((*key, row["measure"]))
    return {"value": math.nan, "mcse": math.nan, **(found or {})}


def _length_ratios(table: pd.DataFrame, column: str) -> list[float]:
    rows = list(table[["method", "corr", "target", "measure"]].itertuples(index=False, name=None))
    ends = dict(zip(rows, table[column].astype(float), strict=True))

    def length(*interval: str) -> float:
        return ends[*interval, "upper"] - ends[*interval, "lower"]

    return [
        length(method, corr, term) / length("gee-wald", corr, term)
        if measure == "upper"
        else math.nan
        for method, corr, term, measure in rows
    ]


def _decimals(printed: str) -> int:
    return len(printed.partition(".")[2])


def _all_same(values: list[float], decimals: int) -> float:
    if len(values) < 2 or any(map(math.isnan, values)):
        return math.nan
    return float(len({round(value, decimals) for value in values}) == 1)
