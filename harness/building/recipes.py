"""Makes a shared object by a recipe, and finds the files that go into it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ..family import Recipe, Unit
from ..workers.scratch import scratch_folder
from . import toolchain


def reading(unit: Unit, *flags: object) -> list[object]:
    """A command that gives a unit's file to its compiler, with more flags."""
    return [*unit.words, *flags, "-x", unit.language, unit.source.absolute()]


def build(recipe: Recipe, library: Path, flags: Sequence[str] = (), is_quiet: bool = False) -> str:
    """Compiles and links a stage, with more flags for every unit. Returns the compiler's messages,
    which are also printed unless it `is_quiet`."""
    (own, *others), messages = recipe.units, ""
    folder = scratch_folder() if others else library.parent
    objects = [folder / f"{index}.o" for index in range(len(others))]
    for unit, made in zip(others, objects, strict=True):
        command = reading(unit, *flags, "-c", "-o", made)
        messages += toolchain.compile_c(command, unit.source, is_quiet)
    link = [*map(str, objects), *recipe.link]
    has_files = any(not word.startswith("-") for word in link)  # else clang warns of `-x none`
    command = reading(own, *flags, "-shared", "-o", library)
    command += [*(["-x", "none"] if has_files else []), *link]
    return messages + toolchain.compile_c(command, own.source, is_quiet)


def included_files(unit: Unit, of_system: bool = False) -> list[Path]:
    """A unit's file and the headers that it reads. Those `of_system` are by default left out."""
    rule = toolchain.output_of(reading(unit, "-M" if of_system else "-MM", "-MT", "stage")).stdout
    names = re.findall(r"(?:\\.|[^\s\\])+", rule.partition(":")[2].replace("\\\n", " "))
    files = [Path(re.sub(r"\\([ #])", r"\1", name).replace("$$", "$")) for name in names]
    return files or [unit.source]


def source_files(recipe: Recipe) -> list[Path]:
    """The files of all units, with their headers but for the system's."""
    return list(dict.fromkeys(file for unit in recipe.units for file in included_files(unit)))
