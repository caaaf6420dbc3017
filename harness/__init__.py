"""Verifies, counts, times, plots and gates the stages of a kernel.

These functions take what their commands take, and docs/python.md describes their results. They
write no file unless they are given `out`, and raise the errors of `quilting`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from quilting import InputError, QuiltError, SetupError, VariantError

if TYPE_CHECKING:
    from .experiments.check import check
    from .experiments.roofline import roofline
    from .experiments.run import read_run
    from .experiments.sweep import sweep
    from .experiments.verify import verify

__all__ = [
    "InputError",
    "QuiltError",
    "SetupError",
    "VariantError",
    "check",
    "read_run",
    "roofline",
    "sweep",
    "verify",
]

#: Each is loaded when it is first used, since every worker imports this package.
_MODULES = {
    "check": "check",
    "read_run": "run",
    "roofline": "roofline",
    "sweep": "sweep",
    "verify": "verify",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.experiments.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
