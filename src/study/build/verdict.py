"""Turn the comparison with the shipped numbers into a job's success or failure."""

from pathlib import Path
from typing import Any

from study.errors import StudyError
from study.verification.compare import verify


def require_agreement(config: dict[str, Any], numbers: Path, expected: str) -> None:
    """Print what moved, and fail if anything did."""
    report = verify(config, numbers, expected=expected)
    print(report.text)
    if not report.passed:
        raise StudyError(f"{numbers} is not confirmed by {expected}.")
