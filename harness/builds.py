"""Gets the build that a command asks for: up to date, and with the user's own stages in it."""

from __future__ import annotations

import atexit
import fcntl
import functools
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quilting import InputError, SetupError
from quilting.files import make_folder
from quilting.native import (
    IS_INSTALLED,
    SOURCE_TREE,
    Build,
    Stage,
    default_folder,
    open_build,
    read_fields,
)

SANITIZER_FLAGS = "-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all"


def digest(contents: Iterable[bytes]) -> str:
    """A short hash of some files' contents."""
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:12]


def source_hash(tree: Path = SOURCE_TREE) -> str:
    """Identifies the C code."""
    files = (file for folder in ("csrc", "variants") for file in (tree / folder).rglob("*.[ch]"))
    return digest(file.read_bytes() for file in sorted(files))


@functools.cache
def compiler_name(cc: str) -> str:
    """The family and version of a compiler, whatever it is called: ``gcc 12.2.0``."""
    _require(next(iter(cc.split()), ""))
    command = [*cc.split(), "-dM", "-E", "-x", "c", os.devnull]
    listing = subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
    macros = dict(re.findall(r"^#define (\w+) (\d+)$", listing, re.MULTILINE))
    families = {
        "clang": ("__clang_major__", "__clang_minor__", "__clang_patchlevel__"),
        "gcc": ("__GNUC__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__"),
    }
    for family, parts in families.items():
        if parts[0] in macros:
            return f"{family} {'.'.join(macros[part] for part in parts)}"
    raise SetupError(f"{cc} is neither gcc nor clang, nor like them; name one of those")


def scratch_folder() -> Path:
    """A new folder that goes when this process ends."""
    folder = Path(tempfile.mkdtemp(prefix="quiltbench-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@dataclass(frozen=True)
class OwnStage:
    """A user's C file, compiled for one build."""

    source: Path
    folder: Path

    def library(self, flavour: str) -> Path:
        """Its shared object."""
        return self.folder / flavour / f"{self.source.name}.so"


@dataclass(frozen=True)
class Toolkit:
    """A build of some source tree, with the instruction set to use and the user's stages."""

    folder: Path
    tree: Path = SOURCE_TREE
    level: str | None = None
    own: dict[str, OwnStage] = field(default_factory=dict)

    def open(self, flavour: str = "timed") -> Build:
        """Load it into this process."""
        return open_build(self.folder, flavour, self.level)

    def stage(self, name: str, flavour: str = "timed") -> Stage:
        """One of its stages."""
        build, own = self.open(flavour), self.own.get(name)
        return build.foreign_stage(own.library(flavour)) if own else build.stage(name)

    @property
    def settings(self) -> dict[str, str]:
        """The compiler and flags that made it."""
        return read_fields(self.folder / "settings.txt")

    @property
    def compiler(self) -> str:
        """Such as ``gcc 12.2.0``."""
        return compiler_name(self.settings["cc"])

    def source_hash(self, name: str) -> str:
        """Identifies the C code behind one stage."""
        own = [digest([self.own[name].source.read_bytes()])] if name in self.own else []
        return "+".join([source_hash(self.tree), *own])


def _writable_tree() -> Path:
    """The checkout, or for an installed package a copy of its sources in the user's cache."""
    if not IS_INSTALLED:
        return SOURCE_TREE
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    tree = (
        cache
        / "quiltbench"
        / digest([source_hash().encode(), (SOURCE_TREE / "Makefile").read_bytes()])
    )
    if not tree.exists():
        tree.parent.mkdir(parents=True, exist_ok=True)
        copy = Path(tempfile.mkdtemp(dir=tree.parent)) / "tree"
        shutil.copytree(SOURCE_TREE, copy, ignore=shutil.ignore_patterns("build"))
        copy.rename(tree)
        copy.parent.rmdir()
    return tree


def _require(program: str) -> None:
    if not shutil.which(program):
        raise SetupError(
            f"{program or 'the compiler'} is not on the PATH; install it, or name another"
        )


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
    _require("make")
    _require(next(iter(cc.split()), ""))
    tree = tree or _writable_tree()
    if name is None:
        name = re.sub(r"[^\w.+-]", "_", Path(cc.split()[-1]).name)
        name += "" if cflags is None else f"-{digest([cflags.encode()])[:8]}"
    folder = tree / "build" / name
    if cflags is None and (folder / "settings.txt").exists():
        cflags = read_fields(folder / "settings.txt")["cflags"]
    command = ["make", "libraries", f"BUILD=build/{name}", f"WITHOUT={without}"]
    for variable, words in (("CC", cc), ("CFLAGS", cflags)):
        if words is not None:
            # The words reach make and then a shell, and must stay plain words in both.
            if not re.fullmatch(r"[\w\s=+,./:@%-]*", words) or "\n" in words:
                raise InputError(
                    f"{words!r} has characters that a shell would read; use plain words"
                )
            command.append(f"{variable}={words}")
    if not (folder / "contents.txt").exists():
        print(f"Building with {cc} {cflags or ''}".rstrip(), file=sys.stderr)
    ignored = ("MAKEFLAGS", "MAKELEVEL", "MFLAGS", "CFLAGS")
    environment = {key: value for key, value in os.environ.items() if key not in ignored}
    make_folder(folder)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another command may be building the same folder
        process = subprocess.run(command, cwd=tree, env=environment, stdout=subprocess.DEVNULL)
    if process.returncode:
        raise SetupError(f"the build with {cc} failed; mend what the compiler reports above")
    return folder


def _compile_own(toolkit: Toolkit, source: Path) -> OwnStage:
    if not source.is_file():
        raise InputError(f"there is no file {source}; give the path of your stage's C file")
    settings, own = toolkit.settings, OwnStage(source.resolve(), scratch_folder())
    _require(settings["cc"].split()[0])
    needs = re.findall(r"needs *= *(QB_AVX2|QB_AVX512)", source.read_text("utf-8", "replace"))
    words = " ".join(settings[key] for key in ("cc", "base flags", "cflags", *needs))
    includes = [
        f"-I{toolkit.tree / folder}" for folder in ("csrc", "variants/quilting", "variants/pixel")
    ]
    path = str(source) if source.is_absolute() else os.path.join(os.curdir, source)
    for flavour, defines in (("timed", []), ("count", ["-DQB_COUNTING", "-w"])):
        own.library(flavour).parent.mkdir()
        output = ["-shared", "-x", "c", path, "-o", str(own.library(flavour)), "-lm"]
        if subprocess.run([*shlex.split(words), *includes, *defines, *output]).returncode:
            raise InputError(f"{source} does not compile; mend what the compiler reports above")
    return own


def with_own_stages(toolkit: Toolkit, files: Sequence[Path], named_in: Toolkit) -> Toolkit:
    """Compile the files for `toolkit`. A sanitized build cannot be loaded to read their names, so
    those come from the build `named_in`."""
    own = {}
    for file in files:
        plain = _compile_own(named_in, file)
        name = named_in.open().foreign_stage(plain.library("timed")).name
        if name in own:
            raise InputError(f"two files define the stage {name}; rename one")
        own[name] = plain if toolkit.folder == named_in.folder else _compile_own(toolkit, file)
    return Toolkit(toolkit.folder, toolkit.tree, toolkit.level, own)


def get(
    cc: str | None = None,
    cflags: str | None = None,
    files: Sequence[Path] = (),
    level: str | None = None,
    without: str = "",
) -> Toolkit:
    """The default build, or one by `cc` with `cflags` and perhaps `without` some flavours. Changed
    sources are compiled first."""
    if cc is None and cflags is None:
        folder = default_folder()
        if not (folder / "contents.txt").exists():
            raise SetupError("the variants are not built; run `make variants`")
        if not IS_INSTALLED and folder.parent == (SOURCE_TREE / "build").resolve():
            make(Toolkit(folder).settings["cc"], None, name=folder.name)
    else:
        folder = make(cc or default_cc(), cflags, without=without)
    toolkit = Toolkit(folder, level=level)
    return with_own_stages(toolkit, files, toolkit)


def default_cc() -> str:
    """The compiler of the default build."""
    if not (default_folder() / "settings.txt").exists():
        raise SetupError("the variants are not built; run `make variants`")
    return Toolkit(default_folder()).settings["cc"]


def sanitized(plain: Toolkit) -> tuple[Toolkit, dict[str, str]]:
    """The same build under ASan and UBSan, and the environment that lets Python load it."""
    cc, is_clang = plain.settings["cc"], plain.compiler.startswith("clang")
    runtime = f"libclang_rt.asan-{os.uname().machine}.so" if is_clang else "libasan.so"
    found = subprocess.run(
        [*cc.split(), f"-print-file-name={runtime}"], capture_output=True, text=True
    ).stdout.strip()
    if not Path(found).is_file():
        raise SetupError(f"{cc} has no {runtime}; install its sanitizer runtime")
    flags = SANITIZER_FLAGS + " -shared-libasan" * is_clang
    toolkit = Toolkit(make(cc, flags, without="count"), level=plain.level)
    files = [own.source for own in plain.own.values()]
    # Python's own allocations are never all freed, so leaks are not looked for, and
    # their stacks are not recorded, which saves work.
    environment = {
        "LD_PRELOAD": found,
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16",
    }
    return with_own_stages(toolkit, files, plain), environment
