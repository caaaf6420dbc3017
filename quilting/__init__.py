"""Fast, exact image quilting: grow a large texture from a small sample."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _pickles
from .errors import InputError, QuiltError, SetupError, VariantError

if TYPE_CHECKING:
    from .augment import RandomQuilt
    from .batches import BatchResult, batch
    from .filling import fill
    from .guided import analogy, transfer
    from .layout import Layout
    from .pixels import synthesize_pixels
    from .prepared import PreparedSource
    from .seamless import make_seamless
    from .sheets import contact_sheet
    from .sources.pattern import Pattern, find_pattern
    from .synthesis import find_layout, synthesize, variants

__all__ = [
    "BatchResult",
    "InputError",
    "Layout",
    "Pattern",
    "PreparedSource",
    "QuiltError",
    "RandomQuilt",
    "SetupError",
    "VariantError",
    "analogy",
    "batch",
    "contact_sheet",
    "fill",
    "find_layout",
    "find_pattern",
    "make_seamless",
    "synthesize",
    "synthesize_pixels",
    "transfer",
    "variants",
]

#: Each is loaded when it is first used, so that a job waits for no other's code.
_MODULES = {
    "augment": ["RandomQuilt"],
    "batches": ["BatchResult", "batch"],
    "filling": ["fill"],
    "guided": ["analogy", "transfer"],
    "layout": ["Layout"],
    "pixels": ["synthesize_pixels"],
    "prepared": ["PreparedSource"],
    "seamless": ["make_seamless"],
    "sheets": ["contact_sheet"],
    "sources.pattern": ["Pattern", "find_pattern"],
    "synthesis": ["find_layout", "synthesize", "variants"],
}

_pickles.keep_released_paths()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _MODULES.items():
            if name == home or name in names:
                module = importlib.import_module(f"{__name__}.{home}")
                globals()[name] = module if name == home else getattr(module, name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
