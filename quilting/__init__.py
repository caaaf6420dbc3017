"""Fast, exact image quilting: grow a large texture from a small sample."""

from typing import TYPE_CHECKING, Any

from . import _pickles
from .augment import RandomQuilt
from .errors import InputError, QuiltError, SetupError, VariantError
from .filling import fill
from .guided import analogy, transfer
from .layout import Layout
from .pixels import synthesize_pixels
from .prepared import PreparedSource
from .seamless import make_seamless
from .sheets import contact_sheet
from .synthesis import find_layout, synthesize, variants

if TYPE_CHECKING:
    from .batches import BatchResult, batch

__all__ = [
    "BatchResult",
    "InputError",
    "Layout",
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
    "make_seamless",
    "synthesize",
    "synthesize_pixels",
    "transfer",
    "variants",
]

_pickles.keep_released_paths()


def __getattr__(name: str) -> Any:
    # Batches need the picture libraries, which are slow to load and which arrays do without.
    if name in ("batch", "BatchResult"):
        from . import batches

        return getattr(batches, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
