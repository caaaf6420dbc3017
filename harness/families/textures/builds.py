"""Gets a build of the Makefile's: up to date, and with the user's own stages in it."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import filelock

from quilting import InputError, SetupError
from quilting._workbench import (
    IS_INSTALLED,
    SOURCE_TREE,
    Build,
    default_folder,
    open_build,
    read_fields,
)
from quilting.system.files import make_folder

from ... import toolchain
from ...family import Recipe, Request
from ...ladder import check_ancestry
from ...revisions import OldTree

_NOT_BUILT = "the variants are not built; run `make variants`"


def source_hash(tree: Path = SOURCE_TREE) -> str:
    """Identifies the C code."""
    files = (file for folder in ("csrc", "variants") for file in (tree / folder).rglob("*.[ch]"))
    return toolchain.digest_of_files(sorted(files))


@dataclass(frozen=True)
class Toolkit:
    """A folder of built stages, the tree that they come from, and the user's own C files."""

    folder: Path
    tree: Path = SOURCE_TREE
    level: str | None = None
    own: Mapping[str, Path] = field(default_factory=dict)
    #: The tree of each of the user's files that is from a git revision.
    old_trees: Mapping[Path, OldTree] = field(default_factory=dict)

    def open(self, flavour: str = "timed") -> Build:
        """Load it into this process."""
        return open_build(self.folder, flavour, self.level)

    @property
    def settings(self) -> dict[str, str]:
        """The compiler and flags that made it."""
        return read_fields(self.folder / "settings.txt")

    def source(self, name: str) -> Path:
        """A stage's C file."""
        files = self.tree.glob(f"variants/*/{name}.c")
        return self.own.get(name) or next(files, self.tree / "variants" / f"{name}.c")

    def recipe(self, source: Path, counting: bool = False, cflags: str | None = None) -> Recipe:
        """How the Makefile would build this file, with the build's flags or with others."""
        settings = self.settings | ({} if cflags is None else {"cflags": cflags})
        text = source.read_text("utf-8", "replace")
        toolchain.require(settings["cc"])
        needs = re.findall(r"needs *= *(QB_AVX2|QB_AVX512)", text)
        words = shlex.split(" ".join(settings[k] for k in ("cc", "base flags", "cflags", *needs)))
        words.remove("-Icsrc")
        if source in self.old_trees:
            words[1:] = self.old_trees[source].flags(words[1:], source)
        words += [f"-I{f}" for f in (self.tree / "csrc", *sorted(self.tree.glob("variants/*/")))]
        engine = self.folder / ("count" if counting else "timed") / "engine"
        objects = sorted(engine.glob("*.o")) if 'include "engine/' in text else []
        return Recipe([*words, *["-DQB_COUNTING", "-w"] * counting], [*map(str, objects), "-lm"])

    def shared_headers(self, source: Path) -> list[Path]:
        """The user's headers of today that a file from a git revision reads."""
        files = self.old_trees[source].shared_headers(self.recipe(source).compile, source)
        ours = (self.tree / "csrc", self.tree / "variants")
        return [file for file in files if not any(map(file.is_relative_to, ours))]

    def overlaid(self, libraries: Mapping[str, Mapping[str, Path]]) -> Toolkit:
        """A folder of links to this one's files, with other or more stages for each flavour."""
        folder, contents = toolchain.scratch_folder(), read_fields(self.folder / "contents.txt")
        for entry in self.folder.iterdir():
            if entry.name not in (*libraries, "contents.txt"):
                (folder / entry.name).symlink_to(entry)
        for flavour, added in libraries.items():
            (folder / flavour).mkdir()
            files = {file.name: file for file in (self.folder / flavour).glob("*")}
            for name, target in (files | {f"{k}.so": v for k, v in added.items()}).items():
                (folder / flavour / name).symlink_to(target)
            if flavour in contents:
                contents[flavour] = " ".join(dict.fromkeys([*contents[flavour].split(), *added]))
        (folder / "contents.txt").write_text("".join(f"{k}: {v}\n" for k, v in contents.items()))
        return replace(self, folder=folder)

    def _compiled(self, source: Path, counting: bool) -> Path:
        library = toolchain.scratch_folder() / f"{source.name}.so"
        words, link = self.recipe(source, counting)
        toolchain.compile_stage(words, source, link, library)
        return library

    def with_stages(self, sources: Mapping[str, Path], timed: Mapping[str, Path] = {}) -> Toolkit:
        """With the user's files, whose stages' names are known. `timed` has those compiled."""
        flavours: list[str] = [
            f for f in ("timed", "count") if f in read_fields(self.folder / "contents.txt")
        ]
        libraries = {
            flavour: {
                name: timed[name]
                if flavour == "timed" and name in timed
                else self._compiled(file, flavour == "count")
                for name, file in sources.items()
            }
            for flavour in flavours
        }
        return replace(self.overlaid(libraries), own=sources) if sources else self

    def with_files(self, files: Sequence[Path]) -> Toolkit:
        """With the user's files, each of which names its stage and its parent."""
        build, sources, parents, timed = self.open(), {}, {}, {}
        for file in files:
            if not file.is_file():
                raise InputError(f"there is no file {file}; give the path of your stage's C file")
            declared = build.declaration(library := self._compiled(file, counting=False))
            if not (name := build.text(declared.name)):
                raise InputError(f"{file} is incomplete; give its QB_VARIANT a .name")
            if name in (*build.names, "libcore") or not re.fullmatch(
                r"[A-Za-z]\w*", name, re.ASCII
            ):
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


def _writable_tree() -> Path:
    """The checkout, or for an installed package a copy of its sources in the user's cache."""
    if not IS_INSTALLED:
        return SOURCE_TREE
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    name = toolchain.digest([source_hash().encode(), (SOURCE_TREE / "Makefile").read_bytes()])
    tree = cache / "quiltbench" / name
    if not tree.exists():
        tree.parent.mkdir(parents=True, exist_ok=True)
        copy = Path(tempfile.mkdtemp(dir=tree.parent)) / "tree"
        shutil.copytree(SOURCE_TREE, copy, ignore=shutil.ignore_patterns("build"))
        copy.rename(tree)
        copy.parent.rmdir()
    return tree


def make(
    cc: str,
    cflags: str | None,
    *,
    tree: Path | None = None,
    name: str | None = None,
    without: str = "",
) -> Path:
    """Build or update ``build/<name>``, and return that folder. None is the Makefile's flags.
    `without` names flavours that are not needed."""
    toolchain.require("make")
    toolchain.require(cc)
    tree = tree or _writable_tree()
    if name is None:
        name = re.sub(r"[^\w.+-]", "_", Path(cc.split()[-1]).name)
        name += "" if cflags is None else f"-{toolchain.digest([cflags.encode()])[:8]}"
    folder = tree / "build" / name
    if cflags is None and (folder / "settings.txt").exists():
        cflags = read_fields(folder / "settings.txt")["cflags"]
    command = ["make", "libraries", f"BUILD=build/{name}", f"WITHOUT={without}"]
    for variable, words in (("CC", cc), ("CFLAGS", cflags)):
        if words is not None:
            toolchain.check_plain(words)
            command.append(f"{variable}={words}")
    if not (folder / "contents.txt").exists():
        print(f"Building with {cc} {cflags or ''}".rstrip(), file=sys.stderr)
    ignored = ("MAKEFLAGS", "MAKELEVEL", "MFLAGS", "CFLAGS")
    environment = {key: value for key, value in os.environ.items() if key not in ignored}
    make_folder(folder)
    with filelock.FileLock(folder / "lock"):  # another command may be building the same folder
        process = subprocess.run(command, cwd=tree, env=environment, stdout=subprocess.DEVNULL)
    if process.returncode:
        raise SetupError(f"the build with {cc} failed; mend what the compiler reports above")
    return folder


def default_cc() -> str:
    """The compiler of the default build."""
    if not (default_folder() / "settings.txt").exists():
        raise SetupError(_NOT_BUILT)
    return Toolkit(default_folder()).settings["cc"]


def get(request: Request) -> Toolkit:
    """The default build, or the one asked for. Changed sources are compiled first."""
    if request.cc is None and request.cflags is None:
        folder = default_folder()
        if not (folder / "contents.txt").exists():
            raise SetupError(_NOT_BUILT)
        if not IS_INSTALLED and folder.parent == (SOURCE_TREE / "build").resolve():
            make(default_cc(), None, name=folder.name)
    else:
        without = "" if request.will_verify else "emulated"
        folder = make(request.cc or default_cc(), request.cflags, without=without)
    return Toolkit(folder, level=request.level).with_files(request.own_files)
