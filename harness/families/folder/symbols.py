"""What a stage's shared object shows of itself, before anything calls it."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...building import toolchain
from ...family import Recipe
from ...workers import processes

#: In a table of symbols: variables beyond those of every library, and calls that start threads.
_STATIC_MEMORY = re.compile(
    r"\.t?(bss|data)\t0*[1-9a-f]\w* +(\.hidden )?(?! |__|completed|\.hidden|_ZStL8__ioinit|DW\.ref)"
)
_THREADS = re.compile(
    r"\*UND\*.* (GOMP_parallel|__kmpc_fork|pthread_create|thrd_create|_ZNSt6thread)"
)
_LOAD = """import ctypes, os, sys
try: getattr(ctypes.CDLL(sys.argv[1]), sys.argv[2])
except (OSError, AttributeError) as error: sys.exit(str(error).removeprefix(sys.argv[1] + ": "))
os._exit(0)"""


def load_error(library: Path, function: str) -> str | None:
    """Why a library cannot be loaded, or lacks a function. Another process tries, since loading
    runs code, and cannot be undone."""
    process = toolchain.output_of([sys.executable, "-I", "-S", "-c", _LOAD, library, function])
    if process.returncode == 1 and process.stderr.strip():
        return process.stderr.strip().splitlines()[-1]
    return f"it {processes.cause_of_death(process.returncode)}" if process.returncode else None


def built_elsewhere(recipe: Recipe) -> Sequence[str]:
    """The names of the libraries and objects in a stage, but for those of the languages."""
    names = [word[2:] for word in recipe.link if word.startswith("-l")]
    names = [name for name in names if name not in ("m", "stdc++", "c++", "pthread")]
    files = (file.name for file in recipe.prebuilt if file.stem.removeprefix("lib") not in names)
    return list(dict.fromkeys([*files, *names]))


class Traits(NamedTuple):
    """What a stage may do, by its symbols."""

    keeps_state: bool
    starts_threads: bool
    #: The functions that it exports whose names look like that of a set-up.
    set_ups: Sequence[str]

    @classmethod
    def of(cls, library: Path, recipe: Recipe, kernel: str) -> Traits:
        """Code from another build may have no table of symbols, so it is taken to keep state."""
        command = ["objdump", "-t", "-T", library, *recipe.prebuilt]
        table = toolchain.output_of(command).stdout if toolchain.is_installed("objdump") else ""
        keeps_state = built_elsewhere(recipe) or _STATIC_MEMORY.search(table)
        set_ups = re.findall(rf"(?im)^\w+ g .* ((?:_Z\d+)?(?:{kernel}_?)?set_?up\w*)$", table)
        return cls(bool(keeps_state), bool(_THREADS.search(table)), set_ups)
