"""A ladder as a tree, with each step's gain and what the counts say of it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from .. import tables
from ..analysis import observed, summary
from ..csv_files import Row
from ..family import Ladder, Stage
from ..ladder import in_order, opening_comment, tree
from ..measuring.results import AGAIN, ESTIMATE
from ..measuring.roofs import Roofs
from .markup import tag

#: A ratio nearer to 1 than this is not worth a word.
_NOTABLE = 1.1


def _stages(ladder: Ladder, runs: Mapping[Path, pd.DataFrame]) -> list[Stage]:
    """The ladder's, and those that only the runs know: a user's own."""
    stages = {stage.name: stage for stage in in_order(ladder) if not stage.is_peer}
    for frame in runs.values():
        for row in frame.drop_duplicates("variant").itertuples():
            parent = row.ancestors.partition(" ")[0] or None
            stages.setdefault(row.variant, Stage(row.variant, parent, row.summary))
    return list(stages.values())


def _gain(
    runs: Mapping[Path, pd.DataFrame], name: str, over: str | None
) -> tuple[str, Path] | None:
    """From the first run that has both, at its last point."""
    for path, frame in runs.items():
        is_chosen = frame["label"].isin([name, over]) & (frame["value"] == frame["value"].iloc[-1])
        if frame["label"][is_chosen].nunique() == 2:
            seconds = summary.by_round(pair := frame[is_chosen])
            mark = summary.ESTIMATED if (pair["method"] == ESTIMATE).any() else ""
            return mark + summary.estimate(seconds[over] / seconds[name]).text("x"), path
    return None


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


def _evidence(stage: Stage, runs: Mapping[Path, pd.DataFrame], roofs: Roofs | None) -> str:
    for path, frame in runs.items():
        last = frame["value"].iloc[-1]
        rows = {row["label"]: row for row in observed.stored(path) if row["value"] == last}
        if stage.name in rows:
            words = [_ratios(rows[stage.name], rows[stage.parent])] if stage.parent in rows else []
            own = summary.with_ratios(frame[frame["label"] == stage.name])
            rate = summary.estimates(own, "per_cycle").get((last, stage.name))
            if roofs and rate:
                words.append(f"Bound by {observed.bound(rows[stage.name], rate.middle, roofs)}.")
            return " ".join(words)
    return ""


def _idea(stage: Stage) -> str:
    comment = opening_comment(stage.source) if stage.source and stage.source.exists() else ""
    words = " ".join(re.sub(r"\b(Parent|Needs):.*", "", comment.partition("\n\n")[0]).split())
    words = words.removeprefix("Change: ") or stage.summary
    return words[:1].upper() + words[1:]


def section(ladder: Ladder, stored: Mapping[Path, pd.DataFrame], roofs: Roofs | None) -> str:
    """Gains come from the run with the most of the family's stages, and else from the next."""
    family = ladder.family
    runs = {
        path: frame[~frame["label"].str.endswith(AGAIN)]
        for path, frame in sorted(stored.items(), key=lambda run: -run[1]["variant"].nunique())
        if frame["family"].iloc[0] == family.name
        or (not frame["family"].iloc[0] and set(frame["variant"]) & ladder.stages.keys())
    }
    if not runs:
        return ""
    items, used = [], {}
    for depth, stage in tree(_stages(ladder, runs)):
        gains = []
        for over in dict.fromkeys([stage.parent, family.baseline]):
            if found := _gain(runs, stage.name, over):
                gains.append(f"{found[0]} over {over}")
                used[found[1]] = runs[found[1]]
        heading = (
            tag("code", stage.name)
            + tag("b", gains[0] if gains else "")
            + tag("span", "".join(gains[1:]))
        )
        heading += tag("span", stage.obstacle or "", "note") + tag("span", stage.citation, "note")
        body = tag("p", _idea(stage)) + tag("p", _evidence(stage, runs, roofs), "evidence")
        items.append((depth, f'<div class="step"><div class="head">{heading}</div>{body}</div>'))
    markup, level = "", -1
    for depth, item in items:
        markup += (
            "<ul>" if depth > level else "</li>" + "</ul></li>" * (level - depth)
        ) + f"<li>{item}"
        level = depth
    notes = [
        f"{path.stem}: "
        + ". ".join(
            line.rstrip(".")
            for line in summary.conditions(frame[frame["value"] == frame["value"].iloc[-1]])
        )
        + "."
        for path, frame in used.items()
    ]
    tree_markup = f'<div class="tree">{markup}{"</li></ul>" * (level + 1)}</div>'
    return tag("h3", family.name) + tree_markup + "".join(tag("p", note, "note") for note in notes)
