"""Every check of a fit, with its verdict."""

import math
from collections.abc import Iterator, Mapping, Sequence

from blockel.inference.outcomes import Check
from blockel.inference.sandwich import Linearisation
from blockel.stable.checks.columns import column_checks
from blockel.stable.checks.panels import panel_check
from blockel.stable.checks.terms import term_checks

# What is said of the warnings that every method looks for, where there is none.
PASSED = {
    "convergence": "The fit converged.",
    "small-sample": "There are enough subjects for the number of coefficients.",
    "separation": "No fitted mean is at the edge of its range.",
}


def assumptions(at: Linearisation, names: Sequence[str], compares: bool = False) -> Iterator[Check]:
    yield panel_check(at, names, compares)
    yield from term_checks(at, names)
    yield from column_checks(at, names)


def every_check(
    at: Linearisation, names: Sequence[str], concerns: Mapping[str, str]
) -> list[Check]:
    """The assumptions, and then the fit's other `concerns`."""
    checks = list(assumptions(at, names, compares=True)) if at.estimate.converged else []
    listed = {check.name for check in checks}
    return checks + [
        Check(kind, "warning" if kind in concerns else "ok", math.nan, message)
        for kind, message in {**PASSED, **concerns}.items()
        if kind not in listed
    ]
