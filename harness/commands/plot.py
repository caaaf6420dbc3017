"""Print a stored run's table, and draw its plots again. Nothing is timed."""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting.system.files import make_folder
from quilting.system.terminal import FINE

from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("path", type=Path, metavar="RUN.csv", help="a file of timings")
    parser.add_argument(
        "--format", action="append", choices=("png", "svg", "pdf"), help="default: png and svg"
    )
    parser.add_argument("--baseline", metavar="NAME", help="give speedups over this stage instead")
    parser.add_argument("--declared", action="store_true", help="a roofline by declared bytes")
    shared.add_panels(parser)
    parser.add_argument(
        "--family", metavar="NAME|DIR", help="not needed, since a run has all it takes"
    )
    shared.add_output(parser)


def run(options: argparse.Namespace) -> int:
    """Prints the table, and draws the plots under the names that the run's own had."""
    from ..experiments.run import read_run
    from ..storage.runs import Folders

    stored = read_run(
        options.path, baseline=options.baseline, declared=options.declared, panels=options.panels
    )
    folder = Folders.under(options.out, options.reference).plots
    make_folder(folder)
    printing.print_table(stored)
    stored.write_plots(folder, formats := options.format or ("png", "svg"))
    print("Plots:", *(plot.with_suffix(f".{kind}") for plot in stored.plots for kind in formats))
    return FINE
