"""Find a part by name: `wavelet-gp` is the class of that name in the module `wavelet_gp`."""

import importlib
import pkgutil
from functools import cache
from typing import TypeVar

from eegcore.data.errors import choose

T = TypeVar("T")


def plugin_names(package: str) -> list[str]:
    """The parts that a package offers, without importing them."""
    return sorted(_names(package))


@cache
def _names(package: str) -> tuple[str, ...]:
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return tuple(m.name.replace("_", "-") for m in modules if not m.name.startswith("_"))


def load_plugin(package: str, what: str, name: str, base: type[T]) -> type[T]:
    """Import a part. The name may come from a user's file, so it must be one on the list."""
    name = choose(what, name, plugin_names(package))
    module = importlib.import_module(f"{package}.{name.replace('-', '_')}")
    classes = (member for member in vars(module).values() if isinstance(member, type))
    return next(cls for cls in classes if issubclass(cls, base) and vars(cls).get("name") == name)
