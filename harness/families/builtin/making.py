"""Runs the Makefile for the libraries that a command needs, and for no others."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import filelock

from quilting import SetupError
from quilting._workbench import IS_INSTALLED, SOURCE_TREE, read_fields
from quilting.system.files import make_folder

from ...building import toolchain

#: The library that every stage needs.
CORE = "libcore"


def source_hash(tree: Path = SOURCE_TREE) -> str:
    """A hash of all C files of a tree."""
    files = (file for folder in ("csrc", "variants") for file in (tree / folder).rglob("*.[ch]"))
    return toolchain.digest_of_files(sorted(files))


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


def stored_settings(folder: Path) -> dict[str, str]:
    """The compiler and flags of a build. Empty if the folder has none."""
    return read_fields(folder / "settings.txt") if (folder / "settings.txt").exists() else {}


@dataclass(frozen=True)
class Maker:
    """Fills one folder under ``build/``. It asks make for each library at most once."""

    folder: Path
    cc: str
    cflags: str
    #: The flavours that the folder never has.
    without: str = ""
    _made: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def of(cls, cc: str, cflags: str | None, tree: Path | None = None, without: str = "") -> Maker:
        """The maker for a compiler and flags. These always get the same folder, which may be that
        of `make variants`. With no flags they are those of its last run with this compiler."""
        toolchain.check_plain(cc)
        toolchain.require(cc)
        name = re.sub(r"[^\w.+-]", "_", Path(cc.split()[-1]).name)
        folder = (tree or _writable_tree()) / "build" / name
        usual = stored_settings(folder) or {"cc": name, "cflags": toolchain.native_flags(cc)}
        words = (usual["cflags"] if cflags is None else cflags).split()
        if (cc, words) == (usual["cc"], usual["cflags"].split()):
            return cls(folder, cc, usual["cflags"], without if tree else "")
        digest = toolchain.digest(word.encode() for word in (cc, *words))[:8]
        return cls(folder.with_name(f"{name}-{digest}"), cc, " ".join(words), without)

    def make(self, flavour: str, names: Iterable[str]) -> None:
        """Bring these stages' libraries up to date, with the core and the list of contents."""
        files = ["contents.txt", *(f"{flavour}/{name}.so" for name in (CORE, *names))]
        if wanted := [file for file in files if file not in self._made]:
            self._run(wanted)
            self._made.update(wanted)

    def _run(self, files: list[str]) -> None:
        toolchain.require("make")
        toolchain.check_plain(self.cflags)
        build = f"build/{self.folder.name}"
        settings = {"BUILD": build, "WITHOUT": self.without, "CC": self.cc, "CFLAGS": self.cflags}
        command = ["make", *(f"{build}/{file}" for file in files)]
        command += [f"{name}={value}" for name, value in settings.items()]
        if lacking := [f for f in files if f.endswith(".so") and not (self.folder / f).exists()]:
            more = f" and {len(lacking) - 1} more" if lacking[1:] else ""
            print(f"Building {lacking[-1]}{more} with {self.cc} {self.cflags}", file=sys.stderr)
        ignored = ("MAKEFLAGS", "MAKELEVEL", "MFLAGS", "CFLAGS")
        environment = {key: value for key, value in os.environ.items() if key not in ignored}
        make_folder(self.folder)
        with filelock.FileLock(self.folder / "lock"):  # another command may be building here too
            process = subprocess.run(
                command, cwd=self.folder.parent.parent, env=environment, stdout=subprocess.DEVNULL
            )
        if process.returncode:
            raise SetupError(
                f"the build with {self.cc} failed; fix what the compiler reports above"
            )
