"""A folder's C files, compiled."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from quilting import InputError

from ...building import revisions, toolchain
from ...explaining.drivers import compile_driver
from ...family import Family, Job, Ladder, Recipe, Recording, Session, Sides, Stage, Way
from ...measuring import machine
from ...workers.scratch import scratch_folder
from ...workers.threads import on_all_cores
from . import calling
from .calling import Kernel
from .declaration import Declaration
from .definition import Definition
from .jobs import KernelRecording
from .peers import PeerSession
from .session import KernelSession
from .stages import needs_of, stage_files

_CALLS = Path(__file__).with_name("calls.c")
# A helper that is not static may be inlined all the same, as it would be in a program.
_FLAGS = ("-std=gnu11", "-Wall", "-Wextra", "-fPIC", "-fno-semantic-interposition")


#: In a table of symbols: variables beyond those of every library, and calls that start threads.
_STATIC_MEMORY = re.compile(
    r"\.t?(bss|data)\t0*[1-9a-f]\w* +(\.hidden )?(?! |__|completed|\.hidden)"
)
_THREADS = re.compile(r"\*UND\*.* (GOMP_parallel|__kmpc_fork|pthread_create|thrd_create)")


def _symbols(library: Path) -> str:
    return (
        toolchain.output_of(["objdump", "-t", library]).stdout
        if toolchain.is_installed("objdump")
        else ""
    )


@functools.cache
def _headers_and_loop(cc: str, declaration: Declaration) -> Path:
    """A folder with the headers that are written from a declaration, and calls.c built on them."""
    headers = scratch_folder()
    (headers / "DECLARATION.h").write_text(declaration.prototype())
    (headers / "kernel.h").write_text(declaration.calling_header())
    words = [*cc.split(), "-O2", "-w", "-fPIC", f"-I{headers}"]
    toolchain.compile_stage(words, _CALLS, [], headers / "calls.so")
    return headers


@dataclass(frozen=True, eq=False)
class FolderLadder(Ladder):
    """A folder's stages, built one way. `headers` is a folder with what is written from the
    declaration, and the timing loop."""

    family: Family
    definition: Definition
    cc: str
    cflags: str
    stages: Mapping[str, Stage]
    headers: Path
    libraries: Mapping[str, Path] = field(default_factory=dict)
    stateful: frozenset[str] = frozenset()
    threaded: frozenset[str] = frozenset()
    preloads: Mapping[str, str] = field(default_factory=dict)
    #: Where each stage is from, if that is a git revision.
    old_trees: Mapping[str, revisions.OldTree] = field(default_factory=dict)

    @classmethod
    def build(
        cls,
        family: Family,
        definition: Definition,
        cc: str,
        cflags: str,
        stages: Mapping[str, Stage],
    ) -> FolderLadder:
        """Compile the loop and every stage that can run here."""
        headers = _headers_and_loop(cc, definition.declaration)
        ladder = cls(family, definition, cc, cflags, stages, headers)._compiled()
        for name in ladder.libraries:
            try:
                ladder.load(Way(name))
            except OSError as error:
                raise InputError(
                    f"{stages[name].source} cannot be loaded ({error}); it has to define "
                    f"`{definition.declaration.text}`, and all that this calls"
                ) from None
        return ladder

    def _compiled(self) -> FolderLadder:
        folder = scratch_folder()

        def compile_one(name: str) -> Path:
            words, link = self.recipe(name)
            toolchain.compile_stage(words, self._source(name), link, folder / f"{name}.so")
            return folder / f"{name}.so"

        names = [name for name, s in self.stages.items() if not (s.is_peer or s.obstacle)]
        libraries = dict(zip(names, on_all_cores(compile_one, names), strict=True))
        symbols = {name: _symbols(library) for name, library in libraries.items()}
        stateful = frozenset(name for name in names if _STATIC_MEMORY.search(symbols[name]))
        threaded = frozenset(name for name in names if _THREADS.search(symbols[name]))
        return replace(self, libraries=libraries, stateful=stateful, threaded=threaded)

    def _source(self, name: str) -> Path:
        source = self.stages[name].source
        assert source
        return source

    @property
    def environment(self) -> Mapping[str, str]:
        """A sanitizer's variables, and no cache of freed blocks in malloc, which would hide a
        leak."""
        return {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0", **self.preloads}

    def caveat(self, name: str, job: Job) -> str:
        """A note if the stage starts threads, and the job has one core for them all."""
        if name not in self.threaded or job.is_threaded:
            return ""
        return f"{name} can use threads, and had one thread on one core; --threads N gives it more."

    def _kernel(self, library: Path | None) -> Kernel:
        return Kernel(self.definition, self.headers / "calls.so", library)

    def load(self, way: Way) -> Any:
        """The stage as a Kernel."""
        return self._kernel(self.libraries[way.variant])

    def open(self, name: str, recording: Recording, counting: bool) -> Session:
        """A session of a stage or a peer. Jobs know their counts, so none is ever for counting."""
        assert isinstance(recording, KernelRecording)
        # OpenMP reads these as it loads. Its idle threads must not spin into another's turn.
        os.environ.update(OMP_NUM_THREADS=str(recording.job.threads), KMP_BLOCKTIME="1")
        empty = self._kernel(None)
        if self.stages[name].is_peer:
            return PeerSession(name, empty, recording)
        return KernelSession(self.load(Way(name)), empty, recording, name in self.stateful)

    def driver(self, name: str, recording: Recording) -> list[str]:
        """The command that runs one call under observation. driver.c explains its arguments."""
        assert isinstance(recording, KernelRecording)
        pool, path, lengths = recording.pool, scratch_folder() / "slots", []
        before, after = (calling.blank_slots(self.definition, pool[i]) for i in (1 % pool.size, 0))
        with path.open("wb") as file:
            for slot in before:
                is_renewed = recording.job.is_fresh or (
                    slot in pool.inputs and slot in pool.outputs
                )
                file.write(before[slot].tobytes("A"))
                file.write(after[slot].tobytes("A") if is_renewed else b"")
                lengths += [before[slot].nbytes, after[slot].nbytes if is_renewed else -1]
        largest = max(cache.size for cache in machine.caches().values())
        flood = 2 * largest if recording.job.is_cold else 0
        program = compile_driver(self.cc, _CALLS.with_name("driver.c"), (self.headers,))
        kernel = self.definition.declaration.name
        return list(map(str, [program, self.libraries[name], kernel, path, flood, *lengths]))

    def library(self, name: str) -> Path:
        """The stage's shared object, in a scratch folder."""
        return self.libraries[name]

    def recipe(self, name: str, counting: bool = False) -> Recipe:
        """The build's flags, and those of the features that the stage needs."""
        needs = [f"-m{feature}" for feature in needs_of(self._source(name)) if feature != "neon"]
        headers = [
            "-include",
            str(self.headers / "DECLARATION.h"),
            f"-I{self._source(name).parent}",
        ]
        if self.stages[name].is_own:
            headers.append(f"-I{self.definition.path.parent.resolve()}")
        flags = [*_FLAGS, *self.cflags.split(), *needs, *headers]
        if name in self.old_trees:
            flags = self.old_trees[name].flags(flags, self._source(name))
        return Recipe([*self.cc.split(), *flags], ["-lm"])

    def replaced(self, name: str, library: Path, counting: Path | None = None) -> Ladder:
        """A copy with another shared object for one stage. Stages inherit nothing, so no other
        changes."""
        return replace(self, libraries={**self.libraries, name: library})

    def sanitized(self) -> Ladder:
        """A copy that is built with ASan and UBSan. Only a worker can load it."""
        flags, environment = toolchain.sanitizer_setup(self.cc)
        return replace(self, cflags=f"{self.cflags} {flags}", preloads=environment)._compiled()

    def at_revision(self, revision: str, names: Sequence[str]) -> Sides:
        """Pairs the stages with their old C files and headers, both under today's Python file."""
        folder = self.definition.path.parent
        home = revisions.OldTree.of(revision, folder)
        files = {file.stem: file for file in stage_files(home.old(folder))}
        vanished = {name: file for name, file in files.items() if name not in self.stages}
        today = {n: self._source(n) for n, stage in self.stages.items() if not stage.is_peer}
        added = {n: file for n, file in today.items() if not (n in files or self.stages[n].is_own)}
        renamed = revisions.renamings(vanished, added)
        trees, stages = {}, {}
        for name in (name for name in names if name in today):
            tree, old = home, files.get(renamed.get(name, name))
            if today[name] != folder.resolve() / f"{name}.c":  # a link, or from --variant-file
                tree = revisions.OldTree.of(revision, today[name].parent)
                old = tree.old(today[name])
            if old and old.exists():
                trees[name], stages[name] = tree, replace(self.stages[name], source=old)
        before = replace(self, stages=stages, old_trees=trees)
        shared = {
            n: trees[n].shared_headers(before.recipe(n).compile, before._source(n)) for n in trees
        }
        gone = [name for name in vanished if name not in renamed.values()]
        return Sides(before._compiled(), self, gone, renamed, shared)

    def source_hash(self, name: str) -> str:
        """A hash of the Python file, the stage's C file and its headers."""
        files = toolchain.included_files(self.recipe(name).compile, self._source(name))
        return toolchain.digest_of_files([self.definition.path, *files])

    def program_hash(self, name: str) -> str:
        """A hash of the stage's shared object."""
        return toolchain.digest_of_files([self.libraries[name]])
