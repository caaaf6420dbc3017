"""The regression gate: exact output, exact operation counts, and speedups above their floors.

Exit codes: 0 all pass, 1 a regression, 2 nothing could be measured, 3 inconclusive.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting.system.terminal import at_least

from ..building import flag_sets
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--update", action="store_true", help="measure, and rewrite the floors")
    mode.add_argument("--against", metavar="REV", help="compare speed with this git revision")
    parser.add_argument(
        "--margin",
        type=at_least(0),
        metavar="PERCENT",
        help="--update: how far floors lie below the measurement (default: 50); "
        "--against: how much slower a variant may get (default: 10)",
    )
    parser.add_argument(
        "--floors",
        type=Path,
        metavar="FILE",
        help="default: results/reference/floors.csv, or floors.csv in your family's folder",
    )
    parser.add_argument(
        "--instruction-set",
        choices=flag_sets.INSTRUCTION_SETS,
        help="default: for each stage, the widest here that has a floor for it",
    )
    parser.add_argument(
        "--seconds",
        type=at_least(1),
        default=160,
        metavar="N",
        help="give up on doubt after this much timing (default: 160)",
    )
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="write to DIR/results/check.*"
    )
    parser.add_argument("--param", metavar="NAME", help="gate each value of this parameter alone")
    parser.add_argument("--values", nargs="+", action=shared.Words, metavar="V", help="its values")
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_job(parser, "check")
    shared.add_build(parser)


def run(options: argparse.Namespace) -> int:
    """Runs the gates, and prints their findings."""
    from ..experiments.check import check

    print(found := check(**shared.keywords(options)))
    if found.files:
        print("Summary:", ", ".join(map(str, found.files)))
    return found.exit_code
