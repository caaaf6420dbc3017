"""Pickles hold the paths of their classes, so the paths that a release had stay valid."""

import importlib
import sys
import types
from typing import Any

_MOVED = {"atlas": "sources.atlas", "features": "options.features", "job": "core.blocks"}


class _Forwarding(types.ModuleType):
    """Loads the module that it stands for when it is first asked for a name."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        home = _MOVED[self.__name__.rpartition(".")[2]]
        return getattr(importlib.import_module(f"{__package__}.{home}"), name)


def keep_released_paths() -> None:
    """Registers the module paths that a release's pickled Layout or PreparedSource holds."""
    for name in _MOVED:
        module = sys.modules[f"{__package__}.{name}"] = _Forwarding(f"{__package__}.{name}")
        setattr(sys.modules[str(__package__)], name, module)
