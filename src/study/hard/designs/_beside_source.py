"""The default beside the published method, on one data set."""

import math

from study.hard.case import Case
from study.hard.replicate import fit_case, index_of, linear_record, oriented, weight_records


def judged(case: Case, level: float) -> dict[str, dict[str, float]]:
    """A fit or a search that fails counts as a miss."""
    found = {}
    for name, method in (("default", "stable-bel"), ("Profile-BEL", "profile-bel")):
        row = {}
        if fit := fit_case(case, method):
            true = oriented(case, index_of(fit))
            row = linear_record(fit, true, level) | weight_records(fit, true, level, True)
        found[name] = {
            "Covered": row.get("beta_covered", 0),
            "Length": row.get("beta_length", math.inf),
            "Weight covered": row.get("weight_covered") == 1,
            "Weight length": row.get("weight_length", math.inf),
        }
    return found
