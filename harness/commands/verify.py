"""Check every stage against the family's NumPy reference, under guards."""

from __future__ import annotations

import argparse
import functools

from quilting.system.terminal import FAILED, FINE, at_least

from . import options as shared
from . import printing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_build(parser)
    parser.add_argument(
        "--cases",
        type=at_least(0),
        default=60,
        metavar="N",
        help="random cases, besides the fixed ones (default: 60)",
    )
    parser.add_argument("--seed", type=at_least(0), default=0, help="of the random cases")
    parser.add_argument("--case", metavar="NAME", help="run only this case, such as random/7")
    shared.add_job(parser, "verify")
    parser.add_argument(
        "--limits",
        action=argparse.BooleanOptionalAction,
        help="the largest inputs, which take gigabytes (default: only for a few stages)",
    )
    parser.add_argument("--sanitize", action="store_true", help="build with ASan and UBSan")
    parser.add_argument(
        "--timeout",
        type=at_least(1),
        metavar="SECONDS",
        help="a case that takes longer is a hang (default: 60, and more for a large size)",
    )


def run(options: argparse.Namespace) -> int:
    """Prints a line for each stage, after what the stage printed itself."""
    from ..experiments.verify import verify

    show = functools.partial(printing.print_verdict, is_whole=bool(options.case))
    found = verify(**shared.keywords(options), on_verdict=show)
    print(*found.summary(), sep="\n")
    return FINE if found.ok else FAILED
