"""The hard designs by name, seeded so that any replication can be drawn alone."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from blockel.panel import Floats
from study.hard.case import Case
from study.hard.designs import load_design


def streams(name: str, seed: int, rep: int) -> list[np.random.Generator]:
    """Generators for the data and for the bootstrap."""
    return np.random.default_rng([seed, zlib.crc32(name.encode()), rep]).spawn(2)


def generate(name: str, seed: int, rep: int, **options: int) -> Case:
    """One replication of a design. `options` go to its generator.

    Examples
    --------
    >>> panel, truth, family, corr = generate("sixteen", seed=1, rep=0)
    >>> panel.n_subjects, truth.alpha.round(2).tolist(), family, corr
    (16, [0.89, 0.45, 0.0], 'gaussian', 'ar1')
    """
    design = load_design(name)
    case: Case = design.generate(streams(name, seed, rep)[0], **options)
    if getattr(design, "KIND", None) == "answers":  # Their calibration is of the data as drawn.
        return case
    columns: dict[str, Any] = {
        key: _recorded(getattr(case.panel, key)) for key in ("response", "linear", "index")
    }
    return case._replace(panel=replace(case.panel, **columns))


def _recorded(values: Floats) -> Floats:
    """To about eight digits. The last ones vary by processor, and a hard fit can magnify them."""
    fraction, power = np.frexp(values)
    return np.ldexp(np.rint(np.ldexp(fraction, 28)), power - 28)
