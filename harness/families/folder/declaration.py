"""A kernel's C declaration: its arguments, and the header that lets C code call it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import cffi
import numpy as np

#: The name of the output that a function returns.
RESULT = "return"
_QUALIFIERS = re.compile(r"\b(const|volatile|restrict|__restrict|__restrict__)\b")
_INCLUDES = "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n"


class Argument(NamedTuple):
    """One argument of the kernel. `dtype` is None for a pointer to void."""

    name: str
    c_type: str
    dtype: np.dtype[Any] | None
    is_pointer: bool
    is_writable: bool


def _dtype(c_type: str) -> np.dtype[Any] | None:
    if c_type == "void":
        return None
    try:
        ffi = cffi.FFI()
        kind = ffi.typeof(c_type)
    except cffi.CDefError:
        raise ValueError(f"has the unknown type {c_type!r}; use plain C numbers") from None
    if kind.kind != "primitive" or "long double" in kind.cname:
        raise ValueError(f"has the type {c_type!r}; use plain C numbers, and pointers to them")
    if kind.cname == "_Bool":
        return np.dtype(bool)
    letter = "u" if re.match(r"unsigned|uint|size_t", kind.cname) else "i"
    letter = "c" if "omplex" in kind.cname else "f" if kind.cname in ("float", "double") else letter
    return np.dtype(f"{letter}{ffi.sizeof(kind)}")


def _argument(text: str) -> Argument:
    parts = re.fullmatch(
        r"\s*([\w\s]+?[\s*][\w\s*]*?)\b([A-Za-z_]\w*)\s*((?:\[[^\]]*\]\s*)*)", text
    )
    if not parts or parts[1].count("*") + bool(parts[3]) > 1:
        raise ValueError(
            f"has the argument {text.strip()!r}; give each a name, and make it a number or a "
            "pointer to numbers"
        )
    base = parts[1].partition("*")[0]
    c_type, is_pointer = (
        " ".join(_QUALIFIERS.sub("", base).split()),
        "*" in parts[1] or bool(parts[3]),
    )
    is_writable = is_pointer and "const" not in base.split()
    return Argument(parts[2], c_type, _dtype(c_type), is_pointer, is_writable)


@dataclass(frozen=True)
class Declaration:
    """One C function."""

    text: str
    name: str
    arguments: tuple[Argument, ...]
    result: Argument | None

    @classmethod
    def parse(cls, text: str) -> Declaration:
        """Reads a C prototype. Raises a ValueError whose words follow "DECLARATION"."""
        text = " ".join(re.sub(r"/\*.*?\*/|//[^\n]*", " ", text, flags=re.DOTALL).split()).rstrip(
            "; "
        )
        if not (parts := re.fullmatch(r"([\w\s]+?)\s+([A-Za-z_]\w*)\s*\(([^()]+)\)", text)):
            raise ValueError(
                "is not one C function that returns a number or void; write it like "
                '"void scale(int n, const float *x, float *y);"'
            )
        dtype = _dtype(parts[1])
        result = Argument(RESULT, parts[1], dtype, True, True) if dtype else None
        return cls(text, parts[2], tuple(map(_argument, parts[3].split(","))), result)

    @property
    def slots(self) -> tuple[Argument, ...]:
        """What a call reads or writes, in the order of its array of addresses."""
        return (*self.arguments, *filter(None, [self.result]))

    def prototype(self) -> str:
        """The header that goes before each stage, so that the compiler finds a signature that
        differs."""
        return f"{_INCLUDES}{self.text};\n"

    def calling_header(self) -> str:
        """The header that tells calls.c how to call the kernel."""
        values = ", ".join(
            f"at[{i}]" if argument.is_pointer else f"*({argument.c_type} *)at[{i}]"
            for i, argument in enumerate(self.arguments)
        )
        store = f"*({self.result.c_type} *)at[{len(self.arguments)}] = " if self.result else ""
        body = "return 0;" if self.result else ""
        empty = re.sub(rf"\b{self.name}\s*\(", "empty_kernel(", self.text, count=1)
        return (
            f"{_INCLUDES}{empty} {{ {body} }}\n"
            "typedef __typeof__(empty_kernel) kernel;\n"
            f"enum {{ SLOTS = {len(self.slots)} }};\n"
            f"#define CALL(function, at) ({store}function({values}))\n"
        )
