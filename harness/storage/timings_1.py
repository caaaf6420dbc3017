"""Version 1 of the timings, which left its baseline and its order to the order of the rows."""

from __future__ import annotations

import contextlib
import itertools
import json
import sys
from pathlib import Path

from ..family import Counts
from .csv_files import CsvFormat, Row

_SIZES = "source_height source_width output_height output_width block overlap block_rows "
_SIZES += "block_cols min_jump threads seed"
_TEXTS = "param value label variant task image image_hash machine compiler flags level "
_TEXTS += "source_hash note clock_source output"
FORMAT = CsvFormat(
    "quiltbench-timings",
    1,
    {
        **dict.fromkeys(_TEXTS.split(), str),
        **dict.fromkeys((*_SIZES.split(), *Counts._fields), int),
        **dict.fromkeys(("seconds", "clock_hz"), float),
    },
    optional=frozenset(Counts._fields),
)


def _facts(row: Row) -> list[str]:
    facts = ["{image}", "{source_width}x{source_height}", "output {output_width}x{output_height}"]
    if row["block"]:
        facts[2:] = ["block {block}", "overlap {overlap}", "{block_cols}x{block_rows} blocks"]
    facts += ["min_jump {min_jump}"] if row["min_jump"] else []
    facts.append("one thread" if row["threads"] == 1 else "{threads} threads")
    return [fact.format(**row) for fact in facts]


def _order_of_raw_values(raw: Path, rows: list[Row]) -> list[tuple[str, str]] | None:
    """The order in which the timings were written, from the file of raw values, or None if that is
    lost."""
    places = {
        " ".join("{label}, {param} {value}".format(**row).split()): (row["value"], row["label"])
        for row in rows
    }
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        names = [each["metadata"]["name"] for each in json.loads(raw.read_bytes())["benchmarks"]]
        if places.keys() <= set(names):
            return [places[name] for name in names if name in places]
    return None


def _is_as_written(rows: list[Row]) -> bool:
    """True if each round stands together, with its labels in the same order. A sort by label within
    rounds would look the same, so labels in alphabetical order prove nothing."""
    groups = itertools.groupby(rows, lambda row: (row["value"], row["seed"]))
    rounds = [tuple(row["label"] for row in group) for _, group in groups]
    labels = sorted({row["label"] for row in rows})
    is_sorted = len(labels) > 2 and list(rounds[0]) in (labels, labels[::-1])
    return len(set(rounds)) == 1 and len(rounds[0]) == len(labels) and not is_sorted


def _order(path: Path, raw: Path, rows: list[Row], again: str) -> tuple[list[str], list[str]]:
    """The values and the labels, each from the first on."""
    known = _order_of_raw_values(raw, rows)
    places = known or [(row["value"], row["label"]) for row in rows]
    values, labels = (list(dict.fromkeys(column)) for column in zip(*places, strict=True))
    if all(value.isdecimal() and len(value) < 20 for value in values):
        values.sort(key=int)
    if known:
        return values, labels
    twins = [label for label in labels if label + again in labels]
    if not (twins or _is_as_written(rows) or rows[0]["param"] == "threads"):
        twins = sorted((label for label in labels if label.endswith("baseline")), key=len) or labels
        print(
            f"warning: {path} is of version 1, and its rows may have been sorted; {twins[0]} is "
            f"taken as its baseline, so put {raw.name} beside it or give --baseline to be sure",
            file=sys.stderr,
        )
    return values, list(dict.fromkeys([*twins[:1], *labels]))


def migrated(path: Path, raw: Path, again: str) -> list[Row]:
    """The rows of a version 1 file, with what version 2 adds. `job` is a list of facts."""
    rows = FORMAT.read(path)
    values, labels = _order(path, raw, rows, again)
    for row in rows:
        is_self_relative = row["param"] == "threads"
        row.update(
            repeat=0,
            baseline=row["label"] if is_self_relative else labels[0],
            baseline_value=values[0] if is_self_relative else row["value"],
            position=values.index(row["value"]) * len(labels) + labels.index(row["label"]),
            rank=labels.index(row["label"]),
            axis=row["param"],
            job=_facts(row),
        )
    return rows
