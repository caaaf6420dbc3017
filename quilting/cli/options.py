"""Options that the subcommands share, and their way to the library's arguments."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from .._types import Pair
from ..errors import InputError
from ..options.features import CHOICES, LEAST_SEARCH_SIZE, PRESETS, Blend
from ..system.terminal import at_least
from .inputs import read_avoided


def size(text: str) -> Pair:
    """``WxH`` or ``N``, as (height, width)."""
    if not (match := re.fullmatch(r"(\d{1,9})(?:[xX\u00d7](\d{1,9}))?", text, re.ASCII)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 640x480 or 64")
    return int(match[2] or match[1]), int(match[1])


def add_compression(parser: argparse.ArgumentParser) -> None:
    """Adds the option that says how hard files are packed."""
    parser.add_argument(
        "--compression",
        type=int,
        choices=range(10),
        default=1,
        metavar="0-9",
        help="of PNG and TIFF: 1 is fast (default), and 9 the smallest",
    )


def add_output(
    parser: argparse.ArgumentParser,
    name: str = "OUT",
    about: str = "its extension picks the format",
    threads: bool = True,
) -> None:
    """Adds the options for where the picture goes, its seed and its threads."""
    parser.add_argument("-o", "--output", type=Path, required=True, metavar=name, help=about)
    parser.add_argument(
        "--seed", type=at_least(0), metavar="N", help="the same seed gives the same picture"
    )
    add_compression(parser)
    if threads:
        parser.add_argument(
            "--threads", type=at_least(1), metavar="N", help="default: one for each core"
        )


def add_size(parser: argparse.ArgumentParser) -> None:
    """Adds the options that say how large the output is."""
    sizes = parser.add_mutually_exclusive_group()
    sizes.add_argument("--size", type=size, metavar="WxH", help="of the output")
    sizes.add_argument(
        "--scale", type=float, metavar="K", help="K times the source's size (default: 2)"
    )


def add_choice(parser: argparse.ArgumentParser, name: str, about: str) -> None:
    """Adds an option with the library's choices."""
    parser.add_argument(f"--{name}", choices=[c for c in CHOICES[name] if c], help=about)


def add_blocks(parser: argparse.ArgumentParser) -> None:
    """Adds the plain rule's options. None stands for the library's default."""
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


def add_search_size(parser: argparse.ArgumentParser) -> None:
    """Adds the option that makes a large source quick."""
    parser.add_argument(
        "--search-size",
        type=at_least(LEAST_SEARCH_SIZE),
        metavar="N",
        help="for a large source: search a copy of N pixels a side, and refine at full size",
    )


def add_orientations(parser: argparse.ArgumentParser) -> None:
    """Adds the option that lets patches be flipped or rotated."""
    add_choice(parser, "orientations", "also use the source flipped or rotated")


def add_avoid(parser: argparse.ArgumentParser) -> None:
    """Adds the option for masks of what patches must not come from."""
    parser.add_argument(
        "--avoid",
        type=Path,
        action="append",
        metavar="MASK",
        help="a picture that is white where the source must not be used; one for each source",
    )


def add_ingredients(
    parser: argparse.ArgumentParser, blends: Sequence[str] = get_args(Blend)
) -> None:
    """Adds the options that the preset `natural` is made of."""
    for name, about in (
        ("structure", "how much more detail counts than colour"),
        ("spread", "how strongly blocks avoid what was shown before"),
    ):
        natural = PRESETS["natural"][name]
        parser.add_argument(
            f"--{name}", type=float, metavar="K", help=f"{about} (natural: {natural})"
        )
    parser.add_argument(
        "--tries",
        type=at_least(1),
        metavar="N",
        help="keep the best seams of N matches (natural: 8)",
    )
    parser.add_argument(
        "--keep-rows",
        action=argparse.BooleanOptionalAction,
        help="hold even rows in step (natural: on)",
    )
    parser.add_argument("--blend", choices=[*blends, "none"], help="hide the seams (natural: mend)")


def add_even_light(parser: argparse.ArgumentParser) -> None:
    """Adds the option that evens out a source which is lit from one side."""
    parser.add_argument(
        "--even-light", action="store_true", default=None, help="take uneven lighting out first"
    )


def add_quilting(parser: argparse.ArgumentParser) -> None:
    """Adds the options for how blocks are chosen and joined."""
    add_choice(parser, "preset", "natural: choose all for a good picture (default: classic)")
    add_even_light(parser)
    add_blocks(parser)
    add_ingredients(parser)
    add_choice(
        parser, "method", "best match with a cut (default), best match alone, or random blocks"
    )
    add_choice(parser, "corner", "joint: let the two seams meet at their cheapest corner pixel")
    add_orientations(parser)
    add_avoid(parser)


def add_synthesis(parser: argparse.ArgumentParser) -> None:
    """Adds all options that decide a synthesised picture."""
    add_size(parser)
    add_choice(parser, "tile", "make the output wrap along these axes")
    add_quilting(parser)
    add_search_size(parser)
    add_choice(parser, "metric", "luminance: Robinson's weighted distance, which is slow")


def add_guidance(parser: argparse.ArgumentParser, passes: int) -> None:
    """Adds the options that only transfer and analogies have."""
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


INGREDIENTS = ("structure", "spread", "tries", "keep_rows", "blend")
QUILTING = (
    "preset",
    "even_light",
    "block",
    "overlap",
    "tolerance",
    "min_jump",
    "method",
    "corner",
    *INGREDIENTS,
    "orientations",
    "avoid",
)
SYNTHESIS = (*QUILTING, "metric", "tile", "search_size")
GUIDANCE = ("passes", "alpha", "sample")
RUNNING = ("seed", "threads")


def given(options: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    """The library's keyword arguments, for those of these options that the user set."""
    arguments = {
        name: getattr(options, name) for name in names if getattr(options, name) is not None
    }
    if arguments.get("blend") == "none":
        arguments["blend"] = None
    if "avoid" in arguments:
        arguments["avoid"] = read_avoided(options.avoid)
    return arguments


def refuse_unused(options: argparse.Namespace, names: Sequence[str], mode: str) -> None:
    """Refuses options that would do nothing, which is more likely a mistake than meant."""
    for name in names:
        if getattr(options, name) is not None and getattr(options, name) is not False:
            raise InputError(f"--{name.replace('_', '-')} does nothing with {mode}; leave it out")
