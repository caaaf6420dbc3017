"""Describes the families' stages, and why any cannot run here."""

from __future__ import annotations

import textwrap
from typing import Any

from .. import families
from ..building.rebuilds import described
from ..building.stage_tree import in_order
from ..family import Ladder
from ..measuring import machine
from .choice import Choice

_WIDTH = 80


def _wrapped(text: str, lead: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, lead, " " * len(lead), break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(text) or lead.rstrip()


def _ladder_lines(ladder: Ladder) -> list[str]:
    stages = in_order(ladder)
    errors = ladder.build_errors([stage.name for stage in stages if not stage.obstacle])
    names = [["variant", "parent"], *([stage.name, stage.parent or ""] for stage in stages)]
    widths = [max(map(len, column)) for column in zip(*names, strict=True)]
    changes = [f"{s.summary} ({s.citation})".removesuffix(" ()") for s in stages]
    rows = [
        _wrapped(change, f"{name:{widths[0]}}  {parent:{widths[1]}}  ")
        for (name, parent), change in zip(names, ["change (from)", *changes], strict=True)
    ]
    notes = [
        *(f"{stage.name} {stage.obstacle}." for stage in stages if stage.obstacle),
        *(f"{name} {error.fault}; {error.fix}." for name, error in errors.items()),
        f"Groups for --variants: {', '.join(['all', *ladder.family.groups])}.",
        f"For --param: {', '.join(ladder.family.parameters('default'))}, compiler.",
    ]
    return [*rows, "", *map(_wrapped, notes), ""]


def listing(**options: Any) -> list[str]:
    """The lines that show each family's ladder, and then the machine and the build."""
    ladders = Choice.of("list", **options).ladders()
    shown = [each for each in ladders if any(not s.is_peer for s in each.stages.values())]
    notes = [
        machine.description(),
        f"Built with {described(ladders[0])}",
        f"Examples to copy: {families.examples()}",
    ]
    return [*(line for ladder in shown for line in _ladder_lines(ladder)), *map(_wrapped, notes)]
