"""What kind of code a file holds, by its name."""

from __future__ import annotations

import re
from pathlib import Path

#: Languages, as a compiler's -x names them.
C, CPP, ASSEMBLY, PREPROCESSED_ASSEMBLY = "c", "c++", "assembler", "assembler-with-cpp"
COMPILED = {
    ".c": C,
    **dict.fromkeys((".cpp", ".cc", ".cxx", ".c++", ".C"), CPP),
    **dict.fromkeys((".S", ".sx"), PREPROCESSED_ASSEMBLY),
    ".s": ASSEMBLY,
}
_FOREIGN = re.compile(r"\.(rs|f|for|f\d\d|ispc|zig|go|cu|hip|cl|asm|nasm|ll|m|swift|jl|pyx)", re.I)


def of(source: Path) -> str:
    """The language to compile a file as. One with an unknown ending is C."""
    return COMPILED.get(source.suffix, C)


def is_assembly(language: str) -> bool:
    """True for assembly, with the preprocessor or without."""
    return language in (ASSEMBLY, PREPROCESSED_ASSEMBLY)


def is_foreign(file: Path) -> bool:
    """True for a source file that only another compiler takes."""
    return bool(_FOREIGN.fullmatch(file.suffix))


def is_shared_library(file: Path) -> bool:
    """True for a name such as libfast.so or libfast.so.2."""
    return bool(re.search(r"\.(so(\.\d+)*|dylib)$", file.name))


def is_prebuilt(file: Path) -> bool:
    """True for what is only linked: an object, an archive or a shared library."""
    return file.suffix in (".o", ".a") or is_shared_library(file)
