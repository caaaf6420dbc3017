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
        "f8": "double",
    }.items()
}


#: Every build's loops give the same bytes, so the first will do.
any_build = functools.cache(open_build)


def call(name: str, *arguments: Any) -> Any:
    """Calls `qb_<name>` with the GIL released. An array goes as a pointer, and None as NULL. One
    that is written to has to be contiguous."""
    build, passed = any_build(), list(arguments)
    for index, value in enumerate(arguments):
        if isinstance(value, np.ndarray):
            passed[index] = build.ffi.from_buffer(
                _C_TYPES[value.dtype], np.ascontiguousarray(value)
            )
        elif value is None:
            passed[index] = build.ffi.NULL
    return getattr(build.core, f"qb_{name}")(*passed)
