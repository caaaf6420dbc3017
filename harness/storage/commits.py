"""The file that says what `history` found at each commit, beside its timings."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from pathlib import Path

from quilting import InputError

from .csv_files import CsvFormat, Row

#: The digits of a commit's name that stand for it in timings, tables and plots.
SHORT = 12


class State(enum.StrEnum):
    """What became of one stage at one commit."""

    TIMED = "timed"
    #: It has timings, in a history that has not come to its end.
    UNFINISHED = "unfinished"
    SLOWER = "slower"
    FASTER = "faster"
    #: A step that fresh rounds could neither prove nor rule out.
    IN_DOUBT = "in doubt"
    SAME_CODE = "same code"
    #: Its code is new, and lies between two commits whose times agree.
    NOT_TIMED = "not timed"
    NOT_BUILT = "not built"
    ABSENT = "does not exist"
    BROKEN = "does not build"
    WRONG = "is wrong"


TIMED_STATES = (State.TIMED, State.UNFINISHED, State.SLOWER, State.FASTER, State.IN_DOUBT)
PASSED_OVER = (State.ABSENT, State.BROKEN, State.WRONG)
COMMITS = CsvFormat(
    "quiltbench-commits",
    1,
    {
        "position": int,
        **dict.fromkeys(("commit", "subject", "variant", "state", "detail"), str),
        **dict.fromkeys(("ratio", "low", "high"), float),
    },
    optional=frozenset(("ratio", "low", "high")),
)


def beside(timings: Path) -> Path:
    """Where the commits of a file of timings are."""
    return timings.with_name(f"{timings.stem}-commits.csv")


def stored(timings: Path) -> Sequence[Row]:
    """A run's commits from the oldest on, or none if it is no history."""
    if not (path := beside(timings)).exists():
        return []
    rows = sorted(COMMITS.read(path), key=lambda row: row["position"])
    if strange := {row["state"] for row in rows} - {*State}:
        raise InputError(f"{path} has state {min(strange)!r}; write one of {', '.join(State)}")
    return rows
