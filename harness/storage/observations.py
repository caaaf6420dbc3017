"""The file that holds what each stage was observed to execute, beside a run's timings."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from .csv_files import CsvFormat, Row

EVENTS = ("instructions", "loads", "stores", "l1_misses", "l2_misses", "l3_misses", "branch_misses")
LEVELS = ("L1", "L2", "L3", "memory")
BYTE_COLUMNS = [f"{level.lower()}_bytes" for level in LEVELS]
OBSERVED = CsvFormat(
    "quiltbench-observed",
    1,
    {
        **dict.fromkeys(("value", "label", "piece", "method", "peak"), str),
        **dict.fromkeys(("operations", "most_operations", *EVENTS, *BYTE_COLUMNS), int),
    },
    optional=frozenset((*EVENTS, *BYTE_COLUMNS)),
)


def _beside(timings: Path) -> Path:
    return timings.with_name(f"{timings.stem}-observed.csv")


def store(timings: Path, rows: Sequence[Row]) -> None:
    """Writes observed counts beside a file of timings. With no rows, it removes those of the run
    before."""
    if rows:
        OBSERVED.write(_beside(timings), rows)
    else:
        _beside(timings).unlink(missing_ok=True)


def stored(timings: Path) -> list[Row]:
    """A run's observed counts, if it has any."""
    return OBSERVED.read(_beside(timings)) if _beside(timings).exists() else []


def methods(rows: Sequence[Row]) -> str:
    """How some rows were observed, in words."""
    return " and by ".join(dict.fromkeys(row["method"] for row in rows))


def origin(rows: Sequence[Row]) -> str:
    """A sentence on what the traffic in some rows is of, and how it was observed."""
    return f"Traffic is that of {rows[0]['piece']}, by {methods(rows)}."


def intensities(row: Row) -> dict[str, float]:
    """Operations a byte, at each level that saw any."""
    moved = {level: row.get(f"{level.lower()}_bytes") for level in LEVELS}
    return {level: row["operations"] / count for level, count in moved.items() if count}
