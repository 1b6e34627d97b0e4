"""A fit from the numbers that were saved of it."""

from collections.abc import Mapping
from typing import Any

from blockel.arrays import solver_state
from blockel.arrays.panel_fit import PanelFit
from blockel.estimation.families import get_family
from blockel.estimation.sample import Sample
from blockel.kernels.warm_up import warm_up
from blockel.methods import get_method
from blockel.panel import Panel


def restore_fit(
    panel: Panel, family: str, link: str | None, method: str, state: Mapping[str, Any]
) -> PanelFit:
    """The fit whose `solver_state` this is, without refitting. InputError if it cannot be one."""
    warm_up()
    sample, estimate = solver_state.from_plain(
        Sample.from_panel(panel, get_family(family, link)), state
    )
    return PanelFit(sample, estimate, method, get_method(method))
