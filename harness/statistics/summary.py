"""A run's ratios, its table, the conditions that it was measured under, and warnings."""

from __future__ import annotations

import collections
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from quilting import InputError

from ..storage import tables
from ..storage.runs import (
    ADDED,
    AGAIN,
    ESTIMATE,
    FACT_SEPARATOR,
    FLOATS,
    PLANNED,
    ROUGH,
    has_observed_counts,
)
from .intervals import Estimate, over_seeds, repeats_needed

#: Marks a figure that rests on a sample of the job.
ESTIMATED = "~"
ROUND = ["seed", "repeat", "phase"]
#: Past these, a run is warned of: an interval's reach, a control's error, and time lost to others.
_WIDEST, _WORST_CONTROL, _MOST_LOST_PERCENT = 0.15, 0.03, 10
#: Rounds are added until intervals reach only so far, up to so many times the planned ones.
_WANTED_REACH, _MOST_ROUNDS = 0.14, 4
#: Peaks are measured too, so a stage may pass one by a little.
MOST_OF_A_PEAK = 1.1
#: A call is mostly its own cost if that is more than this share.
_MOST_CALL_COST = 0.1


def marked(text: str, is_estimate: bool) -> str:
    """A figure, with its mark if it was estimated from a sample of the job."""
    return ESTIMATED + text if text and is_estimate else text


def rebased(frame: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """The same timings, with speedups over another label."""
    if baseline not in set(frame["label"]):
        labels = ", ".join(frame["label"].unique())
        raise InputError(f"the run has no {baseline!r} to be its baseline; choose from {labels}")
    return frame.assign(baseline=baseline)


def with_ratios(frame: pd.DataFrame) -> pd.DataFrame:
    """Add each timing's rates, and its speedup over its baseline's timing of the same round."""
    keys = ["baseline", "baseline_value", *ROUND]
    bases = frame[["label", "value", *ROUND, "seconds", "method"]]
    paired = frame[keys].merge(bases.set_axis([*keys, "seconds", "method"], axis=1), how="left")
    is_estimate = frame["method"] == ESTIMATE
    is_base = (frame["label"] == frame["baseline"]) & (frame["value"] == frame["baseline_value"])
    return frame.assign(
        speedup=paired["seconds"].to_numpy() / frame["seconds"],
        per_cycle=frame["operations"] / (frame["seconds"] * frame["clock_hz"]),
        giga_operations=frame["operations"] / frame["seconds"] / 1e9,
        gigabytes=frame["bytes"].where(frame["bytes"] > 0) / frame["seconds"] / 1e9,
        intensity=frame["operations"] / frame["bytes"].where(frame["bytes"] > 0),
        is_estimate=is_estimate,
        is_base=is_base,
        has_estimate=(is_estimate | (paired["method"] == ESTIMATE).to_numpy()) & ~is_base,
    )


def rate_unit(frame: pd.DataFrame) -> str:
    """The name for billions of a run's operations a second."""
    kinds = frame.loc[frame["operations"].notna()].get("arithmetic", [])
    return "GFLOP/s" if set(kinds) == {FLOATS} else "Gop/s"


def rates(frame: pd.DataFrame) -> dict[str, dict[tuple[Any, Any], str]]:
    """The cells of each (value, label) under the headings of its rates. Without counts they are
    empty. The frame has its ratios."""
    is_estimate = frame.groupby(["value", "label"])["is_estimate"].any()
    columns = {"ops/cycle": "per_cycle", rate_unit(frame): "giga_operations", "GB/s": "gigabytes"}
    return {
        heading: {
            key: marked(tables.figure(rate.middle), is_estimate[key])
            for key, rate in estimates(frame, column).items()
        }
        for heading, column in columns.items()
    }


def by_round(frame: pd.DataFrame, column: str = "seconds", across: str = "label") -> pd.DataFrame:
    """A row for each seed and repeat, and a column for each label or value."""
    return frame.pivot(index=ROUND, columns=across, values=column)


def _of_rounds(rounds: Iterable[tuple[int, int, str, float]]) -> Estimate:
    """The estimate from the seed, repeat, phase and figure of each round."""
    by_seed, pilot = collections.defaultdict(list), None
    for seed, repeat, phase, value in sorted(rounds):
        by_seed[seed].append(value)
        if phase == ADDED:
            pilot = min(pilot or repeat, repeat)
    return over_seeds(by_seed.values(), pilot=pilot)


def estimate(rounds: pd.Series) -> Estimate:
    """The estimate from a figure for each round, or for each seed."""
    if rounds.index.nlevels == 1:
        return _of_rounds((seed, 0, PLANNED, value) for seed, value in rounds.items())
    return _of_rounds((*key, value) for key, value in rounds.items())


def estimates(frame: pd.DataFrame, column: str) -> dict[tuple[Any, Any], Estimate]:
    """An estimate of `column` for each (value, label), in the run's order."""
    groups = collections.defaultdict(list)  # plain Python is many times as fast as groupby here
    columns = (frame[name].tolist() for name in ("value", "label", *ROUND, column))
    for value, label, seed, repeat, phase, figure in zip(*columns, strict=True):
        groups[value, label].append((seed, repeat, phase, figure))
    return {key: _of_rounds(rounds) for key, rounds in groups.items()}


def gain(frame: pd.DataFrame, name: str, over: str) -> tuple[Estimate, str]:
    """One label's speedup over another at one point, and its mark if either was estimated."""
    seconds = by_round(pair := frame[frame["label"].isin([name, over])])
    mark = ESTIMATED if (pair["method"] == ESTIMATE).any() else ""
    return estimate(seconds[over] / seconds[name]), mark


def in_doubt(frame: pd.DataFrame) -> dict[tuple[Any, Any], int]:
    """For each (value, label) whose speedup the planned rounds leave in doubt, and for its
    baseline, how many repeats of each seed it needs in all."""
    frame = with_ratios(frame[frame["phase"] != ADDED])
    pilot, needed = int(frame["repeat"].max()) + 1, dict[tuple[Any, Any], int]()
    bases = frame.groupby(["value", "label"])[["baseline_value", "baseline"]].first()
    for key, speedup in estimates(frame, "speedup").items():
        repeats = min(repeats_needed(speedup, pilot, _WANTED_REACH), _MOST_ROUNDS * pilot)
        if repeats > pilot:
            for each in (key, tuple(bases.loc[key])):
                needed[each] = max(repeats, needed.get(each, 0))
    return needed


class SetUp(NamedTuple):
    """A stage's set-up at one point."""

    seconds: float
    #: From how many calls on it has taken no longer in all than its baseline. Infinite if it never
    #: does, and NaN if it is its own baseline.
    pays_after: float

    def calls_text(self) -> str:
        """The number of calls in words."""
        if not math.isfinite(self.pays_after):
            return "never" if self.pays_after > 0 else ""
        return f"{self.pays_after:,.0f} calls" if self.pays_after > 1 else "1 call"


def set_ups(frame: pd.DataFrame) -> dict[tuple[Any, Any], SetUp]:
    """The set-up of each (value, label) that has one. The frame has its ratios."""
    own = frame[frame["set_up_seconds"].notna()]
    groups = own.groupby(["value", "label"], sort=False)
    costs, bases = groups["set_up_seconds"].median(), groups[["baseline_value", "baseline"]].first()
    runtime, speedup, found = estimates(own, "seconds"), estimates(own, "speedup"), {}
    for key, seconds in costs.items():
        base = tuple(bases.loc[key])
        saved, extra = runtime[key].middle * (speedup[key].middle - 1), seconds - costs.get(base, 0)
        calls = max(1, math.ceil(extra / saved)) if saved > 0 else math.inf
        found[key] = SetUp(seconds, math.nan if base[1] == key[1] else calls)
    return found


def baseline_of(frame: pd.DataFrame) -> str:
    """What the speedups are over, in words."""
    labels, values = frame["baseline"].unique(), frame["baseline_value"].unique()
    name = labels[0] if len(labels) == 1 else "itself"
    is_one_point = len(values) == 1 and frame["value"].nunique() > 1
    return f"{name} at {frame['param'].iloc[0]} {values[0]}" if is_one_point else str(name)


def table(frame: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and rows that a command prints. Columns that would be empty are left out."""
    frame = with_ratios(frame)
    runtime, speedup = estimates(frame, "seconds"), estimates(frame, "speedup")
    set_up = set_ups(frame)
    groups = dict(list(frame.groupby(["value", "label"], sort=False)))

    def mark(key: Any, column: str, text: str) -> str:
        return marked(text, groups[key][column].any())

    def ratio(key: Any) -> str:
        is_base = groups[key]["is_base"].all()
        return "1.00x" if is_base else mark(key, "has_estimate", speedup[key].text("x"))

    def share(key: Any) -> str:
        percent = groups[key]["copied_percent"].mean()
        return "" if pd.isna(percent) else f"{percent:.0f} %"

    def agreement(key: Any) -> str:
        same = groups[key]["output"].eq("identical")
        return f"{same.sum()} of {len(same)}" if (frame["output"] != "identical").any() else ""

    def executed(key: Any) -> str:
        count = groups[key]["operations"].mean()
        return f"{count:,.0f}" if has_observed_counts(frame) and pd.notna(count) else ""

    has_intervals = any(found.has_interval for found in speedup.values())
    columns: dict[str, Callable[[Any], str]] = {
        frame["param"].iloc[0]: lambda key: str(key[0]),
        "variant": lambda key: str(key[1]),
        "runtime": lambda key: mark(key, "is_estimate", tables.duration(runtime[key].middle)),
        "speedup [95 %]" if has_intervals else "speedup": ratio,
        "over seeds": lambda key: speedup[key].range_text(),
        "set-up": lambda key: tables.duration(set_up[key].seconds) if key in set_up else "",
        "pays after": lambda key: set_up[key].calls_text() if key in set_up else "",
        "observed ops": executed,
        **{heading: cells.__getitem__ for heading, cells in rates(frame).items()},
        "copied": share,
        "exact rounds": agreement,
    }
    cells = {name: [cell(key) for key in groups] for name, cell in columns.items()}
    cells = {name: column for name, column in cells.items() if any(column)}
    return list(cells), [list(row) for row in zip(*cells.values(), strict=True)]


def figures(frame: pd.DataFrame) -> pd.DataFrame:
    """A run's figures as numbers, with a row for each stage and value. Controls are left out."""
    frame = with_ratios(
        frame[~frame["label"].str.endswith(AGAIN) | (frame["label"] == frame["baseline"])]
    )
    columns = ("seconds", "speedup", "per_cycle", "giga_operations", "gigabytes")
    seconds, speedup, per_cycle, operations, moved = (estimates(frame, c) for c in columns)
    set_up, none = set_ups(frame), SetUp(math.nan, math.nan)
    table = pd.DataFrame(
        {
            "variant": key[1],
            "value": key[0],
            "seconds": seconds[key].middle,
            "speedup": speedup[key].middle,
            "low": speedup[key].low,
            "high": speedup[key].high,
            "set_up_seconds": set_up.get(key, none).seconds,
            "pays_after": set_up.get(key, none).pays_after,
            "operations": rounds["operations"].mean(),
            "ops_per_cycle": per_cycle[key].middle,
            "ops_per_second": 1e9 * operations[key].middle,
            "bytes_per_second": 1e9 * moved[key].middle,
            "is_estimate": (rounds["is_estimate"] | rounds["has_estimate"]).any(),
            "is_observed": has_observed_counts(rounds),
            "is_rough": (rounds["phase"] == ROUGH).any(),
        }
        for key, rounds in frame.groupby(["value", "label"], sort=False)
    )
    is_numeric = table["value"].str.fullmatch(r"-?(0|[1-9]\d{0,17})(\.\d+)?").all()
    return table.assign(value=pd.to_numeric(table["value"])) if is_numeric else table


def shared_facts(frame: pd.DataFrame) -> list[str]:
    """What all of the run's jobs have in common."""
    jobs = [job.split(FACT_SEPARATOR) for job in frame["job"].unique()]
    return [fact for fact in jobs[0] if all(fact in job for job in jobs)]


def method(frame: pd.DataFrame) -> str:
    """How the figures were taken from the rounds."""
    seeds, repeats = frame["seed"].nunique(), frame.groupby(["value", "label", "seed"]).size()
    counted = f"{seeds} seeds" if seeds > 1 else "1 seed"
    if repeats.max() == seeds == 1:
        return "one round, so with no interval"
    if repeats.min() < 2:
        return f"medians of {counted}, timed once each, so with the plain range and no interval"
    more = f" and up to {repeats.max()} where in doubt" if repeats.max() > repeats.min() else ""
    timed = f"timed {repeats.min()} times each{more}"
    return f"geometric means of {counted}, {timed}, with 95 % t intervals"


def conditions(frame: pd.DataFrame, marking: str = ESTIMATED, has_method: bool = True) -> list[str]:
    """A few short lines for under a table or a plot, where `marking` shows an estimate. A history
    leaves the method out, since its figures are not the table's."""
    builds = frame[frame["compiler"] != ""].groupby(["compiler", "flags"], sort=False)["label"]
    named = [f"{' '.join(build)} for {', '.join(labels.unique())}" for build, labels in builds]
    named[:1] = [" ".join(build) for build, _ in builds][:1]
    machine = [*frame["machine"].unique(), *([] if frame["param"].iloc[0] == "compiler" else named)]
    notes = [note for note in frame["note"].unique() if note]
    if (frame["phase"] == ROUGH).any():
        notes.insert(0, "Rough: a few short rounds, by --quick. Leave it out for figures to quote.")
    if (frame["method"] == ESTIMATE).any():
        notes.append(f"{marking}: estimated from a sample of the job; --whole runs all of it.")
    if len(labels := frame.loc[frame["set_up_seconds"].notna(), "variant"].unique()):
        notes.append(f"Times leave out the set-up of {', '.join(labels)}, which is timed apart.")
    if has_observed_counts(frame):
        notes.append(
            "Operations are observed: the arithmetic that each stage executed, in a simulation."
        )
    if frame["call_seconds"].notna().any():
        cost = tables.duration(frame["call_seconds"].median())
        notes.append(f"Each time includes the call's own cost: an empty function takes {cost}.")
    facts = [*shared_facts(frame), method(frame)] if has_method else shared_facts(frame)
    return [", ".join(facts), "; ".join(machine), *notes]


def _above_the_peak(frame: pd.DataFrame) -> list[str]:
    """A warning for each stage that seems to do more operations a cycle than the processor can."""
    if "peak_per_cycle" not in frame:  # an earlier release's run
        return []
    if has_observed_counts(frame):
        return []
    # Noise only lowers a measured peak.
    peak = pd.to_numeric(frame["peak_per_cycle"], errors="coerce").max()
    threads = pd.to_numeric(frame.get("threads", pd.Series(1, frame.index)), errors="coerce")
    per_core = with_ratios(frame).assign(per_cycle=lambda each: each["per_cycle"] / threads)
    found = {}
    for (value, label), rate in estimates(per_core, "per_cycle").items():
        if peak and rate.middle > MOST_OF_A_PEAK * peak:
            name, place = label.removesuffix(AGAIN), f"{frame['param'].iloc[0]} {value}"
            found[name] = (
                f"{name} reads {tables.figure(rate.middle)} operations a cycle at {place}, above "
                f"this processor's peak of {peak:.0f}, so it does less work than was declared; "
                "check what it skips, and the count"
            )
    return list(found.values())


def _doubts(frame: pd.DataFrame) -> list[str]:
    """One warning for a machine that disturbed the speedups, or else for rounds too few to pin
    them down. A control proves a disturbance only if its interval leaves out 1."""
    disturbed, wide = [], []
    for (value, label), speedup in estimates(with_ratios(frame), "speedup").items():
        place = f" at {frame['param'].iloc[0]} {value}" if frame["value"].nunique() > 1 else ""
        is_off = abs(speedup.middle - 1) > _WORST_CONTROL and (speedup.low > 1 or speedup.high < 1)
        if label.endswith(AGAIN) and is_off:
            disturbed.append(f"{label} reads {speedup.text('x')}{place}")
        if speedup.high > (1 + _WIDEST) * speedup.middle:
            wide.append(f"{label} is only known as {speedup.text('x')}{place}")
    if not (signs := disturbed + wide):
        return []
    said = signs[0] + (f", and {len(signs) - 1} more such" if signs[1:] else "")
    if disturbed:
        return [f"the machine was too noisy: {said}; stop other programs, or raise --budget"]
    return [f"these rounds were too few: {said}; raise --repeats or --budget"]


def warnings(frame: pd.DataFrame, has_speedups: bool = True) -> list[str]:
    """A line for each reason why a run's figures may mislead."""
    param, found = frame["param"].iloc[0], _above_the_peak(frame)
    copied = frame.groupby(["value", "seed"], sort=False)["copied_percent"].first()
    if len(copies := copied[copied > 50]):
        values = ", ".join(copies.index.unique("value"))
        found.append(
            f"{len(copies)} of {len(copied)} jobs are mostly a copy of their input ({param} "
            f"{values}), which flatters stages that stop early; raise --min-jump or change --image"
        )
    if (frame["call_seconds"] > _MOST_CALL_COST * frame["seconds"]).any():
        found.append("the shortest times are over a tenth the call's own cost; use larger sizes")
    if (lost := frame["lost_percent"].mean()) > _MOST_LOST_PERCENT:
        found.append(
            f"the machine was too noisy: other programs took {lost:.0f} % of the time; stop them"
        )
    is_rough = (frame["phase"] == ROUGH).any()
    return found + (_doubts(frame) if has_speedups and not is_rough else [])
