"""The committed floors and operation counts, by instruction set, compiler, stage and job."""

from __future__ import annotations

import difflib
import itertools
import tempfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import filelock

from quilting import InputError
from quilting.system.files import make_folder

from ..building.flag_sets import INSTRUCTION_SETS as LEVELS
from ..building.toolchain import digest
from ..family import Counts
from ..storage.csv_files import CsvFormat, Row, format_of

#: instruction set, compiler, stage, job
Key = tuple[str, str, str, str]
FLOORS = CsvFormat(
    "quiltbench-floors",
    2,
    {
        **dict.fromkeys(("instruction_set", "compiler", "variant", "job"), str),
        "floor": float,
        "measured": float,
        "margin_percent": int,
        **dict.fromkeys(Counts._fields, int),
        **dict.fromkeys(("flags", "machine"), str),
    },
    optional=frozenset({"measured", "margin_percent"}),
)
#: It had one job for each family, and did not name it.
_FLOORS_1 = replace(
    FLOORS, version=1, columns={k: v for k, v in FLOORS.columns.items() if k != "job"}
)
#: Fixed flags give every processor of one instruction set the same machine code to compare.
FLAGS = {
    level: " ".join(["-O3", *(f"-m{feature}" for feature in features)])
    for level, features in zip(LEVELS, itertools.accumulate(LEVELS.values()), strict=True)
}
_COMPILERS = ("gcc", "clang")


def read(path: Path) -> dict[Key, Row]:
    """The floors, or none if there is no such file."""
    floors: dict[Key, Row] = {}
    version = _FLOORS_1 if format_of(path) == _FLOORS_1.tag else FLOORS
    for row in version.read(path) if path.exists() else []:
        row.setdefault("job", "")
        key = (row["instruction_set"].lower(), row["compiler"].lower(), row["variant"], row["job"])
        if key[0] not in LEVELS:
            raise InputError(f"{path} has instruction set {key[0]!r}; write {' or '.join(LEVELS)}")
        if key[1] not in _COMPILERS:
            raise InputError(f"{path} has compiler {key[1]!r}; write {' or '.join(_COMPILERS)}")
        if key in floors:
            raise InputError(f"{path} has two floors for {' '.join(key).strip()}; remove one")
        floors[key] = row
    return floors


def of_build(path: Path, level: str, compiler: str) -> dict[tuple[str, str], Row]:
    """The floors for one instruction set and compiler, by stage and job."""
    stored = read(path).items()
    return {(name, job): row for (*where, name, job), row in stored if where == [level, compiler]}


def write(path: Path, floors: dict[Key, Row]) -> None:
    """Stores all floors, in a fixed order."""
    make_folder(path.parent)
    FLOORS.write(path, [floors[key] for key in sorted(floors)])


def update(
    path: Path, source: Path, changed: dict[Key, Row], replaced: Collection[Key] = ()
) -> None:
    """Add to the floors at `path`, or if there are none yet to those at `source`, and drop those
    `replaced`. They are read again under a lock, so that two updates keep each other's rows."""
    lock = Path(tempfile.gettempdir(), f"quiltbench-{digest([bytes(path.resolve())])}.lock")
    with filelock.FileLock(lock):
        stored = read(path if path.exists() else source)
        write(path, {key: row for key, row in stored.items() if key not in replaced} | changed)


def strangers(
    path: Path, stored: Collection[str], known: Collection[str], chosen: Collection[str]
) -> list[str]:
    """The stored names that are no known stage's. One that looks like a misspelling of a chosen
    stage with no floor is refused, since that stage would else go unguarded."""
    unknown = [name for name in stored if name not in known]
    for name in unknown:
        unguarded = [stage for stage in chosen if stage not in stored]
        if meant := difflib.get_close_matches(name.lower(), unguarded, 1):
            raise InputError(
                f"{path} has a floor for {name!r}, which is no stage; "
                f"write {meant[0]}, or remove it"
            )
    return unknown
