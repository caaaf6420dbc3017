"""Builds another git revision beside this one."""

from __future__ import annotations

import io
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

from quilting import InputError, SetupError
from quilting.files import make_folder
from quilting.native import IS_INSTALLED, SOURCE_TREE, read_fields

from .. import builds
from ..builds import Toolkit


def _git(*arguments: str) -> bytes | None:
    process = subprocess.run(["git", *arguments], cwd=SOURCE_TREE, capture_output=True)
    return None if process.returncode else process.stdout


def build(revision: str, like: Toolkit) -> Toolkit:
    """The revision's own sources and library, with the compiler and flags of `like`."""
    if IS_INSTALLED or not shutil.which("git") or _git("rev-parse", "--git-dir") is None:
        raise SetupError("--against needs git and a clone of quiltbench; run it in one")
    commit = _git("rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    if not commit:
        raise InputError(f"git knows no revision {revision!r}; name a commit, branch or tag")
    tree = SOURCE_TREE / "build" / "revisions" / commit.decode().strip()
    if not tree.exists():
        archive = _git("archive", tree.name, "Makefile", "csrc", "variants", "quilting")
        if archive is None:
            raise InputError(f"{revision} has no variants to build; name a later revision")
        make_folder(tree.parent)
        unpacked = Path(tempfile.mkdtemp(dir=tree.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unpacked, filter="data")
        unpacked.rename(tree)
    folder = builds.make(
        like.settings["cc"], like.settings["cflags"], tree=tree, without="count emulated"
    )
    return Toolkit(folder, tree, like.level)


def has_variant(old: Toolkit, name: str) -> bool:
    """Asked of the build's files, since another revision's code is never loaded here."""
    return name in read_fields(old.folder / "contents.txt")["timed"].split()


def runs_the_same_code(new: Toolkit, old: Toolkit, name: str) -> bool:
    """Whether the variant, its parents, the core and the Python library have the same bytes."""
    libraries, ancestor = ["libcore"], str(name)
    while ancestor in new.open().names:
        libraries.append(ancestor)
        ancestor = new.stage(ancestor).parent or ""

    def contents(toolkit: Toolkit) -> list[bytes | None]:
        files = [toolkit.folder / "timed" / f"{library}.so" for library in libraries]
        files += sorted((toolkit.tree / "quilting").rglob("*.py"))
        return [file.read_bytes() if file.exists() else None for file in files]

    return contents(new) == contents(old)
