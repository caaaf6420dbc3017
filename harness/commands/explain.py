"""Say why a stage is faster or slower than its parent: source, vectors, hot loop and counts."""

from __future__ import annotations

import argparse
import difflib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from quilting import InputError

from ..building import toolchain
from ..building.rebuilds import source_of
from ..building.stage_tree import ancestry, opening_comment
from ..explaining import assembly, counters, modelling, observing, simulators
from ..explaining.drivers import Observation, UnobservableError
from ..explaining.remarks import Annotated, Place
from ..family import Job, Ladder, Purpose, Recording
from ..measuring.bench import Bench, Contender, Effort, Entry
from ..statistics import summary
from ..statistics.intervals import over_seeds
from ..storage import observations, tables
from ..workers.threads import on_all_cores
from . import options as shared
from . import running

_ROUNDS, _WIDTH = 4, 100
#: How many lines of each part fit one screen.
_DIFF, _REMARKS, _LOOP = 14, 4, 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("stage", nargs="?", metavar="STAGE", help="default: that of --variant-file")
    parser.add_argument("--cpu", metavar="NAME", help="model this processor, as llvm-mca names it")
    parser.add_argument("--full", action="store_true", help="cut nothing to fit the screen")
    shared.add_family(parser)
    shared.add_job(parser, "explain")
    shared.add_build(parser)


@dataclass
class _Side:
    """What is known of the stage, or of its parent. A text says why a thing is not known."""

    name: str
    annotated: Annotated
    simulated: Observation | str
    counted: counters.Counted | str | None = None

    @classmethod
    def of(cls, ladder: Ladder, name: str, recording: Recording, fault: str | None) -> _Side:
        found = f"it {fault}" if fault else simulators.attempt(ladder, name, recording)
        return cls(name, Annotated(ladder, name), found)

    def loop(self, cpu: str | None) -> assembly.Loop | None:
        if not isinstance(self.simulated, str):
            return assembly.hot_loop(self.simulated.executed)
        can_list = toolchain.is_installed("objdump")
        has_vnni = modelling.has_vnni(cpu)
        return assembly.likeliest_loop(self.annotated.library, has_vnni) if can_list else None


def _section(title: str, lines: Sequence[str], most: int | None = None) -> None:
    if most is not None and len(lines) > most + 1:
        lines = [*lines[:most], f"... {len(lines) - most} more lines with --full"]
    print(f"\n== {title}", *(line[:_WIDTH] if most else line for line in lines), sep="\n")


def _diff(ladder: Ladder, names: Sequence[str]) -> list[str]:
    """Of the code alone."""

    def code(name: str) -> list[str]:
        text = source_of(ladder, name).read_text("utf-8", "replace")
        return [
            line
            for line in re.sub(r"\A\s*/\*.*?\*/", "", text, flags=re.DOTALL).splitlines()
            if line
        ]

    old = code(names[1]) if names[1:] else []
    return [line for line in difflib.unified_diff(old, code(names[0]), n=0) if line[0] != "@"][2:]


def _model(side: _Side, cpu: str | None) -> str:
    if not (loop := side.loop(cpu)):
        return f"{side.name}: no loop was found; objdump, from the package binutils, finds them"
    try:
        model = modelling.model(loop, cpu)
    except UnobservableError as reason:
        return f"{side.name}: not modelled, since {reason}"
    lanes = sum(instruction.most_operations * times for instruction, times in loop.body)
    return (
        f"{side.name}: {model.cycles:.1f} cycles an iteration of {loop.length} instructions, "
        f"{lanes / model.cycles:.1f} lanes a cycle, modelled on {model.cpu}\n"
        f"  bottleneck: {model.bottleneck}"
    )


def _place_of(loop: assembly.Loop, ladder: Ladder, side: _Side) -> tuple[str, list[Place]]:
    """Where a loop is, in words, and its lines if they are the stage's own. It may be in the
    library of an ancestor, or of the system."""
    owners = {ladder.library(name).resolve(): name for name in ancestry(ladder, side.name)}
    owner = (owners | {side.annotated.library.resolve(): side.name}).get(loop.library.resolve())
    function, addresses = loop.body[0][0].function, [each.address for each, _ in loop.body]
    if owner is None:
        return f"{function} in {loop.library.name}", []
    lines = (side.annotated if owner == side.name else Annotated(ladder, owner)).places(addresses)
    where = "{}:{}".format(*lines[0]) if lines else function
    return (where, lines) if owner == side.name else (f"{where}, inherited from {owner}", [])


def _print_code(ladder: Ladder, sides: Sequence[_Side], cpu: str | None, is_full: bool) -> None:
    loop = sides[0].loop(cpu)
    where, hot = _place_of(loop, ladder, sides[0]) if loop else ("", [])
    remarks = [f"{r.place[0]}:{r.place[1]}: {r.text}" for r in sides[0].annotated.remarks(hot)]
    _section(
        "The compiler's remarks, from the hot loop on" if hot else "The compiler's remarks",
        remarks or ["none"],
        None if is_full else _REMARKS,
    )
    if loop:
        texts = [
            (f"{times}x " if times > 1 else "") + re.sub(r" PTR| <.*>", "", i.text)
            for i, times in loop.body
        ]
        shown = texts if is_full else texts[: 2 * _LOOP]
        half = -(-len(shown) // 2)
        pairs = itertools.zip_longest(shown[:half], shown[half:], fillvalue="")
        lines = [f"{left:{_WIDTH // 2}.{_WIDTH // 2 - 1}}{right}".rstrip() for left, right in pairs]
        if shown != texts:
            lines.append(f"... {len(texts) - len(shown)} more instructions with --full")
        found = (
            "chosen by its multiplies"
            if loop.share is None
            else f"{100 * loop.share:.0f} % of all instructions"
        )
        _section(f"The hot loop, at {where}: {found}", lines)
    _section("llvm-mca on the hot loops", [_model(side, cpu) for side in sides])


def _event_name(event: str) -> str:
    return re.sub(r"^l(\d)", r"L\1", event).replace("_", " ")


def _cells(values: Sequence[int | None]) -> list[str]:
    """The stage's and its parent's, and their ratio."""
    cells = ["" if value is None else f"{value:,}" for value in values]
    if len(values) == 2:
        cells.append(f"{values[0] / values[1]:.2f}x" if values[0] is not None and values[1] else "")
    return cells


def _notes(sides: Sequence[_Side]) -> list[str]:
    """Why cells are blank."""
    notes = [
        f"{s.name}: not counted, since {s.simulated}" for s in sides if isinstance(s.simulated, str)
    ]
    notes += [
        f"{s.name}: no counters, since {s.counted}" for s in sides if isinstance(s.counted, str)
    ]
    counted = [side.counted for side in sides if isinstance(side.counted, counters.Counted)]
    for cause, events in (
        ("This processor has no counter for", [e for each in counted for e in each.unavailable]),
        (
            "Left blank, as their counter was multiplexed:",
            [e for each in counted for e in each.multiplexed],
        ),
    ):
        notes += (
            [f"{cause} {', '.join(map(_event_name, dict.fromkeys(events)))}."] if events else []
        )
    return notes


def _print_counts(sides: Sequence[_Side], declared: Sequence[int | None], piece: str) -> None:
    """The simulation's, and beside them the hardware's if there are any."""
    seen = [side.simulated for side in sides if not isinstance(side.simulated, str)]
    simulated = [{} if isinstance(s.simulated, str) else s.simulated.events for s in sides]
    counted = [s.counted.events if isinstance(s.counted, counters.Counted) else {} for s in sides]
    names = [*(side.name for side in sides), *(["ratio"] if sides[1:] else [])]
    groups = [simulated, counted] if any(counted) else [simulated]
    header = ["", *names, *([f"hardware: {names[0]}", *names[1:]] if any(counted) else [])]
    rows = [["operations, declared", *_cells(declared), *[""] * (len(header) - 1 - len(names))]]
    for event in (*observations.EVENTS[:3], counters.ACCESSES, *observations.EVENTS[3:]):
        cells = (cell for group in groups for cell in _cells([each.get(event) for each in group]))
        rows.append([_event_name(event), *cells])
    rows = [row for row in rows if any(row[1:])]
    methods = " and by ".join(dict.fromkeys(each.method for each in seen))
    title = f"Counts for {piece}" + (f", by {methods}" if methods else "")
    _section(title, [*(tables.plain(header, rows).splitlines() if rows else []), *_notes(sides)])


def _gain(bench: Bench, pair: Sequence[Contender], job: Job) -> str:
    """Over the parent, if both can run."""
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


def _name(options: argparse.Namespace, ladder: Ladder) -> str:
    own = [name for name, stage in ladder.stages.items() if stage.is_own]
    if not (options.stage or own):
        raise InputError("explain needs a stage; name one that `python -m harness list` shows")
    stage = ladder.stage(options.stage or own[-1])
    if stage.is_peer:
        raise InputError(f"{stage.name} is a peer, with no source to explain; name a stage")
    return stage.name


def run(options: argparse.Namespace) -> int:
    """Print what the installed tools can tell, and name those that are missing."""
    options.variants = [options.stage] if options.stage else []
    if options.cpu:
        modelling.check_cpu(options.cpu)
    ladder = shared.ladder(options)
    name, bench = _name(options, ladder), Bench(Effort(budget=0.08))
    names = ancestry(ladder, name)[:2]
    job = ladder.family.job(ladder.family.defaults(Purpose.EXPLAIN), shared.settings(options))
    pair = {n: Contender(n, n, ladder) for n in names if not ladder.stages[n].obstacle}
    gain = _gain(bench, list(pair.values()), job)
    declared = observing.declared(bench, list(pair.values()), job, 0) if pair else {}
    faults = {contender.label: fault for contender, fault in bench.faults.items()}
    recording = job.record(ladder, 0)
    sides = on_all_cores(lambda n: _Side.of(ladder, n, recording, faults.get(n)), names)
    for side in (side for side in sides if side.name not in faults):
        try:
            side.counted = counters.count_in_hardware(ladder, side.name, recording)
        except UnobservableError as reason:
            side.counted = str(reason)

    print(f"{' against '.join(names)}{gain}")
    print(f"{', '.join(job.facts())}; {toolchain.compiler_name(ladder.cc)} {ladder.cflags}")
    comment = opening_comment(source_of(ladder, name)).splitlines()
    title = f"The source, against {names[1]}" if names[1:] else "The source; it has no parent"
    _section(title, [*comment, *_diff(ladder, names)], None if options.full else _DIFF)
    _print_code(ladder, sides, options.cpu, options.full)
    _print_counts(
        sides, [declared.get(pair[n]) if n in pair else None for n in names], recording.typical_is
    )
    return running.exit_code([f"{label} {fault}" for label, fault in faults.items()])
