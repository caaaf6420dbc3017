"""Find the commits at which a stage became slower or faster, and draw time over commits."""

from __future__ import annotations

import argparse

from quilting.system.terminal import FINE, at_least

from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("revision_range", metavar="OLD..NEW", help="NEW is by default HEAD")
    parser.add_argument(
        "--margin",
        type=at_least(1),
        default=3,
        metavar="PERCENT",
        help="a step's whole interval has to lie beyond this (default: 3)",
    )
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_job(parser, "history")
    shared.add_build(parser)
    shared.add_patience(parser.add_argument_group("the measurement"))
    shared.add_output(parser)


def run(options: argparse.Namespace) -> int:
    """Prints a line for each step. No step is a failure: `check` is the gate."""
    from ..experiments.history import history
    from ..statistics import summary

    found = history(**shared.keywords(options))
    conditions = summary.conditions(found.timings, has_method=False)
    print(*found.steps(), *conditions, sep="\n", flush=True)
    printing.print_warnings(found)
    printing.print_files(found.files, found.plots)
    return FINE
