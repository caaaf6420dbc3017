"""Files as they were at a git revision."""

from __future__ import annotations

import contextlib
import difflib
import functools
import itertools
import os
import shutil
import subprocess
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from quilting import InputError, SetupError

from ..family import Unit
from ..workers.scratch import is_scratch, scratch_folder
from . import languages, recipes, toolchain

_LINK, _SUBMODULE = "120000", "160000"
#: A larger file that is not named as code is taken for data, and not exported.
_MOST_OTHER_BYTES = 4 << 20
PATH_OPTIONS = ("-I", "-L", "-isystem", "-iquote", "-idirafter", "-include", "-imacros")
#: The word after one of these is no path, whatever it looks like.
_OTHER_OPTIONS = ("-D", "-U", "-x", "-l")
#: An exported file, by its path in the repository and git's name for its contents.
_Written = dict[tuple[str, str], Path]
#: Those of all old trees, which share them, since a history has hundreds.
_written: _Written = {}


def _is_code(file: Path) -> bool:
    return file.suffix in (*languages.COMPILED, ".h", ".hpp") or languages.is_prebuilt(file)


def git(folder: Path, *arguments: str, given: bytes = b"") -> bytes | None:
    """What git prints when it reads what is `given`, or None if it fails."""
    process = subprocess.run(["git", *arguments], cwd=folder, input=given, capture_output=True)
    return None if process.returncode else process.stdout


def repository_of(folder: Path) -> Path | None:
    """The top of the git work tree that holds a folder."""
    if not shutil.which("git"):
        raise SetupError("revisions need git, which is not on the PATH; install it")
    top = git(folder, "rev-parse", "--show-toplevel")
    return Path(top.decode(errors="surrogateescape").rstrip("\n")).resolve() if top else None


@dataclass(frozen=True)
class Commit:
    """One commit of one repository."""

    repository: Path
    name: str

    @classmethod
    def find(cls, revision: str, folder: Path) -> Commit:
        """The commit that a revision names, in the repository that holds `folder`."""
        if (repository := repository_of(folder)) is None:
            raise SetupError(
                f"{folder} is in no git repository, so it has no revisions; commit it to one"
            )
        name = git(
            repository, "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}"
        )
        if name:
            return cls(repository, name.decode().strip())
        if git(repository, "rev-parse", "--is-shallow-repository") == b"true\n":
            raise InputError(
                f"this clone is shallow, and lacks {revision!r}; run `git fetch --unshallow`, "
                "or check out with fetch-depth 0"
            )
        raise InputError(f"git knows no revision {revision!r}; name a commit, branch or tag")

    def export(
        self, destination: Path, only: Collection[str] = (), written: _Written | None = None
    ) -> list[str]:
        """Write its files, or `only` these of its top folder, with links and submodules, which
        `git archive` would drop with all that is export-ignore. Returns the submodules that this
        clone lacks. A file that is in `written` is linked, and others are added there."""
        written = {} if written is None else written
        listing = git(self.repository, "ls-tree", "-rlz", "--full-tree", self.name, "--", *only)
        files, links, lacking = [], [], []
        for entry in filter(None, (listing or b"").split(b"\0")):
            facts, _, name = entry.partition(b"\t")
            (mode, _, key, size), path = facts.decode().split(), os.fsdecode(name)
            if ".." in Path(path).parts:
                continue
            if mode == _SUBMODULE:
                inner = self._submodule(path, key)
                lacking += (
                    [f"{path}/{p}" for p in inner.export(destination / path)] if inner else [path]
                )
            elif mode == _LINK:
                links.append((path, key))
            elif _is_code(Path(path)) or (size.isdigit() and int(size) <= _MOST_OTHER_BYTES):
                files.append((path, key))
        for path, key in (entry for entry in files if entry in written):
            (destination / path).parent.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(OSError):  # not every file system has hard links
                (destination / path).hardlink_to(written[path, key])
        files = [(path, key) for path, key in files if not (destination / path).exists()]
        # Links come last, so that nothing is written through one.
        for index, (path, contents) in enumerate(self._contents([*files, *links])):
            (target := destination / path).parent.mkdir(parents=True, exist_ok=True)
            if index < len(files):
                target.write_bytes(contents)
                written[files[index]] = target
            else:
                goal = Path(
                    os.path.normpath((self.repository / path).parent / os.fsdecode(contents))
                )
                if goal.is_relative_to(self.repository):
                    goal = Path(os.path.relpath(goal, (self.repository / path).parent))
                target.symlink_to(goal)
        return lacking

    def _contents(self, entries: Sequence[tuple[str, str]]) -> Iterator[tuple[str, bytes]]:
        command, pipe = ["git", "cat-file", "--batch"], subprocess.PIPE
        with subprocess.Popen(
            command, cwd=self.repository, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        ) as process:
            assert process.stdin and process.stdout
            for path, key in entries:
                process.stdin.write(f"{key}\n".encode())
                process.stdin.flush()
                if len(header := process.stdout.readline().split()) != 3:
                    raise SetupError(
                        f"this clone lacks {path} as it was at {self.name[:12]}; fetch it"
                    )
                yield path, process.stdout.read(int(header[2]) + 1)[:-1]

    def _submodule(self, path: str, name: str) -> Commit | None:
        """A submodule's commit: from the work tree, or from where git keeps one that was moved or
        removed."""
        kept = os.fsdecode(git(self.repository, "rev-parse", "--git-path", "modules") or b"")
        others = (head.parent for head in (self.repository / kept.strip()).rglob("HEAD"))
        for folder in itertools.chain([self.repository / path], others):
            if folder.is_dir() and git(folder, "cat-file", "-e", f"{name}^{{commit}}") is not None:
                return Commit(folder, name)
        return None


@dataclass(frozen=True)
class OldTree:
    """A commit's files, in a scratch folder."""

    repository: Path
    revision: str
    folder: Path
    lacking_submodules: Sequence[str]

    @classmethod
    def of(cls, revision: str, folder: Path) -> OldTree:
        """Exports a revision of the repository that holds `folder`."""
        commit = Commit.find(revision, folder)
        return cls(commit.repository, revision, *_exported(commit))

    def old(self, path: Path) -> Path:
        """Where a path of the work tree is here. It may not exist. Any other path stays."""
        real = path.resolve()
        return (
            self.folder / real.relative_to(self.repository)
            if real.is_relative_to(self.repository)
            else path
        )

    def today(self, path: Path) -> Path:
        """Where a path of this tree is in the work tree. Any other path stays."""
        is_here = path.is_relative_to(self.folder)
        return self.repository / path.relative_to(self.folder) if is_here else path

    def _is_there(self, path: str) -> bool:
        return (
            bool(path)
            and self.old(Path(path)).is_relative_to(self.folder)
            and self.old(Path(path)).exists()
        )

    def flags(self, flags: Sequence[str], source: Path) -> list[str]:
        """Flags for one of its C files, with every path into the work tree redirected to this tree,
        those of CPATH too. What git never had, such as a generated header, is found in today's."""
        redirected, today = [], [str(self.today(source.parent))]
        for before, word in itertools.pairwise(["", *flags]):
            option = next((each for each in PATH_OPTIONS if word.startswith(each)), "")
            path = word.removeprefix(option)
            is_path = option or not word.startswith("-")
            if is_path and before not in _OTHER_OPTIONS and self._is_there(path):
                redirected.append(f"{option}{self.old(Path(path))}")
                today += [path] if os.path.isdir(path) else []
            else:
                redirected.append(word)
        for variable, option in (("CPATH", "-I"), ("C_INCLUDE_PATH", "-isystem")):
            paths = os.environ[variable].split(os.pathsep) if os.environ.get(variable) else []
            redirected += [
                f"{option}{self.old(Path(p))}" for p in paths if self._is_there(p or os.curdir)
            ]
        # An assertion holds its file's path, which must not make the same code differ.
        redirected.append(f"-ffile-prefix-map={self.folder}={self.repository}")
        return [*redirected, "-w", *(f"-idirafter{path}" for path in today)]

    def shared_headers(self, unit: Unit) -> list[Path]:
        """What one of its C files reads that is today's, but for the system's headers. It is
        refused if it does not compile, or would get today's form of a file that has changed."""
        if not unit.source.is_relative_to(self.folder):
            return [unit.source]
        name = f"{unit.source.relative_to(self.folder)} as it was at {self.revision}"
        trial = toolchain.output_of(recipes.reading(unit, "-w", "-fsyntax-only"))
        read = {file.resolve() for file in recipes.included_files(unit, of_system=True)}
        for submodule in self.lacking_submodules:
            if trial.returncode or any(f.is_relative_to(self.repository / submodule) for f in read):
                raise SetupError(
                    f"{name} may need the submodule {submodule}, and this clone lacks its commit; "
                    f"run `git submodule update --init` and `git -C {submodule} fetch`"
                )
        if trial.returncode:
            cause = trial.stderr.replace(f"{self.folder}/", "")
            raise toolchain.CompileError(name, cause, "name another revision, or leave it out")
        own = {file.resolve() for file in recipes.included_files(unit)}
        shared = []
        for file in sorted(read):
            if is_scratch(file):
                continue
            if not (old := self.old(file)).is_relative_to(self.folder) or not old.is_file():
                shared += [file] if file in own or old != file else []
            elif old.read_bytes() != file.read_bytes():
                raise InputError(
                    f"{name} would read today's {file}, which has changed; include it by a "
                    "relative path, or through -I or CPATH"
                )
        return shared


@functools.cache
def _exported(commit: Commit) -> tuple[Path, list[str]]:
    folder = scratch_folder().resolve()
    return folder, commit.export(folder, written=_written)


def renamings(vanished: Mapping[str, Path], new: Mapping[str, Path]) -> dict[str, str]:
    """For each new name, the vanished one whose file has at least half its lines in common."""

    def likeness(pair: tuple[str, str]) -> float:
        ours, theirs = (f.read_bytes().splitlines() for f in (new[pair[0]], vanished[pair[1]]))
        return difflib.SequenceMatcher(None, ours, theirs, autojunk=False).ratio()

    found: dict[str, str] = {}
    for name, old_name in sorted(itertools.product(new, vanished), key=likeness, reverse=True):
        if (
            likeness((name, old_name)) >= 0.5
            and name not in found
            and old_name not in found.values()
        ):
            found[name] = old_name
    return found
