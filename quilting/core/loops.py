"""Calls the core's loops over whole pictures, which need no job."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .builds import open_build

_C_TYPES = {
    np.dtype(kind): f"{name}[]"
    for kind, name in {
        "?": "uint8_t",
        "u1": "uint8_t",
        "u4": "uint32_t",
        "i4": "int32_t",
        "i8": "int64_t",
        "f4": "float",
    }.items()
}


#: Every build's loops give the same bytes, so the first will do.
_first_build = functools.cache(open_build)


def call(name: str, *arguments: Any) -> Any:
    """Calls `qb_<name>` with the GIL released. An array goes as a pointer, and None as NULL. One
    that is written to has to be contiguous."""
    build = _first_build()

    def passed(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return build.ffi.from_buffer(_C_TYPES[value.dtype], np.ascontiguousarray(value))
        return build.ffi.NULL if value is None else value

    return getattr(build.core, f"qb_{name}")(*map(passed, arguments))
