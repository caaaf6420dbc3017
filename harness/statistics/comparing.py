"""Two stored runs side by side."""

from __future__ import annotations

import pandas as pd

from ..storage import tables
from ..storage.runs import AGAIN, FACT_SEPARATOR
from . import summary

DRIFT = (
    "The runs were not interleaved, so a ratio of runtimes carries the machine's drift between "
    "them, which its interval does not hold. It is no evidence of a change; `check --against` "
    "gives that. Speedups were each interleaved with their baseline, and drift less."
)
_KEYS = ["value", "label", "seed", "repeat"]
_FACTS = {
    "machine": "machine",
    "compiler": "compiler",
    "flags": "flags",
    "level": "instruction set",
    "source_hash": "source",
    "job": "job",
    "image_hash": "pixels",
    "baseline": "baseline",
}


def _paired(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    both = summary.with_ratios(a).merge(summary.with_ratios(b), on=_KEYS, suffixes=("", "_b"))
    return both[~both["label"].str.endswith(AGAIN)]


def table(a: pd.DataFrame, b: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and rows that compare two runs, on the rounds that both have."""
    both = _paired(a, b)
    has_one_base = both["baseline"] == both["baseline_b"]
    both = both.assign(
        times=both["seconds"] / both["seconds_b"],
        speedups=(both["speedup_b"] / both["speedup"]).where(has_one_base & ~both["is_base"]),
    )
    columns = ("seconds", "seconds_b", "times", "speedups")
    first, second, times, speedups = (summary.estimates(both, column) for column in columns)
    rough = both.groupby(["value", "label"])[
        ["has_estimate", "has_estimate_b", "is_estimate", "is_estimate_b"]
    ].any()
    rows = []
    for key in first:
        cells = [tables.duration(first[key].middle), tables.duration(second[key].middle)]
        cells += [
            r.text("x") if r.has_interval else f"{r.text('x')} {r.range_text()}".strip()
            for r in (times[key], speedups[key])
        ]
        is_a, is_b = rough.loc[key, "is_estimate"], rough.loc[key, "is_estimate_b"]
        marks = (is_a, is_b, is_a or is_b, rough.loc[key].any())
        rows.append(
            [
                *key,
                *map(summary.marked, cells, marks),
            ]
        )
    spread = "[95 %]" if any(ratio.has_interval for ratio in times.values()) else "and range"
    return [a["param"].iloc[0], "variant", "A", "B", f"A/B {spread}", "B's speedup over A's"], rows


def differences(a: pd.DataFrame, b: pd.DataFrame) -> list[str]:
    """A line for each thing that sets the runs apart."""
    both, lines = _paired(a, b), []
    for column, name in _FACTS.items():
        if f"{column}_b" in both and len(odd := both[both[column] != both[f"{column}_b"]]):
            labels, first = odd["label"].unique(), odd.iloc[0]
            whose = f" of {', '.join(labels)}" if len(labels) < both["label"].nunique() else ""
            ours, theirs = (str(first[c]).split(FACT_SEPARATOR) for c in (column, f"{column}_b"))
            said = [
                ", ".join(w for w in x if w not in y) or "none"
                for x, y in ((ours, theirs), (theirs, ours))
            ]
            lines.append(f"The {name}{whose}: A has {said[0]}, and B {said[1]}.")
    lines = lines or ["The machine, compiler, flags, source and job are the same."]
    for name, frame, other in (("A", a, b), ("B", b, a)):
        own = [
            w for w in frame["label"].unique() if w not in set(other["label"]) and AGAIN not in w
        ]
        param = frame["param"].iloc[0]
        own += [f"{param} {w}" for w in frame["value"].unique() if w not in set(other["value"])]
        lines += [f"Only {name} has {', '.join(own)}."] if own else []
        is_shared = frame["label"].isin(other["label"]) & frame["value"].isin(other["value"])
        shared = frame[is_shared & ~frame["label"].str.endswith(AGAIN)]
        if unpaired := len(shared) - len(both):
            lines.append(
                f"{unpaired} of {name}'s timings have no twin of their round, and are left out."
            )
    return lines
