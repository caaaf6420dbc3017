"""Count each stage's adds, multiplies, compares and bytes, or audit those counts."""

from __future__ import annotations

import argparse

from quilting.system.terminal import at_least

from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    shared.add_variants(parser)
    shared.add_family(parser)
    parser.add_argument(
        "--audit",
        action="store_true",
        help="hold the declared operations against executed instructions; with --variant-file "
        "alone, only those stages",
    )
    shared.add_job(parser, "count")
    parser.add_argument("--seed", type=at_least(0), default=0)
    shared.add_build(parser)


def run(options: argparse.Namespace) -> int:
    """Prints one row for each stage."""
    from ..experiments.count import count

    lines, faults = count(**shared.keywords(options))
    print(*lines, sep="\n")
    return printing.print_faults(faults)
