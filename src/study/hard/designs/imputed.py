"""Missing and noisy covariates."""

from study.hard.designs import incomplete

KIND = "rivals"
PAPER = True
CASES = {defect: incomplete.CASES[f"Gaussian, {defect}"] for defect in ("missing", "error")}
