"""What the designs for the extensions share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockel.panel import Floats, Panel
from study.hard.case import Case
from study.hard.sampler import Sampler, truth

TRUTH = truth([1.0, -0.5], [2, 1, 0], lambda index: 1.5 * np.sin(index))


def usual_case(draw: Sampler, first: Floats, **outcome: Any) -> Case:
    return draw.case([first, draw.normal(1)], draw.normal(3), TRUTH, **outcome)


def errors(case: Case) -> Floats:
    panel = case.panel
    return panel.response - panel.linear @ TRUTH.beta - TRUTH.eta(panel.index @ TRUTH.alpha)


def kept(
    case: Case, seen: NDArray[np.bool_], weights: Floats | None = None, **options: Any
) -> Case:
    """The rows that are `seen`. `weights` has one for every row; `options` go to the panel."""
    panel = case.panel
    subject = np.repeat(panel.subjects, np.diff(panel.starts))
    y, x, z, subject, time = (
        column[seen] for column in (panel.response, panel.linear, panel.index, subject, panel.time)
    )
    weights = None if weights is None else weights[seen]
    return case._replace(
        panel=Panel.from_arrays(y, x, z, subject, time, weights=weights, **options)
    )
