"""Options that the subcommands share, and their way to the library's arguments."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._types import Pair
from ..features import CHOICES
from ..pictures import read_picture
from ..system.terminal import at_least


def size(text: str) -> Pair:
    """``WxH`` or ``N``, as (height, width)."""
    if not (match := re.fullmatch(r"(\d{1,9})(?:[xX\u00d7](\d{1,9}))?", text, re.ASCII)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 640x480 or 64")
    return int(match[2] or match[1]), int(match[1])


def add_output(parser: argparse.ArgumentParser, threads: bool = True) -> None:
    """Where the picture goes, and what decides its randomness and speed."""
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT",
        help="its extension picks the format",
    )
    parser.add_argument(
        "--seed", type=at_least(0), metavar="N", help="the same seed gives the same picture"
    )
    if threads:
        parser.add_argument(
            "--threads", type=at_least(1), metavar="N", help="default: one for each core"
        )


def add_size(parser: argparse.ArgumentParser) -> None:
    """How large the output is."""
    sizes = parser.add_mutually_exclusive_group()
    sizes.add_argument("--size", type=size, metavar="WxH", help="of the output")
    sizes.add_argument(
        "--scale", type=float, metavar="K", help="K times the source's size (default: 2)"
    )


def add_choice(parser: argparse.ArgumentParser, name: str, about: str) -> None:
    """An option with the library's choices."""
    parser.add_argument(f"--{name}", choices=[c for c in CHOICES[name] if c], help=about)


def add_quilting(parser: argparse.ArgumentParser) -> None:
    """How blocks are chosen and joined. None stands for the library's default."""
    parser.add_argument(
        "--block", type=size, metavar="WxH", help="default: chosen from the pictures"
    )
    parser.add_argument("--overlap", type=size, metavar="WxH", help="of neighbouring blocks")
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="T",
        help="accept blocks this much worse than the best (0.1)",
    )
    parser.add_argument(
        "--min-jump",
        type=at_least(0),
        metavar="N",
        help="against copying: keep blocks N pixels from where a neighbour would go on",
    )
    add_choice(
        parser, "method", "best match with a cut (default), best match alone, or random blocks"
    )
    add_choice(parser, "corner", "joint: let the two seams meet at their cheapest corner pixel")
    add_choice(parser, "blend", "soften the seams")
    add_choice(parser, "orientations", "also use the source flipped or turned")
    parser.add_argument(
        "--avoid",
        type=Path,
        action="append",
        metavar="MASK",
        help="a picture that is white where the source must not be used; one for each source",
    )


def add_synthesis(parser: argparse.ArgumentParser) -> None:
    """The options that decide a synthesised picture."""
    add_size(parser)
    add_choice(parser, "tile", "make the output wrap along these axes")
    add_quilting(parser)
    add_choice(parser, "metric", "luminance: Robinson's weighted distance, which is slow")


def add_guidance(parser: argparse.ArgumentParser, passes: int) -> None:
    """What transfer and analogies add."""
    parser.add_argument(
        "--passes",
        type=at_least(1),
        metavar="N",
        help=f"with ever smaller blocks (default: {passes})",
    )
    parser.add_argument(
        "--alpha",
        type=float,
        metavar="A",
        help="from 0, follow only the guide, to 1, only the overlap",
    )
    parser.add_argument(
        "--sample", type=at_least(1), metavar="N", help="search one in N candidates"
    )


QUILTING = (
    "block",
    "overlap",
    "tolerance",
    "min_jump",
    "method",
    "corner",
    "blend",
    "orientations",
    "avoid",
)
SYNTHESIS = (*QUILTING, "metric", "tile")
GUIDANCE = ("passes", "alpha", "sample")
RUNNING = ("seed", "threads")


def given(options: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    """The library's keyword arguments, for those of these options that the user set."""
    arguments = {
        name: getattr(options, name) for name in names if getattr(options, name) is not None
    }
    if "avoid" in arguments:
        arguments["avoid"] = [read_picture(path).without_cmyk().pixels for path in options.avoid]
    return arguments
