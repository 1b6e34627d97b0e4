"""Write the tables of docs/calibration.md from the calibration's results."""

import shutil
from pathlib import Path

import pandas as pd

from study import markdown, shortfalls
from study.errors import StudyError
from study.hard.catalogue import catalogue, names
from study.hard.gam.mgcv import MISSING
from study.hard.plan import ANSWERS, ORACLE, RIVALS
from study.hard.rivals import table as rivals

OURS, BASELINE = "stable-bel", "profile-bel"
# The configuration that the page describes, and the names of its shipped summaries.
DOCUMENTED = "full"
SHIPPED = ("calibration.csv", "calibration-hard.csv")

_TARGETS = {"beta1": "β₁", "beta2": "β₂", "alpha2": "α₂", "theta": "Joint region"}
# Headings, with the target, the measure and the decimals of each.
_COVERAGE = {
    "β₁": ("beta", "coverage", 3),
    "α₂": ("weight", "coverage", 3),
    "Zero weight": ("zero", "coverage", 3),
    "Joint region": ("joint", "coverage", 3),
    "Band": ("band", "coverage", 3),
    "Band, shape": ("band", "shape_coverage", 3),
}
_PRECISION = {
    "Length, β₁": ("beta", "length", 2),
    "Length, α₂": ("weight", "length", 2),
    "Band width": ("band", "width", 2),
    "Curve error": ("curve", "error", 3),
    "Warned": ("fit", "warned", 2),
}
_WEIGHTS = {
    "Bias": ("beta", "bias", 3),
    "Bias, unweighted": ("unweighted", "bias", 3),
    "Bias, symmetric weights": ("symmetric", "bias", 3),
    "Coverage, unweighted": ("unweighted", "coverage", 3),
}
_STRUCTURES = {
    "Default": ("default", "rmse", 4),
    **{f"`{corr}`": (corr, "rmse", 4) for corr in ("independence", "exchangeable", "ar1")},
}
_ANSWERS = {
    "Effect, x₁": "linear_effect",
    "Effect, z₁": "index_effect",
    "Effect, zero": "zero_effect",
    "Predictions": "prediction",
    "Adjusted mean": "means",
    "Flat rejected": "flat",
    "Linear rejected": "straight",
}
_SPECIAL = {
    "Mean of a zero weight": ("collinear", "zero", "bias", 3),
    "Share of fits that find the column": ("parabola", "weight", "power", 3),
    "Band width with the outlying rows, over that without": ("outliers", "band", "width_ratio", 2),
    "Share of fits with the correlation at its cap": ("unequal-counts", "fit", "capped", 4),
    "Share with β₁'s interval over 1.5 times that under independence": (
        "unequal-counts", "beta", "stretched", 4,
    ),
}  # fmt: skip


def tables(summary: Path | str, hard_summary: Path | str) -> dict[str, str]:
    """Each table as Markdown, by the name of its marker."""
    cells, hard = pd.read_csv(summary), pd.read_csv(hard_summary)
    missed = shortfalls.table(cells, hard)
    answers, beside = (_pick(hard, method=kind) for kind in (ANSWERS, RIVALS))
    hard = hard[~hard["method"].isin([ANSWERS, RIVALS])]
    is_extension = hard["design"].isin(names("extensions"))
    hard, extensions = hard[~is_extension], hard[is_extension]
    calibrated = [name for name in names(RIVALS) if not catalogue()[name].is_for_paper]
    return {
        "main": _main(cells[cells["design"] == "main"]),
        "variants": _variants(cells[cells["design"] != "main"]),
        "failures": _failures(cells),
        "hard-designs": _designs(hard),
        "hard-coverage": _by_design(hard, _COVERAGE),
        "hard-precision": _by_design(hard, _PRECISION),
        "hard-special": _special(hard),
        "gam": _oracle(hard),
        "extension-designs": _designs(extensions, "What it adds"),
        "extension-coverage": _by_design(extensions, _COVERAGE),
        "extension-weights": _where_measured(extensions, "unweighted", _WEIGHTS),
        "extension-visits": _where_measured(extensions, "default", _STRUCTURES),
        "answers": _answers(answers),
        **dict.fromkeys(calibrated, "This design was not run."),
        **{str(name): rivals.table(rows) for name, rows in beside.groupby("design", sort=False)},
        "shortfalls": missed,
    }


def write_tables(summary: Path, hard_summary: Path, output: Path) -> None:
    """Write the tables alone, to be read beside the page."""
    parts = (f"## {name}\n\n{table}\n" for name, table in tables(summary, hard_summary).items())
    output.write_text("\n".join(parts), encoding="utf-8")


def update_page(summary: Path, hard_summary: Path, name: str, page: str, expected: str) -> None:
    """Ship the two summaries, and fill the page from them."""
    if name != DOCUMENTED:
        raise StudyError(f"{page} describes the configuration '{DOCUMENTED}', not '{name}'.")
    text = markdown.fill(Path(page).read_text(encoding="utf-8"), tables(summary, hard_summary))
    folder = Path(expected, name)
    folder.mkdir(parents=True, exist_ok=True)
    for source, shipped in zip((summary, hard_summary), SHIPPED, strict=True):
        shutil.copyfile(source, folder / shipped)
    Path(page).write_text(text, encoding="utf-8")
    print(f"Updated {page} and {folder}. Check the page's prose against its new tables.")


def _main(cells: pd.DataFrame) -> str:
    rows = []
    for labels, group in cells.groupby(["family", "method"]):
        columns = [_pick(group, target=target, measure="coverage") for target in _TARGETS]
        spans = [_span(column["value"]) for column in columns]
        warned = _span(_pick(group, measure="warned")["value"])
        rows.append([*labels, f"{len(columns[0])} x {group['reps'].max():,}", *spans, warned])
    return markdown.table(["Family", "Method", "Fits", *_TARGETS.values(), "Warned"], rows)


def _variants(cells: pd.DataFrame) -> str:
    rows = [
        [f"`{design}`", family, f"{group['reps'].max():,}"]
        + [_pair(_pick(group, target=target, measure="coverage"), 3) for target in _TARGETS]
        for (design, family), group in cells.groupby(["design", "family"])
    ]
    return markdown.table(["Design", "Family", "Fits", *_TARGETS.values()], rows)


def _failures(cells: pd.DataFrame) -> str:
    rows = []
    for method, group in cells.groupby("method"):
        fits, tests = _pick(group, measure="converged"), _pick(group, measure="coverage")
        lost = round(((1 - fits["value"]) * fits["reps"]).sum())
        counts = fits["reps"].sum(), lost, tests["reps"].sum(), tests["failed"].sum()
        rows.append([method, *(f"{count:,}" for count in counts)])
    return markdown.table(["Method", "Fits", "Failed", "Tests", "Failed"], rows)


def _designs(hard: pd.DataFrame, heading: str = "What is hard") -> str:
    rows = []
    for design, group in _pick(hard, method=OURS).groupby("design", sort=False):
        tests, bands = _pick(group, measure="coverage"), _pick(group, target="band")
        sizes = [_pick(group, measure=name)["value"].mean() for name in ("subjects", "rows")]
        counts = tests["reps"].max(), max(bands["reps"], default=0), tests["failed"].max()
        figures = (f"{n:,.0f}" for n in (*sizes, *counts))
        rows.append([f"`{design}`", catalogue()[design].label, *figures])
    return markdown.table(["Design", heading, "Subjects", "Rows", "Fits", "Bands", "Failed"], rows)


def _by_design(hard: pd.DataFrame, columns: dict[str, tuple[str, str, int]]) -> str:
    rows = [
        [f"`{design}`"]
        + [_pair(_pick(group, target=t, measure=m), digits) for t, m, digits in columns.values()]
        for design, group in hard.groupby("design", sort=False)
    ]
    return markdown.table(["Design", *columns], rows)


def _where_measured(
    hard: pd.DataFrame, target: str, columns: dict[str, tuple[str, str, int]]
) -> str:
    return _by_design(hard[hard["design"].isin(_pick(hard, target=target)["design"])], columns)


def _special(hard: pd.DataFrame) -> str:
    rows = [
        [f"`{design}`", words, _pair(_pick(hard, design=design, target=t, measure=m), digits)]
        for words, (design, t, m, digits) in _SPECIAL.items()
    ]
    agreed = _pick(hard, measure="agreed")
    rows.append(["all", "Share of weights whose interval and test agree", _pair(agreed, 4)])
    return markdown.table(["Design", "Measure", "Value"], rows)


def _answers(answers: pd.DataFrame) -> str:
    rows = [
        [f"`{design}`", f"{group['reps'].max():,}", f"{group['failed'].max():,}"]
        + [_mean(_pick(group, target=target), 3) for target in _ANSWERS.values()]
        for design, group in answers.groupby("design", sort=False)
    ]
    return markdown.table(["Design", "Fits", "Failed", *_ANSWERS], rows)


def _oracle(hard: pd.DataFrame) -> str:
    rows = []
    for design, oracle in _pick(hard, method=ORACLE).groupby("design", sort=False):
        ours = _pick(hard, design=design, method=OURS)
        values = [
            _mean(_pick(method, measure=measure), 3)
            for measure in ("paired_error", "paired_length")
            for method in (ours, oracle)
        ]
        covered = _pick(oracle, measure="coverage")
        counts = f"{covered['reps'].sum():,}", f"{covered['failed'].sum():,}"
        rows.append([f"`{design}`", counts[0], *values, _mean(covered, 2), counts[1]])
    headings = ["Design", "Fits", "Curve error", "gam's", "Length, β₁", "gam's", "gam covers"]
    return markdown.table([*headings, "gam failed"], rows) if rows else MISSING


def _pick(table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    return table[(table[list(labels)] == list(labels.values())).all(axis=1)]


def _mean(rows: pd.DataFrame, decimals: int) -> str:
    """Over all the rows' replications."""
    if rows.empty or rows["value"].isna().any():
        return "-"
    return f"{(rows['value'] * rows['reps']).sum() / rows['reps'].sum():z.{decimals}f}"


def _pair(rows: pd.DataFrame, decimals: int) -> str:
    ours, baseline = (_pick(rows, method=method) for method in (OURS, BASELINE))
    return _mean(ours, decimals) + ("" if baseline.empty else f" ({_mean(baseline, decimals)})")


def _span(values: pd.Series) -> str:
    return (
        "-" if values.empty else f"{values.mean():.3f} ({values.min():.3f} to {values.max():.3f})"
    )
