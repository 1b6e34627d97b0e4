"""The named methods. Each is one module that defines `METHOD`, found by its name."""

import importlib
import pkgutil

from blockel.errors import InputError
from blockel.inference.method import Method


def method_names() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)]


_loaded: dict[str, Method] = {}


def get_method(name: str) -> Method:
    """The method of that name. `stable-bel.penalty` is stable-bel without that ingredient."""
    if name not in _loaded:
        base, _, ingredient = name.partition(".")
        if base not in method_names():
            raise InputError(f"unknown method {name!r}; choose from {', '.join(method_names())}")
        module = importlib.import_module(f"{__name__}.{base.replace('-', '_')}")
        if ingredient and ingredient not in getattr(module, "INGREDIENTS", ()):
            raise InputError(f"{base} has no ingredient {ingredient!r}")
        _loaded[name] = module.without(ingredient) if ingredient else module.METHOD
    return _loaded[name]
