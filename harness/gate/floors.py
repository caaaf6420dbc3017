"""The committed floors and operation counts, by instruction set, compiler and variant."""

from __future__ import annotations

from pathlib import Path

from quilting import InputError
from quilting.files import make_folder
from quilting.job import Counts
from quilting.native import LEVELS

from ..csv_files import CsvFormat, Row

#: instruction set, compiler, variant
Key = tuple[str, str, str]
FLOORS = CsvFormat(
    "quiltbench-floors",
    1,
    {
        **dict.fromkeys(("instruction_set", "compiler", "variant"), str),
        "floor": float,
        "measured": float,
        "margin_percent": int,
        **dict.fromkeys(Counts._fields, int),
        **dict.fromkeys(("flags", "machine"), str),
    },
    optional=frozenset({"measured", "margin_percent"}),
)
#: Fixed flags give every processor of one instruction set the same machine code to compare.
FLAGS = {
    "portable": "-O3",
    "avx2": "-O3 -mavx2 -mfma",
    "avx512": "-O3 -mavx2 -mfma -mavx512f -mavx512bw -mavx512dq -mavx512vl",
}


def read(path: Path) -> dict[Key, Row]:
    """The floors, or none if there is no such file."""
    floors: dict[Key, Row] = {}
    for row in FLOORS.read(path) if path.exists() else []:
        key = (row["instruction_set"].lower(), row["compiler"].lower(), row["variant"])
        if key[0] not in LEVELS:
            raise InputError(f"{path} has instruction set {key[0]!r}; write {' or '.join(LEVELS)}")
        if key in floors:
            raise InputError(f"{path} has two floors for {' '.join(key)}; remove one")
        floors[key] = row
    return floors


def write(path: Path, floors: dict[Key, Row]) -> None:
    """Store all of them, in a fixed order."""
    make_folder(path.parent)
    FLOORS.write(path, [floors[key] for key in sorted(floors)])
