"""Gets a build of the Makefile's: up to date, and with the user's own stages in it."""

from __future__ import annotations

import contextlib
import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from quilting import InputError, SetupError
from quilting._workbench import (
    IS_INSTALLED,
    SOURCE_TREE,
    Build,
    default_folder,
    open_build,
    read_fields,
)

from ...building import recipes, toolchain
from ...building.revisions import OldTree
from ...building.stage_tree import check_ancestry
from ...family import Recipe, Request, Unit
from ...workers.scratch import scratch_folder
from .making import CORE, Maker, stored_settings

_NOT_BUILT = "the variants are not built; run `make variants`"
#: Making it makes all of the engine's objects.
_ENGINE_STAGE = "fft"
#: The libraries of each folder, with their times, when this process first opened it.
_first_stamps: dict[Path, list[tuple[str, int]]] = {}


@dataclass(frozen=True)
class Toolkit:
    """A folder of built stages, the tree that they come from, and the user's own C files."""

    folder: Path
    tree: Path = SOURCE_TREE
    level: str | None = None
    own: Mapping[str, Path] = field(default_factory=dict)
    #: The tree of each of the user's files that is from a git revision.
    old_trees: Mapping[Path, OldTree] = field(default_factory=dict)
    #: Compiles its libraries as they are needed. None if they are all there.
    maker: Maker | None = None
    #: A build with every stage, to read their declarations from, if this one may lack some.
    complete: Toolkit | None = None

    @classmethod
    def on_demand(cls, maker: Maker, tree: Path = SOURCE_TREE, level: str | None = None) -> Toolkit:
        """A toolkit that has only the core, until `provide` adds stages."""
        maker.make("timed", [])
        return cls(maker.folder, tree, level, maker=maker)

    def names(self, flavour: str = "timed") -> list[str]:
        """The stages that it has or can make."""
        return read_fields(self.folder / "contents.txt").get(flavour, "").split()

    def provide(self, flavour: str, names: Collection[str]) -> None:
        """Compile those libraries of these stages that are missing or stale."""
        if self.maker:
            self.maker.make(flavour, [name for name in names if name not in self.own])
        for name in self.own.keys() & names:
            if not (link := self.folder / flavour / f"{name}.so").exists():
                self._compile(self.own[name], flavour == "count", link.resolve())

    def catalogue(self) -> Build:
        """A loaded build in which every stage can be looked up."""
        return (self.complete or self).open()

    def open(self, flavour: str = "timed") -> Build:
        """Loads one flavour of the build into this process."""
        return open_build(self.folder, flavour, self.level)

    @property
    def settings(self) -> dict[str, str]:
        """The compiler and flags that made it."""
        return read_fields(self.folder / "settings.txt")

    def source(self, name: str) -> Path:
        """A stage's C file."""
        files = self.tree.glob(f"variants/*/{name}.c")
        return self.own.get(name) or next(files, self.tree / "variants" / f"{name}.c")

    def recipe(self, source: Path, counting: bool = False) -> Recipe:
        """How the Makefile would build this file."""
        settings, text = self.settings, source.read_text("utf-8", "replace")
        toolchain.require(settings["cc"])
        needs = re.findall(r"needs *= *(QB_AVX2|QB_AVX512)", text)
        words = shlex.split(" ".join(settings[k] for k in ("cc", "base flags", "cflags", *needs)))
        words.remove("-Icsrc")
        if source in self.old_trees:
            words[1:] = self.old_trees[source].flags(words[1:], source)
        words += [f"-I{f}" for f in (self.tree / "csrc", *sorted(self.tree.glob("variants/*/")))]
        flavour, objects = "count" if counting else "timed", []
        if 'include "engine/' in text:
            self.provide(flavour, [_ENGINE_STAGE])
            objects = sorted((self.folder / flavour / "engine").glob("*.o"))
        if counting:
            words += ["-DQB_COUNTING", "-w"]
        return Recipe([Unit(words, source)], [*map(str, objects), "-lm"])

    def shared_headers(self, source: Path) -> list[Path]:
        """The user's headers of today that a file from a git revision reads."""
        files = self.old_trees[source].shared_headers(self.recipe(source).units[0])
        ours = (self.tree / "csrc", self.tree / "variants")
        return [file for file in files if not any(map(file.is_relative_to, ours))]

    def overlaid(self, libraries: Mapping[str, Mapping[str, Path]]) -> Toolkit:
        """A folder of links to this one's files, with other or more stages for each flavour. A
        link may lead to a file that `provide` has yet to make."""
        folder, contents = scratch_folder(), read_fields(self.folder / "contents.txt")
        entries = {entry.name for entry in self.folder.iterdir()} | {"count", "emulated"}
        for entry in entries - {*libraries, "contents.txt"}:
            (folder / entry).symlink_to(self.folder / entry)
        for flavour, added in libraries.items():
            (folder / flavour).mkdir()
            kept = ["engine", *(f"{name}.so" for name in (CORE, *self.names(flavour)))]
            files = {name: self.folder / flavour / name for name in kept}
            for name, target in (files | {f"{k}.so": v for k, v in added.items()}).items():
                (folder / flavour / name).symlink_to(target)
            if flavour in contents:
                contents[flavour] = " ".join(dict.fromkeys([*contents[flavour].split(), *added]))
        (folder / "contents.txt").write_text("".join(f"{k}: {v}\n" for k, v in contents.items()))
        return replace(self, folder=folder)

    def _compile(self, source: Path, counting: bool, library: Path) -> None:
        recipes.build(self.recipe(source, counting), library)

    def with_stages(self, sources: Mapping[str, Path], timed: Mapping[str, Path] = {}) -> Toolkit:
        """A copy with the user's files, whose stages' names are known. `timed` has those that are
        compiled."""
        if not sources:
            return self
        folder = scratch_folder()
        libraries = {
            flavour: {name: folder / f"{name}-{flavour}.so" for name in sources}
            for flavour in ("timed", "count")
            if self.names(flavour)
        }
        libraries["timed"] |= timed
        complete = self.complete and self.complete.overlaid({"timed": timed})
        return replace(self.overlaid(libraries), own=sources, complete=complete)

    def with_files(self, files: Sequence[Path]) -> Toolkit:
        """A copy with the user's files, each of which names its stage and its parent."""
        build, sources, parents, timed = self.open(), {}, {}, {}
        for file in files:
            if not file.is_file():
                raise InputError(f"there is no file {file}; give the path of your stage's C file")
            library = scratch_folder() / f"{file.name}.so"
            self._compile(file, False, library)
            declared = build.declaration(library)
            if not (name := build.text(declared.name)):
                raise InputError(f"{file} is incomplete; give its QB_VARIANT a .name")
            if name in (*build.names, CORE) or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise InputError(
                    f"a stage cannot be called {name!r}; set .name to a new word of "
                    "letters, digits and underscores"
                )
            if name in sources:
                raise InputError(f"two files define the stage {name}; rename one")
            sources[name], parents[name] = file.resolve(), build.text(declared.parent)
            timed[name] = library
        check_ancestry(parents, sources)
        return self.with_stages(sources, timed)


def default_cc() -> str:
    """The compiler of the default build."""
    if not (settings := stored_settings(default_folder())):
        raise SetupError(_NOT_BUILT)
    return settings["cc"]


def _completed(maker: Maker, level: str | None) -> Toolkit:
    toolkit = Toolkit.on_demand(maker, level=level)
    toolkit.provide("timed", toolkit.names())
    libraries = sorted((maker.folder / "timed").glob("*.so"))
    stamp = [(library.name, library.stat().st_mtime_ns) for library in libraries]
    # A process keeps what it has loaded from a folder, so a changed build needs another name.
    is_changed = _first_stamps.setdefault(maker.folder, stamp) != stamp
    return toolkit.overlaid({}) if is_changed else toolkit


def _default(level: str | None) -> Toolkit:
    """The build of `make variants`, brought up to date, or else a wheel's or QUILTBENCH_BUILD's."""
    folder = default_folder()
    if not (folder / "contents.txt").exists():
        raise SetupError(_NOT_BUILT)
    toolkit = Toolkit(folder, level=level)
    if IS_INSTALLED or folder.parent != (SOURCE_TREE / "build").resolve():
        return toolkit
    return _completed(Maker(folder, toolkit.settings["cc"], toolkit.settings["cflags"]), level)


def _other(request: Request) -> Toolkit:
    """A build with another compiler or flags. The default build describes its stages, so that only
    those in use need compiling. Where it cannot, all are compiled."""
    maker = Maker.of(request.cc or default_cc(), request.cflags)
    toolkit = Toolkit.on_demand(maker, level=request.level)
    # Loading a sanitized library would abort this process.
    if "-fsanitize" not in stored_settings(default_folder()).get("cflags", ""):
        with contextlib.suppress(SetupError):
            if (default := _default(request.level)).open().names == toolkit.names():
                return replace(toolkit, complete=default)
    return _completed(maker, request.level)


def get(request: Request) -> Toolkit:
    """The default build, or the one asked for."""
    is_default = request.cc is None and request.cflags is None
    toolkit = _default(request.level) if is_default else _other(request)
    return toolkit.with_files(request.own_files)
