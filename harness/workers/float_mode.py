"""The floating-point mode, which loading a library can change: one that was linked with
-ffast-math turns flush-to-zero on for the whole thread."""

from __future__ import annotations

import ctypes
import sys

_LIBM = ctypes.CDLL(None)
#: FE_DFL_ENV, which is a macro.
_DEFAULT = ctypes.c_void_p(
    ctypes.addressof(ctypes.c_char.in_dll(_LIBM, "_FE_DFL_ENV")) if sys.platform == "darwin" else -1
)


def reset() -> None:
    """Make this thread round to nearest, keep subnormal numbers, and trap nothing."""
    _LIBM.fesetenv(_DEFAULT)
