"""Time the stages while one parameter varies, and plot runtime, speedup and performance."""

from __future__ import annotations

import argparse
import sys
import time
from typing import Any

from quilting import QuiltError
from quilting.system.terminal import FINE, one_line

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
    parser.add_argument(
        "--watch",
        action="store_true",
        help="verify a stage and time it beside its parent, each time that its file is saved",
    )
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_job(parser, "sweep")
    shared.add_build(parser)
    shared.add_run(parser)


def _watch(keywords: dict[str, Any]) -> int:
    from ..experiments.watch import Watch

    def show_error(error: QuiltError) -> None:
        print(f"error: {one_line(error)}", file=sys.stderr, flush=True)

    watch = Watch(**keywords)
    for names in watch.saved(show_error):
        for name in names:
            print(f"\n== {name}, at {time.strftime('%H:%M:%S')}", flush=True)
            try:
                if timed := watch.try_stage(name, printing.print_verdict):
                    printing.print_table(timed)
                    printing.print_faults(timed.faults)
            except QuiltError as error:
                show_error(error)
        print("Watching for the next save; Ctrl-C stops. Nothing is stored.", flush=True)
    return FINE


def run(options: argparse.Namespace) -> int:
    """Measures, draws the plots, and prints the table."""
    from ..experiments import head_start

    head_start.begin(options.family)
    keywords = shared.keywords(options)
    if keywords.pop("watch"):
        return _watch(keywords)
    from ..experiments.sweep import sweep

    return printing.print_run(lambda: sweep(**keywords))
