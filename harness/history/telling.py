"""What a stored history found, in lines for a reader."""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Sequence

import pandas as pd

from ..statistics import levels, summary
from ..statistics.intervals import Estimate
from ..storage import tables
from ..storage.commits import PASSED_OVER, SHORT, TIMED_STATES, State
from ..storage.csv_files import Row


def _named(row: Row) -> str:
    return f"{row['commit'][:SHORT]} {row['subject']}"


def _step(row: Row, mark: str) -> str:
    """A stage that is faster gets the ratio of its speeds, and any other that of its times."""
    ratio = Estimate(*(row[column] or math.nan for column in ("ratio", "low", "high")))
    if row["state"] == State.FASTER:
        ratio = ratio.inverse()
    text = ratio.text("x") and mark + ratio.text("x")
    if row["state"] == State.IN_DOUBT:
        text = text and f"it may take {text} the time"
    parts = filter(None, [f"{row['variant']} is {row['state']}", text, row["detail"]])
    return f"{_named(row)}: {', '.join(parts)}"


def _passed_over(rows: Sequence[Row]) -> list[tuple[int, str]]:
    """A line for each run of one stage's commits that fail alike, with its position."""
    lines = []
    for state, group in itertools.groupby(rows, lambda row: row["state"]):
        first, *others = group
        if state in PASSED_OVER:
            cause = f" ({first['detail']})" if first["detail"] else ""
            more = f", and so are the next {len(others)}" if others else ""
            line = f"{_named(first)}: {first['variant']} {state}{cause}; it is passed over{more}"
            lines.append((first["position"], line))
    return lines


def _overview(rows: Sequence[Row], frame: pd.DataFrame) -> str:
    """How one stage's commits were dealt with, and its time at either end."""
    name = rows[0]["variant"]
    counts = collections.Counter(
        State.TIMED if row["state"] in TIMED_STATES else row["state"] for row in rows
    )
    words = {State.TIMED: "timed", State.SAME_CODE: "with the same code"}
    words |= {State.NOT_TIMED: "built but not timed", State.NOT_BUILT: "not built"}
    parts = [f"{counts[state]} {word}" for state, word in words.items() if counts[state]]
    if failed := sum(counts[state] for state in PASSED_OVER):
        parts.append(f"{failed} passed over")
    line = f"{name}: of {len(rows)} commits, {', '.join(parts)}."
    if len(values := (own := frame[frame["label"] == name])["value"].unique()) < 2:
        return line
    logs = levels.of(summary.by_round(own, across="value")).logs
    first, last = (tables.duration(math.exp(logs[value])) for value in values[[0, -1]])
    return f"{line} It goes from about {first} to {last}."


def lines(commits: Sequence[Row], frame: pd.DataFrame) -> list[str]:
    """A line for each step and for what was passed over, from the oldest on, and then one for each
    stage."""
    mark = summary.ESTIMATED if summary.with_ratios(frame)["is_estimate"].any() else ""
    named = (State.SLOWER, State.FASTER, State.IN_DOUBT)
    steps = [(row["position"], _step(row, mark)) for row in commits if row["state"] in named]
    stages = [
        [r for r in commits if r["variant"] == n]
        for n in dict.fromkeys(r["variant"] for r in commits)
    ]
    found = [line for _, line in sorted([*steps, *itertools.chain(*map(_passed_over, stages))])]
    if any(row["state"] == State.UNFINISHED for row in commits):
        found.append("This history was stopped before it knew its steps; --resume goes on.")
    elif not steps:
        found.append("No step was found.")
    found += ["", *(_overview(rows, frame) for rows in stages)]
    if any(row["state"] in (State.NOT_TIMED, State.NOT_BUILT) for row in commits):
        found.append(
            "Only a shorter range shows a change that is undone between two timed commits."
        )
    return found
