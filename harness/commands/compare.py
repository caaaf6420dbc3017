"""Set two stored runs side by side, and say what differs between them."""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting.system.terminal import FINE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("a", type=Path, metavar="A", help="a file of timings, or an --out folder")
    parser.add_argument("b", type=Path, metavar="B", help="another")
    parser.add_argument(
        "--family", metavar="NAME|DIR", help="not needed, since a run has all it takes"
    )


def run(options: argparse.Namespace) -> int:
    """Prints the comparison. No ratio is a failure."""
    from ..experiments.compare import compare

    print(*compare(options.a, options.b), sep="\n")
    return FINE
