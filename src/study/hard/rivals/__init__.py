"""Designs that set a fit beside its rivals, on the same data. See docs/extending.md."""

from collections.abc import Callable

from numpy.random import Generator

# One replication of one case, at a level: for each fit, ours first, its values by heading.
Trial = Callable[[Generator, float], dict[str, dict[str, float]]]
# Between the case and the fit, and between those and the heading, in a record's name.
BESIDE, UNDER = " / ", " | "
FAILED = "Failed"
