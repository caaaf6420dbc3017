"""Measure how good quilts look, for the presets side by side."""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting.system.terminal import FAILED, FINE, at_least


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument(
        "pictures",
        type=Path,
        nargs="*",
        metavar="PICTURE",
        help="samples to measure beside the generated ones (default: the bundled ones)",
    )
    parser.add_argument("--seeds", type=at_least(1), default=3, metavar="N", help="default: 3")


def run(options: argparse.Namespace) -> int:
    """Prints the measures, and fails if `natural` misses a target."""
    from ..experiments.looks import presets_side_by_side

    tables, is_met = presets_side_by_side(options.pictures, options.seeds)
    print(*tables, sep="\n\n")
    return FINE if is_met else FAILED
