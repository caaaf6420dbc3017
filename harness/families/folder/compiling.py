"""How a folder's stages, and the loop that times them, are compiled."""

from __future__ import annotations

import functools
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...building import languages, recipes, toolchain
from ...building.revisions import OldTree
from ...family import BuildError, Recipe, Stage, Unit
from ...workers.scratch import scratch_folder
from . import flags, headers
from .c_types import INCLUDES
from .definition import Definition
from .fields import Fields

# A helper that is not static may be inlined all the same, as it would be in a program.
_FLAGS = ("-std=gnu11", "-std=gnu++17", "-Wall", "-Wextra", "-fPIC", "-fno-semantic-interposition")
#: Or a file with no note on its stack would ask for one that runs code, which a loader may refuse.
_ASSEMBLY_FLAGS = ("-Wa,--noexecstack", "-Wno-unused-command-line-argument")
_IS_MAC = sys.platform == "darwin"
_REDEFINED = re.compile(r"error: .*(redefinition|conflict|redeclar|typedef-name)")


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


def _library_in(folders: Sequence[Path], name: str) -> Path | None:
    files = (folder / f"lib{name}.{end}" for folder in folders for end in ("so", "dylib", "a"))
    return next((file for file in files if file.is_file()), None)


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
        return headers.written(
            "kernel.h", headers.for_calls(self.definition.declaration, self.definition.set_up)
        )

    def check_declaration(self) -> None:
        """Refuses a declaration that this compiler lacks a type for."""
        declaration = self.definition.declaration
        if declaration.definitions or "16" in declaration.text:
            header = headers.written(
                "DECLARATION.h", headers.before_a_stage(self.definition, False, False)
            )
            words = [
                *self.cc.split(),
                *flags.for_language(self.flags, languages.C),
                f"-I{self.definition.path.parent}",
            ]
            if complaints := _complaints(Unit(words, header)):
                cause = toolchain.first_complaint(complaints).partition("error: ")[2]
                raise self.definition.mistake(
                    f"{toolchain.compiler_name(self.cc)} cannot compile DECLARATION ({cause}); "
                    "fix that, or give another --cc"
                )

    def timing_loop(self) -> Path:
        """calls.c, built for the declaration."""
        return _timing_loop(self.cc, self.calling_header)

    def _dialect(self, unit: Unit) -> tuple[bool, bool]:
        """Whether a unit is C++, and whether its complex numbers are then the library's."""
        is_cpp = unit.language == languages.CPP
        return is_cpp, is_cpp and bool(
            re.search(rb"<complex>|std::complex", unit.source.read_bytes())
        )

    def _declared(self, unit: Unit) -> Unit:
        """A stage's own unit with the declaration before it, unless their types would clash."""
        if languages.is_assembly(unit.language):
            return unit
        declaration = self.definition.declaration
        whole = _including(unit, headers.before_a_stage(self.definition, *self._dialect(unit)))
        if declaration.definitions and unit.source not in self._has_own_types:
            errors = (each.partition("error: ")[1:] for each in _complaints(whole).splitlines())
            self._has_own_types[unit.source] = any(
                _REDEFINED.match(error)
                and not re.search(rf"\b{declaration.name}(_set_up)?\b", error)
                for error in map("".join, errors)
            )
        return _including(unit, INCLUDES) if self._has_own_types.get(unit.source) else whole

    def _check_types(self, recipe: Recipe) -> None:
        """Refuses a stage that defines the types itself, and differs from the declaration."""
        if self._has_own_types.get((unit := recipe.units[0]).source):
            text = headers.after_a_stage(self.definition, *self._dialect(unit))
            words = [*unit.words, "-include", str(unit.source)]
            if complaints := _complaints(
                Unit(words, headers.written("after.h", text), unit.language)
            ):
                raise toolchain.CompileError(unit.source, complaints)

    def _unit(self, source: Path, words: Sequence[str]) -> Unit:
        language = languages.of(source)
        more = _ASSEMBLY_FLAGS if languages.is_assembly(language) else ()
        return Unit(
            [*self.cc.split(), *flags.for_language(words, language), *more], source, language
        )

    def _linking(
        self, words: Sequence[str], files: Sequence[Path], folders: Sequence[Path]
    ) -> tuple[list[str], list[Path]]:
        """What follows a stage's code, and the user's files in that. Libraries are also looked for
        in the `folders`."""
        link = [word for word in words if flags.is_for_the_linker(word)]
        folders = [*(Path(word[2:]).resolve() for word in link if word.startswith("-L")), *folders]
        names = [word[2:] for word in link if word.startswith("-l")]
        own = (_library_in(folders, name) for name in names)
        prebuilt = [*files, *filter(None, own)]
        if not (names or prebuilt):
            return [*link, "-lm"], []
        # The stage's functions may be in one of them, with nothing that refers to them.
        set_up = self.definition.set_up
        functions = [self.definition.declaration.name, *([set_up.name] if set_up else [])]
        wanted = [f"-Wl,-u,{'_' if _IS_MAC else ''}{function}" for function in functions]
        kept = [*([] if _IS_MAC else ["-Wl,--no-as-needed"]), *wanted]
        places = [
            word
            for folder in dict.fromkeys(str(file.parent) for file in prebuilt)
            for word in (f"-L{folder}", "-Xlinker", "-rpath", "-Xlinker", folder)
        ]
        return [*kept, *map(str, files), *places, *link, "-lm"], prebuilt

    def recipe(self, stage: Stage, old_tree: OldTree | None) -> Recipe:
        """How to build a stage, which may be from a git revision's tree. What git did not have
        there, such as a library, is today's."""
        source, home = stage.source, self.definition.path.parent.resolve()
        assert source
        if stage.flags is None:
            return Recipe([], [], [source])
        fields, folder = (
            Fields.of(source),
            old_tree.today(source.parent) if old_tree else source.parent,
        )
        words = [*_FLAGS, *self.flags, *(f"-m{each}" for each in fields.needs if each != "neon")]
        words += flags.from_folder(fields.flags, folder)
        words += [f"-I{each}" for each in (source.parent, *([home] if stage.is_own else []))]
        words += [f"-l{name}" for name in (*fields.libraries, *self.definition.libraries)]
        files = fields.sources
        if old_tree:
            words = old_tree.flags(words, source)
            files = [file if file.exists() else old_tree.today(file) for file in files]
        prebuilt = list(filter(languages.is_prebuilt, files))
        units = [self._unit(file, words) for file in (source, *files) if file not in prebuilt]
        link, prebuilt = self._linking(words, prebuilt, [source.parent, folder, home])
        if any(unit.language == languages.CPP for unit in units):
            link.append("-lc++" if _IS_MAC or "-stdlib=libc++" in words else "-lstdc++")
        # As in a program, a helper that is named like one of libc's functions is the one called.
        link += [] if _IS_MAC else ["-Wl,-Bsymbolic"]
        return Recipe([self._declared(units[0]), *units[1:]], link, prebuilt)

    def library(self, name: str, recipe: Recipe) -> Path:
        """A stage's shared object, which is built unless another build has made it."""
        if not recipe.units:
            return recipe.prebuilt[0]
        files = [*(unit.source for unit in recipe.units), *recipe.prebuilt]
        if missing := next((file for file in files if not file.is_file()), None):
            raise BuildError(files[0], f"lacks its source {missing}", "make it, or fix `Sources:`")
        recipes.build(recipe, library := scratch_folder() / f"{name}.so")
        self._check_types(recipe)
        return library
