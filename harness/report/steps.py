"""A ladder as a tree, with each step's gain and what the counts say of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ..building.comments import opening_comment, prose
from ..building.stage_tree import in_order, tree
from ..explaining import bounds
from ..family import Ladder, Stage
from ..statistics import summary
from ..storage import observations, tables
from ..storage.csv_files import Row
from ..storage.roofs import Roofs
from ..storage.runs import AGAIN
from .markup import tag

#: Timings by their file.
Runs = Mapping[Path, pd.DataFrame]
#: A ratio nearer to 1 than this is not worth a word.
_NOTABLE = 1.1


def _stages(ladder: Ladder, runs: Runs) -> list[Stage]:
    """The ladder's stages, and those that only the runs know: a user's own."""
    stages = {stage.name: stage for stage in in_order(ladder) if not stage.is_peer}
    for frame in runs.values():
        for row in frame.drop_duplicates("variant").itertuples():
            parent = row.ancestors.partition(" ")[0] or None
            stages.setdefault(row.variant, Stage(row.variant, parent, row.summary))
    return list(stages.values())


def _differences(run: pd.DataFrame, main: pd.DataFrame) -> str:
    """In what a run is not like the main one, in words."""
    words = {"job": "job", "machine": "machine", "compiler": "compiler", "flags": "set of flags"}
    words["source_hash"] = "version of the code"
    found = [word for column, word in words.items() if run[column].iloc[0] != main[column].iloc[0]]
    return f"another {', '.join(found)}" if found else "another run"


def _mark(path: Path, runs: Runs) -> str:
    """The footnote for a figure from one run. The main run, which is the first, has none."""
    main = next(iter(runs))
    return "" if path == main else f"† From {path.stem}: {_differences(runs[path], runs[main])}."


def _speedup(run: pd.DataFrame, name: str, over: str) -> tuple[float, str]:
    found, mark = summary.gain(run, name, over)
    return found.middle, mark + found.text("x")


def _gains(runs: Runs, stage: Stage, baseline: str) -> tuple[list[str], Path | None]:
    """A stage's gains over its parent and over the baseline, both from the first run that has it
    beside either."""
    for path, run in runs.items():
        labels = set(run["label"])
        others = [n for n in (stage.parent, baseline) if n and n in labels and n != stage.name]
        if stage.name in labels and others:
            gains = (f"{_speedup(run, stage.name, n)[1]} over {n}" for n in dict.fromkeys(others))
            return list(gains), path
    return [], None


def _ratios(own: Row, parent: Row) -> str:
    words = {
        "operations": "operations",
        "instructions": "instructions",
        "loads": "loads",
        "l1_misses": "L1 misses",
    }
    ratios = {
        w: own[event] / parent[event] for event, w in words.items() if own[event] and parent[event]
    }
    notable = [
        f"{tables.figure(r)}x the {w}"
        for w, r in ratios.items()
        if abs(math.log(r)) > math.log(_NOTABLE)
    ]
    return f"It has {', '.join(notable)}." if notable else "It executes about the same."


def _evidence(stage: Stage, path: Path, run: pd.DataFrame, roofs: Roofs | None) -> str:
    """What one run's observed counts say of a stage."""
    value = run["value"].iloc[0]
    rows = {row["label"]: row for row in observations.stored(path) if row["value"] == value}
    if stage.name not in rows:
        return ""
    words = [_ratios(rows[stage.name], rows[stage.parent])] if stage.parent in rows else []
    own = summary.with_ratios(run[run["label"] == stage.name])
    if roofs and (rate := summary.estimates(own, "per_cycle").get((value, stage.name))):
        words.append(f"Bound by {bounds.bound(rows[stage.name], rate.middle, roofs)}.")
    return " ".join(words)


def _idea(stage: Stage) -> str:
    comment = opening_comment(stage.source) if stage.source and stage.source.exists() else ""
    words = prose(comment.partition("\n\n")[0]) or stage.summary
    return words[:1].upper() + words[1:]


def runs_of(ladder: Ladder, stored: Runs) -> Runs:
    """The family's runs, each at its last point. The first is the main one: of those with the most
    stages, one with observed counts."""

    def last_point(frame: pd.DataFrame) -> pd.DataFrame:
        point = frame[frame["value"] == frame["value"].iloc[-1]]
        point = point[~point["label"].str.endswith(AGAIN)]
        return point.assign(baseline=point["label"].iloc[0], baseline_value=point["value"])

    runs = {
        path: last_point(frame)
        for path, frame in stored.items()
        if frame["family"].iloc[0] == ladder.family.name
        or (not frame["family"].iloc[0] and set(frame["variant"]) & ladder.stages.keys())
    }
    order = sorted(runs, key=lambda p: (-runs[p]["variant"].nunique(), not observations.stored(p)))
    return {path: runs[path] for path in order}


def result(family: str, run: pd.DataFrame) -> str:
    """A run's outcome in a sentence."""
    first, *others = run["label"].unique()
    job = ", ".join(summary.shared_facts(run))
    if not others:
        return f"In {family}, only {first} was timed, on {job}."
    speedups = {label: _speedup(run, label, first) for label in others}
    best = max(speedups, key=speedups.__getitem__)
    return f"In {family}, {best} runs at {speedups[best][1]} the speed of {first}, on {job}."


def section(ladder: Ladder, runs: Runs, roofs: Mapping[Path, Roofs]) -> str:
    """The tree, with figures from the main run, and marked ones from the next that has a stage."""
    family, items, used = ladder.family, [], {}
    for depth, stage in tree(_stages(ladder, runs)):
        gains, path = _gains(runs, stage, family.baseline)
        mark = _mark(path, runs) if path else ""
        gains = [f"{gain} †" if mark else gain for gain in gains]
        heading = tag("code", stage.name) + tag("b", "".join(gains[:1]))
        heading += tag("span", "".join(gains[1:])) + tag("span", mark, "mark")
        heading += tag("span", stage.obstacle or "", "note") + tag("span", stage.citation, "note")
        body = tag("p", _idea(stage))
        if path:
            used[path] = runs[path]
        for other, run in runs.items():
            if evidence := _evidence(stage, other, run, roofs.get(other)):
                body += tag("p", f"{evidence} {_mark(other, runs)}".strip(), "evidence")
                used[other] = run
                break
        items.append((depth, f'<div class="step"><div class="head">{heading}</div>{body}</div>'))
    markup, level = "", -1
    for depth, item in items:
        markup += (
            "<ul>" if depth > level else "</li>" + "</ul></li>" * (level - depth)
        ) + f"<li>{item}"
        level = depth
    notes = [
        f"{path.stem}: {'. '.join(line.rstrip('.') for line in summary.conditions(run))}."
        for path, run in used.items()
    ]
    tree_markup = f'<div class="tree">{markup}{"</li></ul>" * (level + 1)}</div>'
    return tag("h3", family.name) + tree_markup + "".join(tag("p", note, "note") for note in notes)
