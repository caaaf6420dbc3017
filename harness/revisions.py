"""Files as they were at a git revision."""

from __future__ import annotations

import functools
import io
import shutil
import subprocess
import tarfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from quilting import InputError, SetupError

from . import toolchain


def _git(folder: Path, *arguments: str) -> bytes | None:
    process = subprocess.run(["git", *arguments], cwd=folder, capture_output=True)
    return None if process.returncode else process.stdout


def repository_of(folder: Path) -> Path | None:
    """The top of the git work tree that holds a folder."""
    if not shutil.which("git"):
        raise SetupError("--against needs git, which is not on the PATH; install it")
    top = _git(folder, "rev-parse", "--show-toplevel")
    return Path(top.decode(errors="surrogateescape").rstrip("\n")).resolve() if top else None


@dataclass(frozen=True)
class Commit:
    """One commit of one repository."""

    repository: Path
    name: str

    @classmethod
    def find(cls, revision: str, folder: Path) -> Commit:
        """In the repository that holds `folder`."""
        if (repository := repository_of(folder)) is None:
            raise SetupError(
                f"--against needs {folder} to be in a git repository; commit it to one"
            )
        name = _git(
            repository, "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}"
        )
        if name:
            return cls(repository, name.decode().strip())
        if _git(repository, "rev-parse", "--is-shallow-repository") == b"true\n":
            raise InputError(
                f"this clone is shallow, and lacks {revision!r}; run `git fetch --unshallow`, "
                "or check out with fetch-depth 0"
            )
        raise InputError(f"git knows no revision {revision!r}; name a commit, branch or tag")

    def export(self, patterns: Sequence[str], destination: Path) -> None:
        """Write the files that match git's patterns, with their folders. Links are followed."""
        for pattern in patterns:
            if archive := _git(self.repository, "archive", self.name, "--", pattern):
                with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                    for member in files:
                        _extract(files, member, destination)

    def c_file(self, path: Path) -> Path:
        """A C file of the work tree as it was, among its headers. It may not exist."""
        return _c_files(self) / path.resolve().relative_to(self.repository)


@functools.cache
def _c_files(commit: Commit) -> Path:
    folder = toolchain.scratch_folder()
    commit.export(["*.c", "*.h", "*.inc"], folder)
    return folder


def _extract(files: tarfile.TarFile, member: tarfile.TarInfo, destination: Path) -> None:
    path = (destination / member.name).resolve()
    try:
        contents = files.extractfile(member)
    except KeyError:  # a link to what is not in the archive
        return
    if contents and path.is_relative_to(destination.resolve()):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents.read())
