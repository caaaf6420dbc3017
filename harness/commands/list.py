"""Show the stages, their parents, and whether each runs here."""

from __future__ import annotations

import argparse

from quilting.terminal import FINE

from .. import ladder, tables
from ..measuring import machine
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_build(parser)


def run(options: argparse.Namespace) -> int:
    """Print the ladder."""
    toolkit = shared.toolkit(options)
    rows = [
        [
            stage.name,
            stage.parent or "",
            "no" if stage.obstacle else "yes",
            stage.citation,
            stage.summary,
        ]
        for stage in ladder.stages(toolkit)
    ]
    print(tables.plain(["variant", "parent", "runs here", "from", "change"], rows), end="\n\n")
    for stage in ladder.stages(toolkit):
        if stage.obstacle:
            print(f"{stage.name} {stage.obstacle}.")
    if left_out := toolkit.open().left_out:
        print(f"Left out, since they are for x86 processors: {', '.join(left_out)}.")
    print(f"Groups for --variants: all, {', '.join(ladder.GROUPS)}.")
    print(f"{machine.description()}; {toolkit.compiler} {toolkit.settings['cflags']}")
    return FINE
