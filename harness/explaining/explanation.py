"""Sets a stage beside its parent in words: source, remarks, hot loop, model and counts."""

from __future__ import annotations

import difflib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..building import toolchain
from ..building.comments import opening_comment
from ..building.rebuilds import source_of
from ..building.stage_tree import ancestry
from ..family import Ladder, Recording
from ..storage import observations, tables
from . import assembly, counters, modelling, simulators
from .drivers import Observation, UnobservableError
from .remarks import Annotated, Place

_WIDTH = 100
#: How many lines of each part fit one screen.
_DIFF, _REMARKS, _LOOP = 14, 4, 12


@dataclass
class Side:
    """What is known of the stage, or of its parent. A text says why a thing is not known."""

    name: str
    annotated: Annotated
    simulated: Observation | str
    arithmetic: int | None
    counted: counters.Counted | str | None = None

    @classmethod
    def of(cls, ladder: Ladder, name: str, recording: Recording, fault: str | None) -> Side:
        """Compiles a stage with remarks, and simulates it unless it has a fault."""
        found = f"it {fault}" if fault else simulators.attempt(ladder, name, recording)
        uses_floats = ladder.stages[name].uses_floats
        arithmetic = None if isinstance(found, str) else found.arithmetic(uses_floats)
        return cls(name, Annotated(ladder, name), found, arithmetic)

    def loop(self, cpu: str | None) -> assembly.Loop | None:
        """The hot loop: the one observed, or else the likeliest for that processor."""
        if not isinstance(self.simulated, str):
            return assembly.hot_loop(self.simulated.executed)
        can_list = toolchain.is_installed("objdump")
        has_vnni = modelling.has_vnni(cpu)
        return assembly.likeliest_loop(self.annotated.library, has_vnni) if can_list else None


def _section(title: str, lines: Sequence[str], most: int | None = None) -> list[str]:
    if most is not None and len(lines) > most + 1:
        lines = [*lines[:most], f"... {len(lines) - most} more lines with --full"]
    return ["", f"== {title}", *(line[:_WIDTH] if most else line for line in lines)]


def _diff(ladder: Ladder, names: Sequence[str]) -> list[str]:
    """The lines of code that differ between a stage and its parent, without their opening
    comments."""

    def code(name: str) -> list[str]:
        if ladder.stages[name].flags is None:
            return [f"({source_of(ladder, name).name}, which is built elsewhere)"]
        text = source_of(ladder, name).read_text("utf-8", "replace")
        return [
            line
            for line in re.sub(r"\A\s*/\*.*?\*/", "", text, flags=re.DOTALL).splitlines()
            if line
        ]

    old = code(names[1]) if names[1:] else []
    return [line for line in difflib.unified_diff(old, code(names[0]), n=0) if line[0] != "@"][2:]


def _model(side: Side, cpu: str | None) -> str:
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


def _place_of(loop: assembly.Loop, ladder: Ladder, side: Side) -> tuple[str, list[Place]]:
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


def _code(ladder: Ladder, sides: Sequence[Side], cpu: str | None, is_full: bool) -> list[str]:
    loop = sides[0].loop(cpu)
    where, hot = _place_of(loop, ladder, sides[0]) if loop else ("", [])
    remarks = [f"{r.place[0]}:{r.place[1]}: {r.text}" for r in sides[0].annotated.remarks(hot)]
    text = _section(
        "The compiler's remarks, from the hot loop on" if hot else "The compiler's remarks",
        remarks or [f"none, since {why}" if (why := sides[0].annotated.obstacle) else "none"],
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
        text += _section(f"The hot loop, at {where}: {found}", lines)
    return text + _section("llvm-mca on the hot loops", [_model(side, cpu) for side in sides])


def _event_name(event: str) -> str:
    return re.sub(r"^l(\d)", r"L\1", event).replace("_", " ")


def _cells(values: Sequence[int | None]) -> list[str]:
    """The cells of one count: the stage's, its parent's, and their ratio."""
    cells = ["" if value is None else f"{value:,}" for value in values]
    if len(values) == 2:
        cells.append(f"{values[0] / values[1]:.2f}x" if values[0] is not None and values[1] else "")
    return cells


def _notes(sides: Sequence[Side]) -> list[str]:
    """Lines that say why some counts are blank."""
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


def _counts(sides: Sequence[Side], declared: Sequence[int | None], piece: str) -> list[str]:
    """The section of counts: the simulation's, and beside them the hardware's if there are any."""
    seen = [side.simulated for side in sides if not isinstance(side.simulated, str)]
    simulated = [{} if isinstance(s.simulated, str) else s.simulated.events for s in sides]
    counted = [s.counted.events if isinstance(s.counted, counters.Counted) else {} for s in sides]
    names = [*(side.name for side in sides), *(["ratio"] if sides[1:] else [])]
    groups = [simulated, counted] if any(counted) else [simulated]
    header = ["", *names, *([f"hardware: {names[0]}", *names[1:]] if any(counted) else [])]
    blanks = [""] * (len(header) - 1 - len(names))
    rows = [["operations, declared", *_cells(declared), *blanks]]
    if all(count is None for count in declared):
        rows.append(["operations, observed", *_cells([side.arithmetic for side in sides]), *blanks])
    for event in (*observations.EVENTS[:3], counters.ACCESSES, *observations.EVENTS[3:]):
        cells = (cell for group in groups for cell in _cells([each.get(event) for each in group]))
        rows.append([_event_name(event), *cells])
    rows = [row for row in rows if any(row[1:])]
    methods = " and by ".join(dict.fromkeys(each.method for each in seen))
    title = f"Counts for {piece}" + (f", by {methods}" if methods else "")
    return _section(
        title, [*(tables.plain(header, rows).splitlines() if rows else []), *_notes(sides)]
    )


def sections(
    ladder: Ladder,
    sides: Sequence[Side],
    declared: Sequence[int | None],
    piece: str,
    cpu: str | None,
    is_full: bool,
) -> list[str]:
    """The lines that explain the first side. `declared` has each side's operations in the `piece`
    that was observed. Unless `is_full`, each part is cut to fit a screen."""
    names = [side.name for side in sides]
    comment = opening_comment(source_of(ladder, names[0])).splitlines()
    title = f"The source, against {names[1]}" if names[1:] else "The source; it has no parent"
    return [
        *_section(title, [*comment, *_diff(ladder, names)], None if is_full else _DIFF),
        *_code(ladder, sides, cpu, is_full),
        *_counts(sides, declared, piece),
    ]
