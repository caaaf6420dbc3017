"""Time the fastest stages beside other libraries that do the same job."""

from __future__ import annotations

import argparse

from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    shared.add_variants(parser)
    shared.add_family(parser)
    parser.add_argument("--peers", nargs="+", metavar="NAME", help="default: all installed")
    shared.add_job(parser, "peers")
    shared.add_build(parser)
    shared.add_run(parser)


def run(options: argparse.Namespace) -> int:
    """Measures, draws the speedups over the first peer, and prints the table."""
    from ..experiments.peers import peers

    return printing.print_run(lambda: peers(**shared.keywords(options)))
