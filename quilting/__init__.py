"""Fast, exact image quilting: grow a large texture from a small sample."""

from .errors import InputError, QuiltError, SetupError, VariantError
from .guided import analogy, transfer
from .layout import Layout
from .prepared import PreparedSource
from .sheets import contact_sheet
from .synthesis import find_layout, synthesize, variants

__all__ = [
    "InputError",
    "Layout",
    "PreparedSource",
    "QuiltError",
    "SetupError",
    "VariantError",
    "analogy",
    "contact_sheet",
    "find_layout",
    "synthesize",
    "transfer",
    "variants",
]
