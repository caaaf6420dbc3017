"""Fill holes in a picture, or remove a thing from it."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..filling import fill
from ..pictures import read_picture, write_picture
from ..sources.arrays import as_masks
from ..system.terminal import FINE, at_least
from . import options as shared
from . import output
from .inputs import read_sources

_NUMBERS = {
    "grow": "widen the holes by N pixels, to take in a fringe",
    "block": "default: chosen for each hole",
    "overlap": "default: a third of the block",
    "attempts": "fill each hole N times, and keep the best (default: up to 8)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("picture", type=Path, metavar="PICTURE")
    parser.add_argument(
        "mask",
        type=Path,
        nargs="?",
        metavar="MASK",
        help="white in the holes (default: what is transparent)",
    )
    shared.add_output(parser)
    parser.add_argument("--invert", action="store_true", help="the mask is black in the holes")
    parser.add_argument(
        "--source", type=Path, action="append", metavar="FILE", help="take the patches from here"
    )
    for name, about in _NUMBERS.items():
        parser.add_argument(f"--{name}", type=at_least(name != "grow"), metavar="N", help=about)
    shared.add_orientations(parser)
    shared.add_avoid(parser)
    shared.add_ingredients(parser, blends=("mend",))


def run(options: argparse.Namespace) -> int:
    """Check everything, then fill."""
    paths = [options.picture, *(options.source or [])]
    output.check_paths([options.output], [*paths, options.mask, *(options.avoid or [])])
    if options.invert and not options.mask:
        raise InputError("--invert does nothing without a mask; leave it out")
    picture, *sources = read_sources(paths, keep_cmyk=True, has_masks=True, first_rules=True)
    output.check_picture(options.output, picture, picture.shape)
    if output.is_lossy(options.output):
        output.note(
            f"{options.output} changes pixels outside the holes a little too; .png does not"
        )
    mask = read_picture(options.mask).without_cmyk().pixels if options.mask else None
    if mask is None and (alpha := picture.named_alpha) is not None:
        mask = alpha < 1
    if options.invert and mask is not None:
        mask = ~as_masks(mask, [mask])[0]  # type: ignore[operator]
    names = (*_NUMBERS, "orientations", "avoid", *shared.INGREDIENTS, *shared.RUNNING)
    with output.progress_bar(
        "pixel", advice="a larger --block or a smaller picture shortens it"
    ) as progress:
        pixels = fill(
            picture.pixels,
            mask,
            source=[each.pixels for each in sources] or None,
            progress=progress,
            on_choices=output.tell_choices,
            has_alpha=picture.has_alpha,
            **shared.given(options, names),
        )
    write_picture(options.output, replace(picture, pixels=pixels), options.compression)
    return FINE
