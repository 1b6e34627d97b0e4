"""One module for each design, named as the design is, with _ for the hyphen.

The first line of its docstring is its label, and `generate(rng)` draws a `Case`. It may set:

KIND
    "extensions", "answers" or "rivals", for a design that is listed under that key of the
    configuration. One of the last kind has `CASES`, each a `study.hard.rivals.Trial`, in place of
    `generate`.
PAPER
    True for a design of the last kind that only the paper runs, so that the calibration's page
    needs no table for it.
DATA
    The name of the bundled data set that it reads.
MEASURES
    Further records of a replication, each a `study.hard.replicate.Measure`.
"""

from importlib import import_module
from types import ModuleType


def design_module(name: str) -> str:
    """The module that a job loads by name, which no import statement shows."""
    return f"{__name__}.{name.replace('-', '_')}"


def load_design(name: str) -> ModuleType:
    return import_module(design_module(name))
