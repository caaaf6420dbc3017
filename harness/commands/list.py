"""Show the stages and their parents, and why any cannot run here."""

from __future__ import annotations

import argparse

from quilting.system.terminal import FINE

from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    shared.add_family(parser)
    shared.add_build(parser)


def run(options: argparse.Namespace) -> int:
    """Prints each family's ladder."""
    from ..experiments.listing import listing

    print(*listing(**shared.keywords(options)), sep="\n")
    return FINE
