"""The default beside the published method, on one data set."""

import math

from study.hard.case import Case
from study.hard.replicate import accepts, fit_case, index_of, linear_record, oriented


def judged(case: Case, level: float) -> dict[str, dict[str, float]]:
    """A fit or a search that fails counts as a miss."""
    found = {}
    for name, method in (("default", "stable-bel"), ("Profile-BEL", "profile-bel")):
        found[name] = {"Covered": 0.0, "Length": math.inf, "Weight covered": 0.0}
        if fit := fit_case(case, method):
            true = oriented(case, index_of(fit))
            linear = linear_record(fit, true, level)
            found[name] = {
                "Covered": linear.get("beta_covered", 0),
                "Length": linear.get("beta_length", math.inf),
                "Weight covered": accepts(fit, {len(true.beta) + 1: true.alpha[1]}, level) == 1,
            }
    return found
