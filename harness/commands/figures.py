"""Regenerate the papers' figures, and set their claims beside our measurements."""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting.system.terminal import FINE

from ..papers.catalogue import FIGURES, PICTURES
from ..storage import tables
from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument(
        "names",
        nargs="*",
        metavar="FIGURE",
        help=f"a paper or a figure: {', '.join(FIGURES)} (default: all)",
    )
    parser.add_argument(
        "--from", dest="stored", type=Path, metavar="DIR", help="redraw the results in DIR"
    )
    parser.add_argument(
        "--textures",
        type=Path,
        metavar="DIR",
        help=f"a folder with {', '.join(photo for _, photo in PICTURES.values())}",
    )
    for role, (sample, _) in PICTURES.items():
        parser.add_argument(
            f"--{role}", metavar="PATH", help=f"the {role} source (default: {sample})"
        )
    shared.add_build(parser, own_stages=False)
    shared.add_run(parser)


def run(options: argparse.Namespace) -> int:
    """Measures unless --from is given, draws, and prints the claims' verdicts."""
    from ..experiments.figures import regenerate

    def show() -> int:
        found = regenerate(**shared.keywords(options))
        if found.claims:
            print(tables.plain(["claim", "measured", "verdict"], found.claims))
        printing.print_files([found.claims_file], found.plots)
        return FINE

    return printing.unless_faulty(show)
