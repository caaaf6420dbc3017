"""Say why a stage is faster or slower than its parent: source, vectors, hot loop and counts."""

from __future__ import annotations

import argparse

from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("stage", nargs="?", metavar="STAGE", help="default: that of --variant-file")
    parser.add_argument("--cpu", metavar="NAME", help="model this processor, as llvm-mca names it")
    parser.add_argument("--full", action="store_true", help="cut nothing to fit the screen")
    shared.add_family(parser)
    shared.add_job(parser, "explain")
    shared.add_build(parser)


def run(options: argparse.Namespace) -> int:
    """Prints what the installed tools can tell, and names those that are missing."""
    from ..experiments.explain import explain

    lines, faults = explain(**shared.keywords(options))
    print(*lines, sep="\n")
    return printing.print_faults(faults)
