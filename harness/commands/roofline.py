"""Measure this machine's roofs, place each stage by observed traffic, and say what bounds it."""

from __future__ import annotations

import argparse

from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    shared.add_variants(parser)
    shared.add_family(parser)
    parser.add_argument(
        "--declared", action="store_true", help="place by the bytes that stages declare"
    )
    shared.add_panels(parser)
    parser.add_argument("--param", metavar="NAME", help="a point for each value of this parameter")
    parser.add_argument("--values", nargs="+", action=shared.Words, metavar="V")
    shared.add_job(parser, "roofline")
    shared.add_build(parser)
    shared.add_run(parser)


def run(options: argparse.Namespace) -> int:
    """Prints the stages' places and the roofs. A point above its roof is a failure."""
    from ..experiments import head_start

    head_start.begin(options.family)
    from ..experiments.roofline import roofline

    return printing.print_run(lambda: roofline(**shared.keywords(options)))
