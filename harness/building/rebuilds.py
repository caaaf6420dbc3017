"""One stage built again: with preprocessor values, or with its code at other addresses."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..family import Ladder, Unit
from ..workers.scratch import scratch_folder
from ..workers.threads import on_all_cores
from . import languages, recipes, toolchain


def source_of(ladder: Ladder, name: str) -> Path:
    """The file of a stage that is no peer."""
    source = ladder.stages[name].source
    assert source
    return source


def described(ladder: Ladder) -> str:
    """A ladder's compiler and flags, such as ``gcc 12.2.0 -O3``."""
    return f"{toolchain.compiler_name(ladder.cc)} {ladder.cflags}"


def with_defines(ladder: Ladder, name: str, values: Mapping[str, str]) -> Ladder:
    """The ladder with that stage compiled under -DNAME=VALUE."""
    folder, defines = scratch_folder(), [f"-D{k}={v}" for k, v in values.items()]
    libraries = [folder / "timed.so", folder / "counting.so"]
    both = [ladder.recipe(name), ladder.recipe(name, counting=True)]
    if both[0] == both[1]:
        del libraries[1], both[1]
    for library, recipe in zip(libraries, both, strict=True):
        recipes.build(recipe, library, defines)
    return ladder.replaced(name, *libraries)


def shifted(ladder: Ladder, name: str, offsets: Sequence[int]) -> list[Ladder]:
    """For each offset, the ladder with that stage's functions so far into a cache line. Any edit
    moves code like this, and that alone changes a loop's speed by a few percent. Assembly
    places its own code, and another build's cannot be moved."""
    folder, recipe = scratch_folder(), ladder.recipe(name)
    if not recipe.units or languages.is_assembly(recipe.units[0].language):
        return [ladder] * len(offsets)
    own, *others = recipe.units
    toolchain.compile_c(recipes.reading(own, "-w", "-S", "-o", folder / "plain.s"), own.source)
    assembly = (folder / "plain.s").read_text("utf-8", "surrogateescape")
    functions = re.findall(r"^\s*\.type\s+([\w.$]+),\s*[@%]function", assembly, re.MULTILINE)
    label = re.compile(rf"^(?=(?:{'|'.join(map(re.escape, functions))}):)", re.MULTILINE)

    def build(offset: int) -> Ladder:
        padding = f"\t.p2align 6\n\t.fill {offset}, 1, 0\n"
        # Objects that are linked in follow the stage's text, so they move too.
        text = f"{label.sub(padding, assembly)}\n\t.text\n{padding}"
        file, library = folder / f"{offset}.s", folder / f"{offset}.so"
        file.write_text(text, "utf-8", "surrogateescape")
        units = [Unit(own.words, file, languages.ASSEMBLY), *others]
        recipes.build(recipe._replace(units=units), library, ["-w"])
        return ladder.replaced(name, library)

    return on_all_cores(build, offsets)
