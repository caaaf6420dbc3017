"""Medians, paired speedups and their bootstrap intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import tables
from ..csv_files import Row

RESAMPLES = 4000


class Estimate(NamedTuple):
    """A median and the ends of its interval."""

    middle: float
    low: float
    high: float

    def text(self, unit: str = "") -> str:
        """Such as ``4.12x [3.98, 4.30]``."""
        return tables.interval(*self, unit)


def estimate(values: ArrayLike, confidence: float = 0.95) -> Estimate:
    """The median of the rounds, with a percentile bootstrap interval. NaNs are left out."""
    rounds = np.sort(np.asarray(values, float))
    rounds = rounds[~np.isnan(rounds)]
    if not len(rounds):
        return Estimate(math.nan, math.nan, math.nan)
    medians = np.median(np.random.default_rng(0).choice(rounds, (RESAMPLES, len(rounds))), axis=1)
    low, high = np.quantile(medians, [(1 - confidence) / 2, (1 + confidence) / 2])
    return Estimate(float(np.median(rounds)), float(low), float(high))


def with_ratios(frame: pd.DataFrame, baseline: str | None = None) -> pd.DataFrame:
    """Add each timing's rates, and its speedup over the baseline's timing of the same round.

    The baseline is a label, by default the first. A sweep of threads pairs each variant with itself
    at the first point.
    """
    if frame["param"].iloc[0] == "threads":
        keys, base = ["label", "seed"], frame[frame["value"] == frame["value"].iloc[0]]
    else:
        keys, base = (
            ["value", "seed"],
            frame[frame["label"] == (baseline or frame["label"].iloc[0])],
        )
    paired = frame[keys].merge(base[[*keys, "seconds"]], how="left", on=keys)
    return frame.assign(
        milliseconds=frame["seconds"] * 1000,
        speedup=paired["seconds"].to_numpy() / frame["seconds"],
        per_cycle=frame["operations"] / (frame["seconds"] * frame["clock_hz"]),
        intensity=frame["operations"] / frame["bytes"],
    )


def estimates(frame: pd.DataFrame, column: str) -> dict[tuple[Any, Any], Estimate]:
    """An estimate of `column` for each (value, label), in the file's order."""
    groups = frame.groupby(["value", "label"], sort=False)[column]
    return {key: estimate(values) for key, values in groups}


def table(frame: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and rows that a command prints, from a frame with ratios."""
    runtime, speedup, rate = (estimates(frame, c) for c in ("milliseconds", "speedup", "per_cycle"))
    rows = [
        [*key, runtime[key].text(), speedup[key].text("x"), tables.figure(rate[key].middle)]
        for key in runtime
    ]
    return [frame["param"].iloc[0], "variant", "runtime (ms)", "speedup", "ops/cycle"], rows


def _shared(rows: Sequence[Row], template: str) -> str:
    texts = {template.format(**row) for row in rows}
    return texts.pop() if len(texts) == 1 else ""


def workload_facts(rows: Sequence[Row]) -> list[str]:
    """What the rows' workloads share, in words."""
    sizes = ["block {block}", "overlap {overlap}", "{block_cols}x{block_rows} blocks"]
    facts = [
        _shared(rows, "{image} {source_width}x{source_height}") or _shared(rows, "{image}"),
        *(_shared(rows, size) for size in sizes if rows[0]["block"]),
        _shared(rows, "output {output_width}x{output_height}") * (not rows[0]["block"]),
        _shared(rows, "min_jump {min_jump}").replace("min_jump 0", ""),
        "one thread"
        if {row["threads"] for row in rows} == {1}
        else _shared(rows, "{threads} threads"),
    ]
    return list(filter(None, facts))


def conditions(frame: pd.DataFrame) -> list[str]:
    """What all rows share, and their notes: a few short lines for under a table or a plot."""
    rows = frame.to_dict("records")
    method = f"medians of {frame['seed'].nunique()} seeds with 95 % bootstrap intervals"
    builds = {f"{row.compiler} {row.flags}" for row in frame.itertuples() if row.compiler}
    machine = [_shared(rows, "{machine}"), *(builds if len(builds) == 1 else [])]
    notes = [note for note in frame["note"].unique() if note]
    return [", ".join([*workload_facts(rows), method]), "; ".join(filter(None, machine)), *notes]
