"""The calibration's results for the default method that lie outside the project's aims."""

import pandas as pd

from study import markdown
from study.hard.plan import ANSWERS, RIVALS
from study.hard.rivals import BESIDE

INTERVAL, REGION, SIZE = (0.93, 0.98), (0.92, 1.0), (0.02, 0.07)
# For each target: what docs/calibration.md calls it, and the range aimed at.
AIMS = {
    **dict.fromkeys(("beta", "beta1"), ("β₁", INTERVAL)),
    "beta2": ("β₂", INTERVAL),
    **dict.fromkeys(("weight", "alpha2"), ("α₂", INTERVAL)),
    "zero": ("Zero weight", INTERVAL),
    **dict.fromkeys(("joint", "theta"), ("Joint region", REGION)),
    "band": ("Band", REGION),
    "linear_effect": ("Effect, x₁", INTERVAL),
    "index_effect": ("Effect, z₁", INTERVAL),
    "zero_effect": ("Effect, zero", INTERVAL),
    "prediction": ("Predictions", INTERVAL),
    "means": ("Adjusted mean", REGION),
    "flat": ("Flat rejected", SIZE),
    "straight": ("Linear rejected", SIZE),
}
# The designs in which each test's hypothesis is true, by the start of their names.
TRUE_UNDER = {"flat": ("flat-",), "straight": ("flat-", "straight-")}
HEADINGS = ["Design", "Measure", "Value", "Monte Carlo error", "Aim"]


def table(cells: pd.DataFrame, hard: pd.DataFrame) -> str:
    """Furthest from its aim first, among those below it; then those above."""
    where = " " + cells["family"] + cells[["n", "rho", "kappa"]].apply(_cell, axis=1)
    results = pd.concat([cells.assign(where=where), hard.assign(where="")], ignore_index=True)
    results = results[results["value"].notna()]
    missed, judged = [], 0
    for row in results.to_dict("records"):
        if aim := _aim(row["method"], row["design"], row["target"], row["measure"]):
            words, (low, high) = aim
            value, judged = round(row["value"], 3), judged + 1
            if not low <= value <= high:
                label = f"`{row['design']}`{row['where']}"
                texts = [label, words, f"{value:.3f}", f"{row['mcse']:.3f}", f"{low} to {high:g}"]
                missed.append((value - (low if value < low else high), texts))
    listed = markdown.table(HEADINGS, (texts for _, texts in sorted(missed)))
    return f"Of {judged:,} results, {len(missed):,} lie outside their aim.\n\n{listed}"


def _cell(row: pd.Series) -> str:
    return f", n = {row['n']:g}, rho = {row['rho']:g}, kappa = {row['kappa']:g}"


def _aim(
    method: str, design: str, target: str, measure: str
) -> tuple[str, tuple[float, float]] | None:
    if method == RIVALS:
        case, _, fit = target.partition(BESIDE)
        is_judged = fit == "default" and "cover" in measure.lower()
        return (f"{case}: {measure.lower()}", REGION) if is_judged else None
    if method not in ("stable-bel", ANSWERS):
        return None
    if measure == "rejected":
        return AIMS[target] if design.startswith(TRUE_UNDER[target]) else None
    return AIMS.get(target) if measure == "coverage" else None
