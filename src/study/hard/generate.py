"""The hard designs by name, seeded so that any replication can be drawn alone."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from blockel.panel import Floats
from study.hard import extensions, plasmode, synthetic
from study.hard.case import Case

GENERATORS: dict[str, Callable[..., Case]] = {
    "many-turns": synthetic.many_turns,
    "log-normal": synthetic.log_normal,
    "follower": synthetic.follower,
    "collinear": synthetic.collinear,
    "few-treated": synthetic.few_treated,
    "flat": synthetic.flat,
    "forty": synthetic.forty,
    "forty-binary": synthetic.forty_binary,
    "sixteen": synthetic.sixteen,
    "unequal": synthetic.unequal,
    "rare-events": synthetic.rare_events,
    "fixed-index": synthetic.fixed_index,
    "many-terms": synthetic.many_terms,
    "costs": synthetic.costs,
    "parabola": synthetic.parabola,
    "outliers": synthetic.outliers,
    "unequal-counts": synthetic.unequal_counts,
    "guns": plasmode.guns,
    "psid": plasmode.psid,
}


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
    case = (GENERATORS | extensions.GENERATORS)[name](streams(name, seed, rep)[0], **options)
    columns: dict[str, Any] = {
        key: _recorded(getattr(case.panel, key)) for key in ("response", "linear", "index")
    }
    return case._replace(panel=replace(case.panel, **columns))


def _recorded(values: Floats) -> Floats:
    """To about eight digits. The last ones vary by processor, and a hard fit can magnify them."""
    fraction, power = np.frexp(values)
    return np.ldexp(np.rint(np.ldexp(fraction, 28)), power - 28)
