"""Fast, exact image quilting: grow a large texture from a small sample."""

from .errors import InputError, QuiltError, SetupError, VariantError
from .synthesis import synthesize, variants

__all__ = ["InputError", "QuiltError", "SetupError", "VariantError", "synthesize", "variants"]
