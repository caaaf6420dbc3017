"""One stage under a grid of preprocessor values: building, verifying and naming the winner."""

from __future__ import annotations

import itertools
import math
import re
import sys
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from quilting import InputError

from .building import rebuilds, recipes
from .family import Ladder, Way
from .measuring.bench import Contender
from .statistics import summary
from .statistics.intervals import Estimate
from .verification import runner
from .workers.threads import on_all_cores

MOST_BUILDS, _RANDOM_CASES = 256, 12


def grid(words: Sequence[str]) -> list[dict[str, str]]:
    """Every combination, from words like ``TILE=8,16``."""
    values: dict[str, list[str]] = {}
    for word in words:
        name, _, listed = word.partition("=")
        if not re.fullmatch(r"[A-Za-z_]\w*=[\w.+-]+(,[\w.+-]+)*", word, re.ASCII) or name in values:
            raise InputError(f"--define {word} is no new name with plain values; write TILE=8,16")
        values[name] = list(dict.fromkeys(listed.split(",")))
    if (count := math.prod(map(len, values.values()))) > MOST_BUILDS:
        raise InputError(f"--define asks for {count:,} builds; give at most {MOST_BUILDS}")
    return [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())]


def stage_that_reads(ladder: Ladder, candidates: Sequence[str], names: Sequence[str]) -> str:
    """The one stage whose code has all these names."""

    def reads(stage: str) -> bool:
        files = recipes.source_files(ladder.recipe(stage))
        words = set(re.findall(r"\w+", " ".join(f.read_text("utf-8", "replace") for f in files)))
        return words >= set(names)

    found = [stage for stage in candidates if not ladder.stages[stage].is_peer and reads(stage)]
    if len(found) > 1:
        raise InputError(f"{', '.join(found)} all have {names[0]}; name one with --variants")
    if not found and candidates and all(ladder.stages[s].flags is None for s in candidates):
        raise InputError(
            f"--define cannot reach into {candidates[0]}, which is built elsewhere; build it for "
            "each value, as a stage of its own"
        )
    if not found:
        raise InputError(f"no chosen stage has {' and '.join(names)}; check the spelling")
    return found[0]


def _label(name: str, values: Mapping[str, str]) -> str:
    return " ".join([name, *(f"{key}={value}" for key, value in values.items())])


def contenders(
    ladder: Ladder, name: str, combinations: Sequence[Mapping[str, str]]
) -> tuple[list[Contender], list[str]]:
    """The stage as it is written and then the builds that pass `verify`, and the others' faults."""

    ladder.provide([Way(name)])

    def build(values: Mapping[str, str]) -> Contender | None:
        try:
            return Contender(
                _label(name, values), name, rebuilds.with_defines(ladder, name, values)
            )
        except InputError:
            print(f"Skipping {_label(name, values)}: it does not compile.", file=sys.stderr)
            return None

    built = list(filter(None, on_all_cores(build, combinations)))
    if not built:
        raise InputError(f"{name} compiles with none of these values; fix what is reported above")
    if len(built) > 1 and len({each.ladder.program_hash(name) for each in built}) == 1:
        raise InputError(
            f"these values all give {name} the same code; put its #define "
            f"{next(iter(combinations[0]))} between #ifndef and #endif"
        )
    family = ladder.family
    cases = runner.Cases(family, family.case_list(_RANDOM_CASES, False, {}).names, 0, {})

    def fault_of(each: Contender) -> str | None:
        failed = [v for v in runner.verify(each.ladder, [name], cases) if v.fault]
        return f"{each.label} {failed[0].fault}, in case {failed[0].case}" if failed else None

    built.insert(0, Contender(name, name, ladder))
    faults = on_all_cores(fault_of, built)
    return [c for c, fault in zip(built, faults, strict=True) if not fault], list(
        filter(None, faults)
    )


def gains(frame: pd.DataFrame) -> dict[str, Estimate]:
    """Each label's speedup, as the geometric mean over all points."""
    frame = summary.with_ratios(frame)
    logs = (
        np.log(frame["speedup"]).groupby([frame[key] for key in ("label", *summary.ROUND)]).mean()
    )
    return {label: summary.estimate(np.exp(logs[label])) for label in frame["label"].unique()}


def verdict(frame: pd.DataFrame, winner: str, first: str) -> str:
    """In a sentence, what a second run says of the winner's gain over the stage as written."""
    gain = gains(frame)[winner]
    text = summary.marked(gain.text("x"), summary.with_ratios(frame)["has_estimate"].any())
    proof = "a gain" if gain.low > 1 else "no proven gain"
    return f"Best: {winner}. Measured again: {text} over {first}, {proof}."
