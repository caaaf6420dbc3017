"""Which instruction set each stage is gated on."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

from quilting import InputError, SetupError

from ..building import toolchain
from . import floors
from .findings import SKIP, Finding


def instruction_sets(asked: str | None) -> list[str]:
    """The set asked for, or else all that this processor has, from the widest on."""
    here = toolchain.instruction_sets()
    if asked and asked not in here:
        raise SetupError(f"this processor lacks {asked}; choose {' or '.join(here)}")
    return [asked] if asked else here[::-1]


def with_floors(levels: Sequence[str], path: Path, compiler: str, needs_some: bool) -> list[str]:
    """The instruction sets that a file has floors for, or else the widest alone."""
    found = [level for level in levels if floors.of_build(path, level, compiler)]
    if needs_some and not found:
        raise InputError(f"{path} has no floors for {compiler} on {levels[0]}; run check --update")
    return found or [levels[0]]


def shared_out(
    variants: Sequence[str],
    levels: Sequence[str],
    path: Path,
    compiler: str,
    known: Collection[str],
) -> tuple[dict[str, list[str]], list[Finding]]:
    """Gives each stage the widest instruction set that has a floor for it, or else the widest of
    all. The findings name the floors of no `known` stage."""
    strangers, chosen = [], dict[str, str]()
    for level in levels:
        if left := [name for name in variants if name not in chosen]:
            stored = dict.fromkeys(name for name, _ in floors.of_build(path, level, compiler))
            strangers += floors.strangers(path, stored, known, left)
            chosen |= {name: level for name in left if name in stored}
    shares = {level: [n for n in variants if chosen.get(n, levels[0]) == level] for level in levels}
    return {level: names for level, names in shares.items() if names}, [
        Finding("floors", name, SKIP, f"{path.name} has it, and there is no such stage")
        for name in dict.fromkeys(strangers)
    ]
