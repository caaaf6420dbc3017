"""The stages of one of the library's families, in a build of the Makefile's."""

from __future__ import annotations

import collections
import functools
import itertools
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import quilting
from quilting import InputError
from quilting._workbench import AVX2, IS_INSTALLED, LEVELS, SOURCE_TREE, Replay
from quilting.system.files import make_folder

from ...building import recipes, revisions, toolchain
from ...building.stage_tree import ancestry
from ...explaining.drivers import UnobservableError, compile_driver
from ...family import Family, Ladder, Recipe, Recording, Session, Sides, Stage, Way
from ...workers import float_mode
from ...workers.scratch import scratch_folder
from . import making
from .builds import Toolkit
from .jobs import BuiltinRecording
from .making import Maker
from .session import StageSession

_THIS_LIBRARY = Path(quilting.__file__).parent.parent


@functools.cache
def _library_hash(tree: Path) -> str:
    return toolchain.digest_of_files(sorted((tree / "quilting").rglob("*.py")))


@dataclass(frozen=True, eq=False)
class BuiltinLadder(Ladder):
    """One family's part of a toolkit."""

    family: Family
    toolkit: Toolkit
    cc: str
    cflags: str
    stages: Mapping[str, Stage]
    #: The build whose core goes with this harness, if the toolkit is of another revision.
    home: Toolkit
    #: The tree whose Python library has to run it, where revisions differ in more than stages.
    python_tree: Path | None = None
    preloads: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, family: Family, toolkit: Toolkit, peers: Sequence[Stage]) -> BuiltinLadder:
        """A family's ladder, from the declarations of the toolkit's stages."""
        toolkit.open()  # refuses flags that this processor cannot run
        build = toolkit.catalogue()
        stages = [
            Stage(
                *(stage.name, stage.parent, stage.summary, stage.citation),
                source=toolkit.source(stage.name),
                obstacle=stage.obstacle,
                has_fixed_work=stage.has_fixed_work,
                uses_floats=stage.uses_floats,
                is_own=stage.name in toolkit.own,
            )
            for stage in map(build.stage, build.names)
            if stage.family == family.name
        ]
        float_mode.reset()
        left_out = [
            Stage(name, source=toolkit.source(name), obstacle="is for x86 processors only")
            for name in build.left_out
            if toolkit.source(name).parent.name == family.name
        ]
        by_name = {stage.name: stage for stage in (*peers, *stages, *left_out)}
        settings = toolkit.settings
        return cls(family, toolkit, settings["cc"], settings["cflags"], by_name, toolkit)

    @property
    def level(self) -> str:
        """The instruction set that the engine uses."""
        return self.toolkit.level or self.home.open().level

    @property
    def environment(self) -> Mapping[str, str]:
        """A sanitizer's variables, if the build has one."""
        return self.preloads

    @property
    def runs_pieces(self) -> bool:
        """False if another revision's library runs the stages, since that may have no tapes."""
        return self.python_tree is None

    def ways(self, name: str) -> list[Way]:
        """Each instruction set that it has code for, emulated where this processor lacks it."""
        build, stage = self.toolkit.catalogue(), self.stages[name]
        can_emulate = name in self.toolkit.names("emulated") and build.cpu == AVX2
        if stage.obstacle and can_emulate:
            return [Way(name, is_emulated=True)]
        if stage.obstacle:
            could_emulate = build.cpu == AVX2 and not stage.is_own
            advice = "; SIMDe (libsimde-dev) can emulate it" if could_emulate else ""
            return [Way(name, obstacle=stage.obstacle + advice)]
        if not build.stage(name).is_general:
            return [Way(name)]
        # Levels that come to the same on this processor are tried once, under the first's name.
        levels = {allowed & build.cpu: level for level, allowed in reversed(LEVELS.items())}
        native = [Way(name, levels[features]) for features in sorted(levels)]
        return native + ([Way(name, "avx512", is_emulated=True)] if can_emulate else [])

    def provide(self, ways: Iterable[Way], counting: bool = False) -> None:
        """Compile the stages, and their ancestors, from which they may inherit."""
        wanted: dict[str, set[str]] = collections.defaultdict(set)
        for way in ways:
            kin = ancestry(self, way.variant)
            wanted["count" if counting else "timed"].update(kin[way.is_emulated :])
            if way.is_emulated:
                wanted["emulated"].add(way.variant)
        for flavour, names in wanted.items():
            self.toolkit.provide(flavour, sorted(names & {*self.toolkit.names(flavour)}))

    def preload(self) -> None:
        """Loads the C declarations and the library's modules, which are slow to load."""
        self.home.open()
        if not self.python_tree:
            for task in ("synthesize", "synthesize_pixels"):
                getattr(quilting, task)

    def load(self, way: Way) -> Any:
        """The stage as the quilting library has it."""
        toolkit = replace(self.toolkit, level=way.level or self.toolkit.level)
        return toolkit.open("emulated" if way.is_emulated else "timed").stage(way.variant)

    def open(self, name: str, recording: Recording, counting: bool) -> Session:
        """A session of a stage or of a peer."""
        assert isinstance(recording, BuiltinRecording)
        if self.stages[name].is_peer:
            return recording.job.open_peer(name, recording)
        return StageSession(self.toolkit, name, recording, counting, self.python_tree)

    def witness(self, name: str) -> Any:
        """The library's stage that records jobs."""
        return self.home.catalogue().stage(name)

    def library(self, name: str) -> Path:
        """The stage's own shared object. What it inherits is in its ancestors' files."""
        self.provide([Way(name)])
        return self.toolkit.folder / "timed" / f"{name}.so"

    def _libraries(self, name: str) -> list[Path]:
        return [self.library(kin) for kin in ancestry(self, name)]

    def driver(self, name: str, recording: Recording) -> list[str]:
        """The command that replays the typical piece. driver.c explains its arguments."""
        assert isinstance(recording, BuiltinRecording)
        if recording.job.is_threaded:
            raise UnobservableError("the job has several threads, and a tape is replayed on one")
        tape = scratch_folder() / "tape"
        tape.write_bytes(bytes(Replay(self.witness(recording.job.witness), recording.tapes[0])))
        pieces = [number for _, first, count in recording.typical for number in (first, count)]
        core = self.home.folder / "timed" / "libcore.so"
        # A stage that inherits nothing runs without its ancestors, which may be left out.
        libraries = filter(Path.exists, self._libraries(name))
        program = compile_driver(
            self.cc, Path(__file__).with_name("driver.c"), (SOURCE_TREE / "csrc",)
        )
        return list(map(str, [program, core, tape, *libraries, "--", *pieces]))

    def recipe(self, name: str, counting: bool = False) -> Recipe:
        """How the Makefile builds the stage."""
        return self.toolkit.recipe(self.toolkit.source(name), counting)

    def replaced(self, name: str, library: Path, counting: Path | None = None) -> Ladder:
        """A copy with other shared objects for one stage, in a folder of links."""
        libraries = {"timed": {name: library}} | ({"count": {name: counting}} if counting else {})
        return replace(self, toolkit=self.toolkit.overlaid(libraries))

    def sanitized(self) -> Ladder:
        """A copy that is built with ASan and UBSan. It cannot be loaded into this process, so its
        stages are described as before."""
        flags, environment = toolchain.sanitizer_setup(self.cc)
        maker = Maker.of(self.cc, flags, without="count")
        toolkit = Toolkit.on_demand(maker, level=self.toolkit.level)
        return replace(self, toolkit=toolkit.with_stages(self.toolkit.own), preloads=environment)

    def _built_at(self, revision: str) -> Toolkit:
        commit = revisions.Commit.find(revision, SOURCE_TREE)
        tree = SOURCE_TREE / "build" / "revisions" / commit.name
        if not tree.exists():
            make_folder(tree.parent)
            unpacked = Path(tempfile.mkdtemp(dir=tree.parent))
            commit.export(unpacked, ["Makefile", "csrc", "variants", "quilting"])
            if (unpacked / "variants").exists() and not tree.exists():
                unpacked.rename(tree)
            shutil.rmtree(unpacked, ignore_errors=True)
        if not tree.exists():
            raise InputError(f"{revision} has no stages to build; name a later revision")
        maker = Maker.of(self.cc, self.cflags, tree, without="count emulated")
        return Toolkit.on_demand(maker, tree, self.toolkit.level)

    def at_revision(self, revision: str, names: Sequence[str], is_apart: bool = False) -> Sides:
        """Pairs the stages with their older selves. The user's own files come from the repository
        that they are in."""
        ours = None if IS_INSTALLED else revisions.repository_of(SOURCE_TREE)
        kin = {each for name in names for each in ancestry(self, name)}
        own, trees, needs_ours = {}, {}, any(name not in self.toolkit.own for name in names)
        for name, file in self.toolkit.own.items():
            if name in kin:
                tree = revisions.OldTree.of(revision, file.parent)
                own[name], trees[tree.old(file)] = tree.old(file), tree
                needs_ours |= tree.repository == ours
        if needs_ours and ours != SOURCE_TREE:
            raise InputError(
                "the revisions of our stages are in a clone of quiltbench; run this in one, or "
                "name only your own with --variant-file"
            )
        old = self._built_at(revision) if needs_ours else self.toolkit
        built = {*old.names()} - own.keys()
        own = {name: file for name, file in own.items() if file.exists()}
        old = replace(old, old_trees=trees, complete=None)
        shared = {name: old.shared_headers(file) for name, file in own.items()}
        family = self.family.name
        vanished = [
            n for n in sorted(built - self.stages.keys()) if old.source(n).parent.name == family
        ]
        old = old.with_stages(own)
        stages = {
            name: replace(stage, source=old.source(name))
            for name, stage in self.stages.items()
            if name in own or name in built
        }
        before = replace(self, toolkit=old, stages=stages)
        before._provide_as_declared(kin & stages.keys())
        self.provide(map(Way, [] if is_apart else names))
        if before._shared_hash() == self._shared_hash() and not (is_apart and needs_ours):
            return Sides(before, self, vanished, shared_headers=shared)
        after = replace(self, python_tree=_THIS_LIBRARY)
        return Sides(replace(before, python_tree=old.tree), after, vanished, shared_headers=shared)

    def _provide_as_declared(self, names: set[str]) -> None:
        """Compile these stages and the ancestors that they name, which may not be today's."""
        toolkit, build, done = self.toolkit, self.home.open(), set[str]()
        while wanted := names & {*toolkit.names()} - done:
            toolkit.provide("timed", wanted)
            done |= wanted
            libraries = (toolkit.folder / "timed" / f"{name}.so" for name in wanted)
            names = {build.text(build.declaration(library).parent) for library in libraries}

    def _shared_hash(self) -> str:
        tree = _THIS_LIBRARY if self.toolkit.tree == SOURCE_TREE else self.toolkit.tree
        core = self.toolkit.folder / "timed" / "libcore.so"
        return toolchain.digest_of_files([core]) + _library_hash(tree)

    def sources(self, name: str) -> list[Path]:
        """The C files and headers of the stage and its ancestors, and all that stages share."""
        tree, kin = self.toolkit.tree, map(self.toolkit.source, ancestry(self, name))
        own = (recipes.source_files(self.toolkit.recipe(file)) for file in kin)
        shared = [tree / "Makefile", *tree.glob("csrc/**/*.[ch]"), *tree.glob("quilting/**/*.py")]
        return [*itertools.chain(*own), *shared]

    def source_hash(self, name: str) -> str:
        """A hash of all our C code, and then one of the user's files."""
        own = [self.toolkit.own[kin] for kin in ancestry(self, name) if kin in self.toolkit.own]
        files = [f for s in own for f in recipes.source_files(self.toolkit.recipe(s))]
        hashes = [making.source_hash(self.toolkit.tree), toolchain.digest_of_files(files)]
        return "+".join(hashes[: 1 + bool(own)])

    def program_hash(self, name: str) -> str:
        """A hash of the stage, its ancestors, the core and the Python library."""
        stages = toolchain.digest_of_files(filter(Path.exists, self._libraries(name)))
        return toolchain.digest([stages.encode(), self._shared_hash().encode()])
