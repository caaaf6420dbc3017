"""Time the stages while one parameter varies, and plot runtime, speedup and performance."""

from __future__ import annotations

import argparse

from ..building.flag_sets import FLAG_SETS
from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("--param", metavar="NAME", help="what varies; `list` shows the choices")
    parser.add_argument(
        "--values",
        nargs="+",
        action=shared.Words,
        metavar="V",
        help=f"its values; for compiler, CC:SET with a set from {', '.join(FLAG_SETS)}",
    )
    parser.add_argument(
        "--define",
        action="append",
        metavar="NAME=V1,V2",
        help="build one stage for each preprocessor value; repeat it for a grid",
    )
    parser.add_argument(
        "--preset", choices=("default", "paper"), default="default", help="paper: the papers' sizes"
    )
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_job(parser, "sweep")
    shared.add_build(parser)
    shared.add_run(parser)


def run(options: argparse.Namespace) -> int:
    """Measures, draws the plots, and prints the table."""
    from ..experiments import head_start

    head_start.begin(options.family)
    from ..experiments.sweep import sweep

    return printing.print_run(lambda: sweep(**shared.keywords(options)))
