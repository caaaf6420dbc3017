"""Compiler flags as users write them, made fit for each file and for the linker."""

from __future__ import annotations

import itertools
import shlex
from collections.abc import Sequence
from pathlib import Path

from ...building import languages
from ...building.revisions import PATH_OPTIONS


def split(text: str) -> list[str]:
    """Some words, which may be quoted as in a shell."""
    try:
        return shlex.split(text)
    except ValueError:  # an apostrophe
        return text.split()


def joined(flags: Sequence[str]) -> list[str]:
    """The flags, with each of -I, -L and -l in one word with its value."""
    options = ("-I", "-L", "-l")
    pairs = itertools.pairwise(["", *flags])
    return [(a if a in options else "") + b for a, b in pairs if b not in options]


def from_folder(flags: Sequence[str], folder: Path) -> list[str]:
    """The flags, with the paths in them that start from a folder made absolute."""
    found = []
    for before, word in itertools.pairwise(["", *joined(flags)]):
        option = next((each for each in PATH_OPTIONS if word.startswith(each)), "")
        path = folder.resolve() / word.removeprefix(option)
        is_path = (option and word != option) or before in PATH_OPTIONS
        found.append(f"{option}{path}" if is_path and path.exists() else word)
    return found


def is_for_the_linker(flag: str) -> bool:
    """True for a flag that has to follow the code that it serves."""
    return flag.startswith(("-l", "-L", "-Wl,"))


def for_language(flags: Sequence[str], language: str) -> list[str]:
    """The flags for one file, less the linker's and another language's standard."""

    def is_wanted(flag: str) -> bool:
        if flag.startswith("-std="):
            return language == (languages.CPP if "++" in flag else languages.C)
        return not is_for_the_linker(flag)

    return list(filter(is_wanted, flags))


def for_types(flags: Sequence[str]) -> list[str]:
    """The flags that may change what a declaration means, which any compiler takes."""
    with_values = (*PATH_OPTIONS, "-D", "-U")
    pairs = itertools.pairwise(["", *flags])
    starts = (*with_values, "-fpack-struct", "-fshort-enums")
    return [word for before, word in pairs if before in with_values or word.startswith(starts)]
