"""A folder's stages, compiled."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...building import languages, recipes, revisions, toolchain
from ...explaining.drivers import compile_driver
from ...family import (
    BuildError,
    Family,
    Job,
    Ladder,
    Recipe,
    Recording,
    Session,
    Sides,
    Stage,
    Way,
)
from ...measuring import cores, machine
from ...workers.threads import on_all_cores
from . import symbols
from .calling import Kernel
from .compiling import Compiler
from .definition import Definition
from .fields import stage_name
from .files import stage_files
from .jobs import KernelRecording
from .observing import CountingSession, driver_arguments
from .peers import PeerSession
from .session import KernelSession

#: The keys of the timing loop and of the driver among the libraries, which no stage's name can be.
_LOOP, _DRIVER = "(loop)", "(driver)"


@dataclass(frozen=True, eq=False)
class FolderLadder(Ladder):
    """A folder's stages, built one way. Each is compiled when it is first needed."""

    family: Family
    definition: Definition
    cc: str
    cflags: str
    stages: Mapping[str, Stage]
    compiler: Compiler
    preloads: Mapping[str, str] = field(default_factory=dict)
    #: Where each stage is from, if that is a git revision.
    old_trees: Mapping[str, revisions.OldTree] = field(default_factory=dict)
    #: The shared objects that `provide` has made so far, by stage, and that of the timing loop.
    libraries: dict[str, Path] = field(default_factory=dict)
    errors: dict[str, BuildError] = field(default_factory=dict)
    traits: dict[str, symbols.Traits] = field(default_factory=dict)

    def provide(self, ways: Iterable[Way], counting: bool = False) -> None:
        """Compiles the stages that are still missing, and the timing loop. Counting needs the
        driver too."""
        for error in self.build_errors([way.variant for way in ways]).values():
            raise error
        if counting and _DRIVER not in self.libraries:
            source, header = Path(__file__).with_name("driver.c"), self.compiler.calling_header
            self.libraries[_DRIVER] = compile_driver(self.cc, source, (header.parent,))

    def build_errors(self, names: Collection[str]) -> Mapping[str, BuildError]:
        """Compiles each stage only once, whether it builds or not."""

        def attempt(name: str) -> None:
            try:
                self.libraries[name] = self._compiled(name)
            except BuildError as error:
                self.errors[name] = error

        wanted = [_LOOP, *(name for name in dict.fromkeys(names) if not self.stages[name].is_peer)]
        if missing := [name for name in wanted if name not in self.libraries | self.errors]:
            if _LOOP in missing:
                self.compiler.check_declaration()
            on_all_cores(attempt, missing)
        if _LOOP in self.errors:
            raise self.errors[_LOOP]
        return {name: self.errors[name] for name in wanted if name in self.errors}

    def _compiled(self, name: str) -> Path:
        if name == _LOOP:
            return self.compiler.timing_loop()
        recipe, declaration = self.recipe(name), self.definition.declaration
        library = self.compiler.library(name, recipe)
        if self.preloads:  # only a worker can load a sanitized library
            self._warn_of_the_unsanitized(name, recipe)
        elif error := symbols.load_error(library, declaration.name):
            raise BuildError(
                self._source(name),
                f"cannot be loaded ({error})",
                f"it has to define `{declaration.text}` as a C function, and to name in `Sources:` "
                "or `Libraries:` what that calls",
            )
        self.traits[name] = traits = symbols.Traits.of(library, recipe, declaration.name)
        set_up = self.definition.set_up
        if traits.set_ups and not (set_up and set_up.name in traits.set_ups):
            fix = f"make it the C function {set_up.name}" if set_up else "a set-up needs FIXED"
            self.definition.warn(
                f"the harness does not call {traits.set_ups[0]}; {fix}", about=self._source(name)
            )
        return library

    def _warn_of_the_unsanitized(self, name: str, recipe: Recipe) -> None:
        assembly = (u.source.name for u in recipe.units if languages.is_assembly(u.language))
        if names := ", ".join([*assembly, *symbols.built_elsewhere(recipe)]):
            self.definition.warn(
                f"--sanitize cannot see into {names}; only the arguments are guarded there",
                about=self._source(name),
            )

    def _unbuilt(self, **changes: Any) -> FolderLadder:
        """A copy with other settings, and nothing compiled yet."""
        return replace(self, libraries={}, errors={}, traits={}, **changes)

    def _source(self, name: str) -> Path:
        source = self.stages[name].source
        assert source
        return source

    @property
    def environment(self) -> Mapping[str, str]:
        """A sanitizer's variables, and no cache of freed blocks in malloc, which would hide a
        leak."""
        return {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0", **self.preloads}

    def caveat(self, name: str, job: Job, varies_threads: bool = False) -> str:
        """Notes on code that this build did not compile, and on threads that had one core."""
        if self.stages[name].is_peer:
            return f"{name} is a peer, and its BLAS keeps to one thread." if job.is_threaded else ""
        notes = []
        if names := ", ".join(symbols.built_elsewhere(self.recipe(name))):
            notes.append(f"{name} runs {names}, which was built elsewhere, with its own flags.")
        if self.traits[name].starts_threads and not (job.is_threaded or varies_threads):
            notes.append(
                f"{name} can use threads, and had one thread on one core; "
                "--threads N gives it more."
            )
        return " ".join(notes)

    def _kernel(self, library: Path | None) -> Kernel:
        self.provide([])
        return Kernel(self.definition, self.libraries[_LOOP], library)

    def preload(self) -> None:
        """Reads the sizes of the caches, which every session needs."""
        machine.caches()

    def load(self, way: Way) -> Any:
        """The stage as a Kernel."""
        return self._kernel(self.library(way.variant))

    def open(self, name: str, recording: Recording, counting: bool) -> Session:
        """A session of a stage or a peer."""
        assert isinstance(recording, KernelRecording)
        os.environ.update(cores.thread_settings(recording.job.cores))  # read as libraries load
        if counting:
            return CountingSession(self, name, recording)
        if recording.job.is_threaded:  # or a thread that wakes may share its waker's core
            os.environ.setdefault("OMP_PROC_BIND", "true")
        empty = self._kernel(None)
        if self.stages[name].is_peer:
            return PeerSession(name, empty, recording)
        kernel = self.load(Way(name))
        return KernelSession(kernel, empty, recording, self.traits[name].keeps_state)

    def driver(self, name: str, recording: Recording) -> list[str]:
        """The command that runs one call under observation. driver.c explains its arguments."""
        assert isinstance(recording, KernelRecording)
        self.provide([Way(name)], counting=True)
        set_up = self.definition.set_up
        functions = self.definition.declaration.name, set_up.name if set_up else ""
        words = [
            self.libraries[_DRIVER],
            self.library(name),
            *functions,
            *driver_arguments(recording),
        ]
        return list(map(str, words))

    def library(self, name: str) -> Path:
        """The stage's shared object, in a scratch folder."""
        self.provide([Way(name)])
        return self.libraries[name]

    def recipe(self, name: str, counting: bool = False) -> Recipe:
        """The build's flags, and those that the stage's fields ask for."""
        return self.compiler.recipe(self.stages[name], self.old_trees.get(name))

    def replaced(self, name: str, library: Path, counting: Path | None = None) -> Ladder:
        """A copy with another shared object for one stage. Stages inherit nothing, so no other
        changes."""
        self.provide([Way(name)])  # to know its symbols
        return replace(self, libraries={**self.libraries, name: library})

    def sanitized(self) -> Ladder:
        """A copy that is built with ASan and UBSan. Only a worker can load it."""
        flags, environment = toolchain.sanitizer_setup(self.cc)
        if any(s.source and languages.of(s.source) == languages.CPP for s in self.stages.values()):
            environment["LD_PRELOAD"] += " libstdc++.so.6"  # or ASan cannot follow an exception
        compiler = replace(self.compiler, flags=(*self.compiler.flags, *flags.split()))
        return self._unbuilt(
            cflags=f"{self.cflags} {flags}", compiler=compiler, preloads=environment
        )

    def _shared_files(self, name: str) -> list[Path]:
        """The files of today that a stage from a git revision reads."""
        tree, recipe = self.old_trees[name], self.recipe(name)
        files = [file for unit in recipe.units for file in tree.shared_headers(unit)]
        files += [file for file in recipe.prebuilt if not file.is_relative_to(tree.folder)]
        return list(dict.fromkeys(files))

    def at_revision(self, revision: str, names: Sequence[str], is_apart: bool = False) -> Sides:
        """Pairs the stages with their old files and headers, both under today's Python file."""
        folder = self.definition.path.parent
        home = revisions.OldTree.of(revision, folder)
        files = stage_files(self.definition, home.old(folder)).by_name
        vanished = {name: file for name, file in files.items() if name not in self.stages}
        today = {n: self._source(n) for n, stage in self.stages.items() if not stage.is_peer}
        added = {n: file for n, file in today.items() if not (n in files or self.stages[n].is_own)}
        renamed = revisions.renamings(vanished, added)
        trees, stages = {}, {}
        for name in (name for name in names if name in today):
            tree, old = home, files.get(renamed.get(name, name))
            # It may be a link, or from --variant-file.
            if (today[name].parent, stage_name(today[name])) != (folder.resolve(), name):
                tree = revisions.OldTree.of(revision, today[name].parent)
                old = tree.old(today[name])
            if old and old.exists():
                flags = None if languages.is_shared_library(old) else self.stages[name].flags or ""
                trees[name], stages[name] = (
                    tree,
                    replace(self.stages[name], source=old, flags=flags),
                )
        before = self._unbuilt(stages=stages, old_trees=trees)
        shared = {name: before._shared_files(name) for name in trees}
        gone = [name for name in vanished if name not in renamed.values()]
        before.provide(map(Way, stages))
        return Sides(before, self, gone, renamed, shared)

    def sources(self, name: str) -> list[Path]:
        """The Python files, and the stage's sources, headers and libraries."""
        recipe = self.recipe(name)
        return [*self.definition.files, *recipes.source_files(recipe), *recipe.prebuilt]

    def source_hash(self, name: str) -> str:
        """A hash of the stage's sources."""
        return toolchain.digest_of_files(self.sources(name))

    def program_hash(self, name: str) -> str:
        """A hash of the stage's shared object, and of the user's libraries that it loads."""
        return toolchain.digest_of_files([self.library(name), *self.recipe(name).prebuilt])
