"""Write one self-contained HTML page: the result, the ladder, the figures and the claims."""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting.system.terminal import FINE

from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    shared.add_family(parser)
    shared.add_build(parser)
    shared.add_output(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: DIR/results/report.html"
    )


def run(options: argparse.Namespace) -> int:
    """Gathers what earlier commands stored. Nothing is timed."""
    from ..experiments.report import write_report

    print(f"Report: {write_report(**shared.keywords(options))}")
    return FINE
