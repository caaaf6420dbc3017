"""Show the stages and their parents, and why any cannot run here."""

from __future__ import annotations

import argparse
import textwrap

from quilting.system.terminal import FINE

from .. import families
from ..building import toolchain
from ..building.stage_tree import in_order
from ..experiments.choice import Choice
from ..family import Ladder
from ..measuring import machine
from . import options as shared

_WIDTH = 80


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    shared.add_family(parser)
    shared.add_build(parser)


def _say(text: str, lead: str = "") -> None:
    wrapper = textwrap.TextWrapper(
        _WIDTH, lead, " " * len(lead), break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(text) or lead.rstrip())


def _print_ladder(ladder: Ladder) -> None:
    stages = in_order(ladder)
    names = [["variant", "parent"], *([stage.name, stage.parent or ""] for stage in stages)]
    widths = [max(map(len, column)) for column in zip(*names, strict=True)]
    changes = [f"{s.summary} ({s.citation})".removesuffix(" ()") for s in stages]
    for (name, parent), change in zip(names, ["change (from)", *changes], strict=True):
        _say(change, f"{name:{widths[0]}}  {parent:{widths[1]}}  ")
    print()
    for stage in stages:
        if stage.obstacle:
            _say(f"{stage.name} {stage.obstacle}.")
    _say(f"Groups for --variants: {', '.join(['all', *ladder.family.groups])}.")
    _say(f"For --param: {', '.join(ladder.family.parameters('default'))}, compiler.")
    print()


def run(options: argparse.Namespace) -> int:
    """Print each family's ladder."""
    ladders = Choice.of("list", **shared.keywords(options)).ladders()
    for ladder in ladders:
        if any(not stage.is_peer for stage in ladder.stages.values()):
            _print_ladder(ladder)
    _say(machine.description())
    _say(f"Built with {toolchain.compiler_name(ladders[0].cc)} {ladders[0].cflags}")
    _say(f"Examples to copy: {families.EXAMPLES}")
    return FINE
