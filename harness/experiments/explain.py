"""Times a stage beside its parent, and observes both."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

from quilting import InputError

from ..building.rebuilds import described
from ..building.stage_tree import ancestry
from ..explaining import counters, modelling, observing
from ..explaining.drivers import UnobservableError
from ..explaining.explanation import Side, sections
from ..family import Job, Ladder, Purpose
from ..measuring.bench import Bench, Contender, Effort, Entry
from ..statistics import summary
from ..statistics.intervals import over_seeds
from ..workers.threads import on_all_cores
from .choice import Choice
from .text import Text

_ROUNDS = 4


def _gain(bench: Bench, pair: Sequence[Contender], job: Job) -> str:
    """The first's speedup over the second in words, or nothing unless both run."""
    entries, ratios, is_rough = [Entry(contender, job) for contender in pair], [], False
    if len(pair) < 2:
        return ""
    for _ in range(_ROUNDS):
        if len(timings := bench.time(entries, 0)) < 2:
            return ""
        ratios.append(timings[entries[1]].seconds / timings[entries[0]].seconds)
        is_rough |= not all(timing.sample.is_whole for timing in timings.values())
    text = f": {summary.marked(over_seeds([ratios]).text('x'), is_rough)} as fast"
    return f"{text}, estimated from a sample" if is_rough else text


def _name(ladder: Ladder, given: str | None) -> str:
    own = [name for name, stage in ladder.stages.items() if stage.is_own]
    if not (given or own):
        raise InputError("explain needs a stage; name one that `quiltbench list` shows")
    stage = ladder.stage(given or own[-1])
    if stage.is_peer:
        raise InputError(f"{stage.name} is a peer, with no source to explain; name a stage")
    return stage.name


def explain(
    stage: str | None = None, cpu: str | None = None, full: bool = False, **options: Any
) -> Text:
    """What the installed tools can tell of a stage. Those that are missing are named."""
    choice = Choice.of("explain", variants=[stage] if stage else None, **options)
    if cpu:
        modelling.check_cpu(cpu)
    ladder, bench = choice.ladder(), Bench(Effort(budget=0.08))
    names = ancestry(ladder, _name(ladder, stage))[:2]
    for name, error in ladder.build_errors(
        [n for n in names if not ladder.stages[n].obstacle]
    ).items():
        if name == names[0]:
            raise error
        print(f"Leaving out its parent: {error}.", file=sys.stderr)
        names.remove(name)
    job = choice.job(ladder.family, Purpose.EXPLAIN)
    pair = {n: Contender(n, n, ladder) for n in names if not ladder.stages[n].obstacle}
    gain = _gain(bench, list(pair.values()), job)
    counted = observing.declared(bench, list(pair.values()), job, 0) if pair else {}
    faults = {contender.label: fault for contender, fault in bench.faults.items()}
    recording = job.record(ladder, 0)
    sides = on_all_cores(lambda n: Side.of(ladder, n, recording, faults.get(n)), names)
    for side in (side for side in sides if side.name not in faults):
        try:
            side.counted = counters.count_in_hardware(ladder, side.name, recording)
        except UnobservableError as reason:
            side.counted = str(reason)
    declared = [counted.get(pair[name]) if name in pair else None for name in names]
    lines = [
        f"{' against '.join(names)}{gain}",
        f"{', '.join(job.facts())}; {described(ladder)}",
        *sections(ladder, sides, declared, recording.typical_is, cpu, full),
    ]
    return Text(lines, [f"{label} {fault}" for label, fault in faults.items()])
