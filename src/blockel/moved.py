"""What has moved is found under its old name too, which a pickle or an author's method may use."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODULES = {
    "command": "cli.fit",
    "estimation.adaptive": "stable.adaptive",
    "estimation.dropout": "features.dropout.model",
    "estimation.knots": "stable.knots",
    "inference.calibration": "stable.small_samples",
    "inference.concerns": "stable.concerns",
    "inference.fitted": "arrays.panel_fit",
    "outputs": "results.files",
    "plots": "display.plots",
    "progress": "display.progress",
    "regions": "results.regions",
    "report": "display.reader.report",
    "display.report": "display.reader.report",
    "summary": "display.summary",
}
NEW_NAMES = {f"blockel.{old}": f"blockel.{new}" for old, new in _MODULES.items()}
# Single names that have left a module which is still there.
NEW_HOMES = {
    "blockel.display.plots.export": "blockel.display.canvas",
    "blockel.inference.bands.studentised_limits": "blockel.stable.band_limits",
    "blockel.inference.delta.small_sample_uncertainty": "blockel.stable.small_samples",
    "blockel.panel.Dropout": "blockel.features.dropout.model",
}


def forwarding(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module in `NEW_HOMES`."""

    def find(name: str) -> Any:
        if home := NEW_HOMES.get(f"{module}.{name}"):
            return getattr(importlib.import_module(home), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class OldNames:
    """A finder and loader for `sys.meta_path`. It loads nothing until an old name is imported."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in NEW_NAMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever stands in sys.modules once the module has run.
        sys.modules[module.__name__] = importlib.import_module(NEW_NAMES[module.__name__])
