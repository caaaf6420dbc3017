"""How a folder's stages, and the loop that times them, are compiled."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass, field
from pathlib import Path

from ...building import recipes, toolchain
from ...building.revisions import OldTree
from ...family import Recipe, Stage, Unit
from ...workers.scratch import scratch_folder
from . import headers
from .c_types import INCLUDES
from .definition import Definition
from .fields import Fields

# A helper that is not static may be inlined all the same, as it would be in a program.
_FLAGS = ("-std=gnu11", "-Wall", "-Wextra", "-fPIC", "-fno-semantic-interposition")
_REDEFINED = re.compile(r"error: .*(redefinition|conflicting (types|declaration)|redeclar)")


@functools.cache
def _timing_loop(cc: str, header: Path) -> Path:
    words = [*cc.split(), "-O2", "-w", "-fPIC", f"-I{header.parent}"]
    unit = Unit(words, Path(__file__).with_name("calls.c"))
    recipes.build(Recipe([unit]), library := scratch_folder() / "calls.so")
    return library


def _complaints(unit: Unit) -> str:
    """The compiler's messages if a unit does not compile, and else nothing."""
    process = toolchain.output_of(recipes.reading(unit, "-w", "-fsyntax-only"))
    return process.stderr if process.returncode else ""


def _including(unit: Unit, header: str) -> Unit:
    path = headers.written("DECLARATION.h", header)
    return unit._replace(words=[*unit.words, "-include", str(path)])


@dataclass(frozen=True)
class Compiler:
    """A compiler and its flags, for one family."""

    definition: Definition
    cc: str
    flags: tuple[str, ...]
    #: For each stage's file, whether it defines the declaration's types itself.
    _has_own_types: dict[Path, bool] = field(default_factory=dict, compare=False)

    @property
    def calling_header(self) -> Path:
        """kernel.h, for the harness's own C."""
        return headers.written("kernel.h", headers.for_calls(self.definition.declaration))

    def timing_loop(self) -> Path:
        """calls.c, built for the declaration. A declaration that this compiler lacks a type for is
        refused."""
        declaration = self.definition.declaration
        if declaration.definitions or "16" in declaration.text:
            header = headers.written(
                "DECLARATION.h", headers.before_a_stage(declaration, False, False)
            )
            words = [*self.cc.split(), *self.flags, f"-I{self.definition.path.parent}"]
            if complaints := _complaints(Unit(words, header)):
                cause = toolchain.CompileError("", complaints).cause.partition("error: ")[2]
                raise self.definition.mistake(
                    f"{toolchain.compiler_name(self.cc)} cannot compile DECLARATION ({cause}); "
                    "fix that, or give another --cc"
                )
        return _timing_loop(self.cc, self.calling_header)

    def _dialect(self, unit: Unit) -> tuple[bool, bool]:
        """Whether a unit is C++, and whether its complex numbers are then the library's."""
        return False, False

    def _declared(self, unit: Unit) -> Unit:
        """A stage's own unit with the declaration before it, unless their types would clash."""
        declaration = self.definition.declaration
        whole = _including(unit, headers.before_a_stage(declaration, *self._dialect(unit)))
        if declaration.definitions and unit.source not in self._has_own_types:
            errors = (each.partition("error: ")[1:] for each in _complaints(whole).splitlines())
            self._has_own_types[unit.source] = any(
                _REDEFINED.match(error) and declaration.name not in re.findall(r"\w+", error)
                for error in map("".join, errors)
            )
        return _including(unit, INCLUDES) if self._has_own_types.get(unit.source) else whole

    def check_types(self, recipe: Recipe) -> None:
        """Refuses a stage that defines the types itself, and differs from the declaration."""
        if self._has_own_types.get((unit := recipe.units[0]).source):
            text = headers.after_a_stage(self.definition.declaration, *self._dialect(unit))
            words = [*unit.words, "-include", str(unit.source)]
            if complaints := _complaints(
                Unit(words, headers.written("after.h", text), unit.language)
            ):
                raise toolchain.CompileError(unit.source, complaints)

    def recipe(self, stage: Stage, old_tree: OldTree | None) -> Recipe:
        """How to build a stage, which may be from a git revision's tree."""
        source = stage.source
        assert source
        needs = [f"-m{each}" for each in Fields.of(source).needs if each != "neon"]
        folders = [
            source.parent,
            *([self.definition.path.parent.resolve()] if stage.is_own else []),
        ]
        flags = [*_FLAGS, *self.flags, *needs, *(f"-I{folder}" for folder in folders)]
        if old_tree:
            flags = old_tree.flags(flags, source)
        return Recipe([self._declared(Unit([*self.cc.split(), *flags], source))], ["-lm"])
