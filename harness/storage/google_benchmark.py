"""Timings as the JSON of Google Benchmark, which dashboards for CI and its compare.py read."""

from __future__ import annotations

import json
import re
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from .runs import AGAIN, ESTIMATE, ROUGH, has_observed_counts

_AGGREGATES: dict[str, Callable[[Sequence[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
    "stddev": statistics.stdev,
}


def _context(frame: pd.DataFrame) -> dict[str, Any]:
    first = frame.iloc[0]
    cores = re.search(r"(\d+) cores", first["machine"])
    builds = frame.loc[frame["compiler"] != "", ["compiler", "flags"]].drop_duplicates()
    return {
        "executable": "quiltbench",
        "num_cpus": int(cores[1]) if cores else 1,
        "mhz_per_cpu": round(frame["clock_hz"].median() / 1e6),
        "caches": [
            {"type": "Data" if level == "1" else "Unified", "level": int(level), "size": int(size)}
            | {"num_sharing": 0}
            for level, size in re.findall(r"L(\d)=(\d+)", first["caches"])
        ],
        "library_build_type": "release",
        "json_schema_version": 1,
        "machine": first["machine"],
        "build": "; ".join(" ".join(build) for build in builds.to_numpy()),
    }


def _measures(rounds: pd.DataFrame) -> dict[str, list[float]]:
    """Each round's times in nanoseconds, and its rates where the work is known."""
    seconds = rounds["seconds"]
    columns = {
        "real_time": 1e9 * seconds,
        "cpu_time": 1e9 * seconds,
        "items_per_second": rounds["operations"] / seconds,
        "bytes_per_second": rounds["bytes"] / seconds,
    }
    return {name: column.tolist() for name, column in columns.items() if (column > 0).all()}


def _entries(rounds: pd.DataFrame, name: str, indexes: dict[str, int]) -> list[dict[str, Any]]:
    """Each round as a repetition of one iteration, and then their aggregates."""
    measures, count = _measures(rounds), len(rounds)
    marks = {"estimated": rounds["method"] == ESTIMATE, "rough": rounds["phase"] == ROUGH}
    marks["observed operations"] = pd.Series([has_observed_counts(rounds)])
    shared = {**indexes, "run_name": name, "repetitions": count, "threads": 1, "time_unit": "ns"}
    if label := ", ".join(mark for mark, applies in marks.items() if applies.any()):
        shared["label"] = label
    entries = [
        {"name": name, **shared, "run_type": "iteration", "repetition_index": i, "iterations": 1}
        | {key: values[i] for key, values in measures.items()}
        for i in range(count)
    ]
    return entries + [
        {"name": f"{name}_{kind}", **shared, "run_type": "aggregate", "iterations": count}
        | {"aggregate_name": kind, "aggregate_unit": "time"}
        | {key: aggregate(values) for key, values in measures.items()}
        for kind, aggregate in (_AGGREGATES.items() if count > 1 else ())
    ]


def as_json(frame: pd.DataFrame) -> str:
    """A benchmark for each stage and value, named like ``matvec/lanes/n:256``. Controls are left
    out, since they only show the noise."""
    benchmarks = []
    stages = frame[~frame["label"].str.endswith(AGAIN)].groupby("label", sort=False)
    for family_index, (label, of_stage) in enumerate(stages):
        for index, (value, rounds) in enumerate(of_stage.groupby("value", sort=False)):
            first = rounds.iloc[0]
            name = "/".join(filter(None, [first["family"], label, f"{first['param']}:{value}"]))
            indexes = {"family_index": family_index, "per_family_instance_index": index}
            benchmarks += _entries(rounds, name, indexes)
    return json.dumps({"context": _context(frame), "benchmarks": benchmarks}, indent=2) + "\n"
