"""Finds a build of the C code, and loads its core and its stages through cffi."""

from __future__ import annotations

import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, SetupError
from .declarations import ffi_of

PACKAGE = Path(__file__).resolve().parent.parent
IS_INSTALLED = (PACKAGE / "_native").is_dir()
#: Holds the Makefile, csrc/ and variants/. A wheel carries its own copy.
SOURCE_TREE = PACKAGE / "_native" if IS_INSTALLED else PACKAGE.parent
_CURRENT = str(SOURCE_TREE / "build" / "current")

AVX2, AVX512, VNNI = 1, 2, 4
#: What each value of QUILTBENCH_CPU allows.
LEVELS = {
    "portable": 0,
    "avx2": AVX2,
    "avx512-no-vnni": AVX2 | AVX512,
    "avx512": AVX2 | AVX512 | VNNI,
}
QUILTING, PIXEL = "quilting", "pixel"
#: The functions of each family of stages. No stage does without the first.
FAMILIES = {QUILTING: ("search", "prepare", "cut"), PIXEL: ("match", "prepare_level")}


def _instruction_set(features: int) -> str:
    return "AVX-512" if features & AVX512 else "AVX2"


def read_fields(path: Path) -> dict[str, str]:
    """Read the ``key: value`` lines that the Makefile writes."""
    lines = path.read_text(encoding="utf-8").splitlines()
    return {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}


@dataclass(frozen=True, eq=False)
class Stage:
    """One variant of one build, with what it inherits from its parents filled in."""

    build: Build
    name: str
    family: str
    parent: str | None
    citation: str
    summary: str
    needs: int
    built_for: int
    traits: int
    functions: dict[str, Any]

    @property
    def is_general(self) -> bool:
        """Whether it takes any query, and not only the plain RGB job."""
        return bool(self.traits & self.build.core.QB_GENERAL)

    @property
    def has_fixed_work(self) -> bool:
        """Whether its operation counts are the same for all pixels."""
        return bool(self.traits & self.build.core.QB_FIXED_WORK)

    @property
    def uses_floats(self) -> bool:
        """Whether its arithmetic is mostly floating point."""
        return bool(self.traits & self.build.core.QB_FLOAT)

    @property
    def obstacle(self) -> str | None:
        """Why this processor cannot run it, or None if it can."""
        if missing := self.needs & ~self.build.cpu:
            return f"needs {_instruction_set(missing)}, which this processor lacks"
        if missing := self.built_for & ~self.build.real_cpu:
            return f"was compiled for {_instruction_set(missing)}, which this processor lacks"
        return None


class Build:
    """One flavour (timed, count or emulated) of a folder that ``make variants`` filled."""

    def __init__(self, folder: Path, flavour: str = "timed", level: str | None = None) -> None:
        self.folder, self.flavour = folder, flavour
        try:
            contents = read_fields(folder / "contents.txt")
            self.settings = read_fields(folder / "settings.txt")
            self.names = contents[flavour].split()
            self.ffi = ffi_of(folder)
            self.core: Any = self.ffi.dlopen(str(folder / flavour / "libcore.so"))
        except (OSError, KeyError) as error:
            raise SetupError("the variants are not built; run `make variants`") from error
        self.left_out = contents["left out"].split()
        self.emulated = contents.get("emulated", "").split()
        self._libraries: list[Any] = []
        self._stages: dict[str, Stage] = {}

        self.real_cpu: int = self.core.qb_cpu_features()
        if missing := self.core.qb_core_built_for & ~self.real_cpu:
            raise SetupError(
                f"the variants were compiled for {_instruction_set(missing)}, which this "
                "processor lacks; run `make variants` here"
            )
        if level is not None and level not in LEVELS:
            raise SetupError(f"QUILTBENCH_CPU is {level!r}; set it to one of {', '.join(LEVELS)}")
        self.cpu = self.real_cpu & LEVELS[level or "avx512"]
        if flavour == "emulated" and self.cpu & AVX2:
            self.cpu = LEVELS["avx512-no-vnni" if level == "avx512-no-vnni" else "avx512"]

    @property
    def level(self) -> str:
        """The widest instruction set in use."""
        return "avx512" if self.cpu & AVX512 else "avx2" if self.cpu & AVX2 else "portable"

    def stage(self, name: str) -> Stage:
        """The named stage, whether or not it can run."""
        if name not in self._stages:
            if name in self.left_out:
                raise SetupError(f"variant {name} is for x86 processors only; use auto")
            if name not in self.names:
                raise InputError(
                    f"there is no variant {name!r}; choose from {', '.join(self.names)}"
                )
            self._stages[name] = self._load(self.folder / self.flavour / f"{name}.so")
        return self._stages[name]

    def unload_stages(self) -> None:
        """Close the stages' libraries, so that the next use finds their static memory as new."""
        while self._libraries:
            self.ffi.dlclose(self._libraries.pop())
        self._stages.clear()

    def declaration(self, path: Path) -> Any:
        """The qb_variant of a shared object, which need not be part of the build."""
        try:
            library: Any = self.ffi.dlopen(str(path))
            table = self.ffi.addressof(library, "qb_stage")[0]
        except (OSError, self.ffi.error) as error:
            raise SetupError(
                f"cannot load {path.name} ({error}); it needs one QB_VARIANT(...), and rebuilding"
            ) from error
        self._libraries.append(library)
        if table.interface_version > self.core.QB_INTERFACE_VERSION:
            raise SetupError(f"{path.name} is for a newer quiltbench; rebuild it with this one")
        return table

    def text(self, characters: Any) -> str:
        """A string of a declaration, which may be NULL."""
        return str(self.ffi.string(characters), "utf-8", "replace") if characters else ""

    def _load(self, path: Path) -> Stage:
        table = self.declaration(path)

        def text(field: str) -> str:
            return self.text(getattr(table, field))

        own = {name: getattr(table, name) for names in FAMILIES.values() for name in names}
        # Only the stages with AVX-512 code have an emulated flavour.
        home = open_build(self.folder) if self.flavour == "emulated" else self
        families = {family for family, names in FAMILIES.items() if any(map(own.get, names))}
        is_whole = any(all(map(own.get, names)) for names in FAMILIES.values())
        parent = home.stage(text("parent")) if text("parent") and not is_whole else None
        if len(families := families | ({parent.family} if parent else set())) > 1:
            raise SetupError(f"{path.name} mixes quilting with pixel synthesis; keep to one family")
        family = families.pop() if families else QUILTING
        functions = {name: own[name] for name in FAMILIES[family]}
        needs, built_for, traits = table.needs, table.built_for, table.traits
        if parent:
            traits = traits if own[FAMILIES[family][0]] else parent.traits
            for name, inherited in parent.functions.items():
                functions[name] = own[name] or self.ffi.cast(self.ffi.typeof(own[name]), inherited)
            needs, built_for = needs | parent.needs, built_for | parent.built_for
        if not text("name") or not functions[FAMILIES[family][0]]:
            raise SetupError(
                f"{path.name} is incomplete; give it .name, and .search, .match or .parent"
            )
        return Stage(
            build=self,
            name=text("name"),
            family=family,
            parent=text("parent") or None,
            citation=text("citation"),
            summary=text("summary"),
            needs=needs,
            built_for=built_for & ~needs,
            traits=traits,
            functions=functions,
        )


@functools.cache
def _linked(target: str) -> Path:
    """The folder that build/current leads to. It is cached, since resolving a path takes as long as
    a small quilt."""
    return (SOURCE_TREE / "build" / target).resolve()


def default_folder() -> Path:
    """The build that QUILTBENCH_BUILD names, or else the last ``make variants``, or the wheel's."""
    if given := os.environ.get("QUILTBENCH_BUILD"):
        return Path(given).resolve()
    try:
        return _linked(os.readlink(_CURRENT))
    except OSError:
        return Path(_CURRENT)


_cached_build = functools.cache(Build)


def open_build(
    folder: Path | None = None, flavour: str = "timed", level: str | None = None
) -> Build:
    """A build, loaded once. `level`, or else QUILTBENCH_CPU, caps the instruction set."""
    level = level or os.environ.get("QUILTBENCH_CPU") or None
    return _cached_build(folder or default_folder(), flavour, level)
