"""Compilers and other programs: finding them, asking them, and running them."""

from __future__ import annotations

import functools
import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from quilting import InputError, SetupError

from ..family import BuildError
from .flag_sets import INSTRUCTION_SETS

SANITIZER_FLAGS = "-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all"


def digest(contents: Iterable[bytes]) -> str:
    """A short hash of some files' contents."""
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:12]


def digest_of_files(files: Iterable[Path]) -> str:
    """A short hash of the contents of some files."""
    return digest(file.read_bytes() for file in files)


def is_installed(program: str) -> bool:
    """True if a program is on the PATH."""
    return bool(shutil.which(program))


def require(command: str) -> None:
    """Refuse a command whose program is missing."""
    program = next(iter(command.split()), "")
    if not shutil.which(program):
        raise SetupError(
            f"{program or 'the compiler'} is not on the PATH; install it, or name another"
        )


def check_plain(words: str) -> None:
    """Words reach make and then a shell, and must stay plain words in both."""
    if not re.fullmatch(r"[\w\s=+,./:@%-]*", words) or "\n" in words:
        raise InputError(f"{words!r} has characters that a shell would read; use plain words")


def system_cc() -> str:
    """The compiler to use where none is named."""
    found = os.environ.get("CC") or next(filter(shutil.which, ("gcc", "clang", "cc")), None)
    if not found:
        raise SetupError("neither gcc nor clang is on the PATH; install one")
    return found


def output_of(command: Sequence[object], text: str = "") -> subprocess.CompletedProcess[str]:
    """Run a program on some text, in the C locale so that its words can be read."""
    return subprocess.run(
        list(map(str, command)),
        input=text,
        capture_output=True,
        text=True,
        errors="replace",
        env={**os.environ, "LC_ALL": "C"},
    )


@functools.cache
def macros(command: str) -> Mapping[str, str]:
    """What a compiler and its flags define. Empty if they do not work."""
    require(command)
    listing = output_of([*command.split(), "-dM", "-E", "-x", "c", os.devnull]).stdout
    return dict(re.findall(r"^#define (\w+) (.*)$", listing, re.MULTILINE))


def compiler_name(cc: str) -> str:
    """The family and version of a compiler, whatever it is called: ``gcc 12.2.0``."""
    families = {
        "clang": ("__clang_major__", "__clang_minor__", "__clang_patchlevel__"),
        "gcc": ("__GNUC__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__"),
    }
    for family, parts in families.items():
        if parts[0] in macros(cc):
            return f"{family} {'.'.join(macros(cc)[part] for part in parts)}"
    raise SetupError(f"{cc} is neither gcc nor clang, nor like them; name one of those")


def is_clang(cc: str) -> bool:
    """True for clang, false for gcc."""
    return compiler_name(cc).startswith("clang")


def native_flags(cc: str) -> str:
    """The usual flags: all that this processor has, where the compiler can tell."""
    return "-O3 -march=native" if macros(f"{cc} -march=native") else "-O3"


def feature_macro(feature: str) -> str:
    """What a compiler defines when it may use a feature such as avx2."""
    return "__ARM_NEON" if feature == "neon" else f"__{feature.upper().replace('.', '_')}__"


def processor_has(feature: str) -> bool:
    """True if this processor has a feature such as avx2."""
    return feature_macro(feature) in macros(f"{system_cc()} {native_flags(system_cc())}")


def instruction_sets() -> list[str]:
    """The instruction sets of this processor, from the narrowest to the widest that QUILTBENCH_CPU
    allows."""
    found = [name for name, needs in INSTRUCTION_SETS.items() if all(map(processor_has, needs))]
    cap = os.environ.get("QUILTBENCH_CPU", "").removesuffix("-no-vnni")
    return found[: found.index(cap) + 1] if cap in found else found


def first_complaint(messages: str) -> str:
    """The line of a compiler's or a linker's messages that says why it failed."""
    lines = messages.splitlines()
    complaint = re.compile(r"[Ee]rror\b|cannot find|undefined|multiple definition")
    return next(filter(complaint.search, lines), "".join(lines[:1]))


class CompileError(BuildError):
    """A C file does not compile, or does not link. `cause` is the compiler's first complaint."""

    def __init__(self, source: object, messages: str, fix: str = "fix that") -> None:
        self.cause = first_complaint(messages)
        super().__init__(source, f"does not compile ({self.cause})", fix)


def compile_c(command: Sequence[object], source: Path, is_quiet: bool = False) -> str:
    """Runs a compiler, and returns its messages. Unless it `is_quiet` they also go to sys.stderr,
    which a notebook shows too."""
    process = output_of(command)
    if not is_quiet:
        sys.stderr.write(process.stderr)
    if process.returncode:
        raise CompileError(source, process.stderr)
    return process.stderr


def _preloadable(file: Path, find: Callable[[str], Path]) -> Path | None:
    """The shared object that a file is, or that it names if it is a linker script, as on Fedora."""
    if not file.is_file():
        return None
    with file.open("rb") as opened:
        start = opened.read(4096)
    if b"\0" in start:
        return file
    script = re.sub(r"/\*.*?\*/", "", os.fsdecode(start), flags=re.DOTALL)
    names = re.findall(r"[^\s(),\"]*asan[^\s(),\"]*\.so[\d.]*", script)
    files = (each for name in names for each in (file.parent / name, find(name)))
    return next((each for each in files if each.is_file() and each != file), None)


def sanitizer_setup(cc: str) -> tuple[str, dict[str, str]]:
    """The flags for ASan and UBSan, and the environment that lets Python load what they make."""

    def find(name: str) -> Path:
        return Path(output_of([*cc.split(), f"-print-file-name={name}"]).stdout.strip())

    # Distributions put the processor in the file's name, and LLVM's own builds in its folder's.
    of_clang = (f"libclang_rt.asan-{os.uname().machine}.so", "libclang_rt.asan.so")
    runtimes = of_clang if is_clang(cc) else ("libasan.so",)
    if not (
        found := next(filter(None, (_preloadable(find(name), find) for name in runtimes)), None)
    ):
        raise SetupError(f"{cc} has no {' or '.join(runtimes)}; install its sanitizer runtime")
    # Python's own allocations are never all freed, so leaks are not looked for, and
    # their stacks are not recorded, which saves work.
    environment = {
        "LD_PRELOAD": str(found),
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16",
    }
    return SANITIZER_FLAGS + (" -shared-libasan" if is_clang(cc) else ""), environment
