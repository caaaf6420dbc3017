"""A folder as a family."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quilting import InputError, SetupError
from quilting._workbench import MAX_THREADS

from ...building import toolchain
from ...family import Case, CaseList, Family, Job, Ladder, Parameter, Purpose, Request, Settings
from . import cases, flags, sizes
from .compiling import Compiler
from .definition import Definition
from .jobs import KernelJob
from .ladder import FolderLadder
from .options import OPTIONS
from .stages import read_stages


def _python_file(folder: Path) -> Path:
    if folder.is_file() and folder.suffix == ".py":
        return folder
    files = [folder / "family.py"] if (folder / "family.py").exists() else list(folder.glob("*.py"))
    if len(files) > 1:  # the others may be what it imports
        files = [file for file in files if b"DECLARATION" in file.read_bytes()]
    if len(files) != 1:
        raise InputError(f"{folder} has no family.py; `quiltbench new DIR` writes one to copy")
    return files[0]


def name_of(folder: Path) -> str:
    """The name of the family in a folder, fit for the names of files."""
    folder = folder.resolve()
    return re.sub(r"[^\w-]", "_", (folder.parent if folder.is_file() else folder).name)


class FolderFamily(Family):
    """A user's kernel. docs/kernels.md describes its folder."""

    budget = 0.04
    quick_seeds = 1
    unnamed_floor: Mapping[str, Any] = {"inputs": "same"}

    def __init__(self, folder: Path) -> None:
        self._definition = Definition(_python_file(folder))
        self._folder = self._definition.path.parent
        self.name = name_of(folder)
        self.word = str(folder) if str(folder) != self.name else f"./{folder}"
        self.suffix = f"-{self.name}"
        self.baseline, _ = read_stages(self._definition, ())
        if any(each.limits for each in self._definition.tolerances.values()):
            self.sameness = "within the tolerance of"
        if self._definition.check:
            self.sameness = "accepted in place of"
        slots = self._definition.declaration.slots
        arrays = [slot for slot in self._definition.declaration.arguments if slot.is_pointer]
        self.number_types = {
            dtype for slot in arrays or slots for dtype in slot.number_types or [np.dtype(np.uint8)]
        }
        self.uses_doubles = any(
            dtype.char in "dD" for slot in slots if slot.is_pointer for dtype in slot.number_types
        )

    def build(self, request: Request) -> Ladder:
        cc = request.cc or self.usual_cc()
        cflags = toolchain.native_flags(cc) if request.cflags is None else request.cflags
        toolchain.check_plain(f"{cc} {cflags}")
        if not toolchain.macros(f"{cc} {cflags}"):
            raise SetupError(
                f"'{cc} {cflags}' cannot compile C; give a --cc and --cflags that work"
            )
        _, stages = read_stages(self._definition, request.own_files)
        # The family's flags go over the usual ones, and those of a command over the family's.
        own, given = self._definition.cflags, cflags.split()
        order = -1 if request.cflags is None else 1
        words = [flags.from_folder(own, self._folder), flags.joined(given)][::order]
        compiler = Compiler(self._definition, cc, (*words[0], *words[1]))
        shown = " ".join(filter(None, [" ".join(own), cflags][::order]))
        return FolderLadder(self, self._definition, cc, shown, stages, compiler)

    def usual_cc(self) -> str:
        return toolchain.system_cc()

    def parameters(self, preset: str) -> Mapping[str, Parameter]:
        own = {
            name: Parameter(name, values, f"={name}", self._definition.defaults)
            for name, values in self._definition.parameters.items()
        }
        return (
            own
            if "threads" in own
            else own | {"threads": Parameter.threads(self._definition.defaults)}
        )

    def defaults(self, purpose: Purpose) -> Settings:
        return self._definition.defaults

    def usual_variants(self, param: str | None, given: Settings) -> Sequence[str]:
        is_of_stages = param in ("compiler", "threads") and param not in self._definition.parameters
        return ["all", *([] if is_of_stages else self._definition.peers)]

    def _value(self, name: str, text: object) -> Any:
        """A parameter's value from text, of the type that its listed values have."""
        if name not in (known := self._definition.parameters):
            raise InputError(
                f"{self.name} has no parameter {name!r}; choose from {', '.join(known)}"
            )
        if listed := [value for value in known[name] if str(value) == str(text)]:
            return listed[0]
        kind = type(known[name][0])
        with contextlib.suppress(ValueError):
            if kind is not bool:
                return kind(str(text))
        raise InputError(f"{name} is {text!r}; give a value like {known[name][0]!r}")

    def _assigned(self, words: Sequence[str]) -> dict[str, Any]:
        pairs = [part.partition("=") for word in words for part in word.split(",")]
        if any(not sign for _, sign, _ in pairs):
            raise InputError(f"{','.join(words)!r} is not NAME=VALUE; write it like n=256")
        return {name: self._value(name, text) for name, _, text in pairs}

    def _fixed(self, given: Settings) -> dict[str, Any]:
        """The parameters' values that --set and a sweep give."""
        understood = {option.name for option in OPTIONS}
        if strangers := {key for key in given if key[0] != "="} - understood:
            option = min(strangers).replace("_", "-")
            raise InputError(f"--{option} means nothing to {self.name}; use --set NAME=VALUE")
        fixed = self._assigned(given.get("set", ()))
        swept = {
            key[1:]: self._value(key[1:], value) for key, value in given.items() if key[0] == "="
        }
        if both := fixed.keys() & swept.keys():
            raise InputError(f"--set fixes {min(both)}, which --param varies; give it in --values")
        return fixed | swept

    def job(self, defaults: Settings, given: Settings) -> Job:
        settings = {**defaults, **self._fixed(given)}
        if not self._definition.accepts(settings):
            raise self._definition.mistake(
                f"accepts() refuses {sizes.name_of(settings)}; give other values"
            )
        if given.get("threads", 1) not in range(1, MAX_THREADS + 1):
            raise InputError(f"threads is {given['threads']}; give 1 to at most {MAX_THREADS}")
        return KernelJob.of(
            self._definition,
            settings,
            given.get("cache") == "cold",
            given.get("inputs") != "same",
            given.get("threads", 1),
        )

    def gated_settings(self, given: Settings) -> Sequence[Settings]:
        """Each listed value of each parameter that --set leaves free, with the others as usual."""
        fixed = self._fixed(given)
        usual = self._definition.defaults | fixed
        listed = [
            {f"={name}": value}
            for name, values in self._definition.parameters.items()
            for value in values
            if name not in fixed and self._definition.accepts(usual | {name: value})
        ]
        is_listed = any(usual[key[1:]] == value for each in listed for key, value in each.items())
        return listed if is_listed else [*listed, {}]

    def job_name(self, job: Job, given: Settings) -> str:
        """The job's parameters, and the options that are not at their defaults."""
        assert isinstance(job, KernelJob)
        usual = {"cache": "warm", "inputs": "fresh", "threads": 1}
        unusual = {
            name: given[name] for name in usual if given.get(name, usual[name]) != usual[name]
        }
        return sizes.name_of({**job.settings, **unusual})

    def case_list(self, random_cases: int, at_limits: bool, given: Settings) -> CaseList:
        return sizes.choose_cases(self._definition, random_cases, at_limits, self._fixed(given))

    def case(self, name: str, seed: int, given: Settings) -> Case | None:
        if "=" not in name:
            return None
        settings = {**self._definition.defaults, **self._assigned([name])}
        return cases.KernelCase(self._definition, settings, seed)

    def floors_paths(self) -> tuple[Path, Path]:
        return self._folder / "floors.csv", self._folder / "floors.csv"
