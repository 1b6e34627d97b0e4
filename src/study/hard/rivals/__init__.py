"""Designs that set a fit beside its rivals, on the same data.

Such a design has ``KIND = "rivals"``, is listed under `hard_calibration.rivals`, and has `CASES`: a
`Trial` for each label. One returns, say, ``{"default": {"Covered": 1, "Length": 0.3}, ...}``. A
heading with "length" gets a median, and any other a mean. One with "cover" counts a failed
replication as a miss, and the default's is judged against 0.92. If a heading is also recorded with
`UNIT` after it, its mean is divided by the mean of that. The table goes between markers with the
design's name in docs/calibration.md.
"""

from collections.abc import Callable

from numpy.random import Generator

# One replication of one case, at a level: for each fit, ours first, its values by heading.
Trial = Callable[[Generator, float], dict[str, dict[str, float]]]
# Between the case and the fit, and between those and the heading, in a record's name.
BESIDE, UNDER = " / ", " | "
FAILED, UNIT = "Failed", ", unit"
