"""Print a stored run's table, and draw its plots again. Nothing is timed."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from quilting.system.files import make_folder
from quilting.system.terminal import FINE

from ..plotting import runs, style
from ..statistics import summary
from ..storage.runs import Folders
from ..storage.stored_run import StoredRun
from . import options as shared
from . import running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("path", type=Path, metavar="RUN.csv", help="a file of timings")
    parser.add_argument(
        "--format", action="append", choices=style.FORMATS, help="default: png and svg"
    )
    parser.add_argument(
        "--baseline", metavar="NAME", help="give speedups over this variant instead"
    )
    parser.add_argument("--declared", action="store_true", help="a roofline by declared bytes")
    shared.add_panels(parser)
    parser.add_argument(
        "--family", metavar="NAME|DIR", help="not needed, since a run has all it takes"
    )
    shared.add_output(parser)


def run(options: argparse.Namespace) -> int:
    """The plots have the names that the run's own had."""
    stored = StoredRun.read(options.path)
    frame = stored.timings
    if options.baseline:
        frame = summary.rebased(frame, options.baseline)
    folder = Folders.under(options.out, options.reference).plots
    make_folder(folder)
    running.print_table(*summary.table(frame), frame)
    formats = options.format or ("png", "svg")
    stored = replace(stored, timings=frame, observed=[] if options.declared else stored.observed)
    plots = runs.draw(stored, folder, formats, options.panels)
    print("Plots:", *(plot.with_suffix(f".{kind}") for plot in plots for kind in formats))
    return FINE
