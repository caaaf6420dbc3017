"""Fill holes in a picture, or remove a thing from it."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from pathlib import Path

from .._types import Array
from ..errors import InputError
from ..filling import fill
from ..pictures import Picture, read_picture
from ..pictures.metadata import Metadata
from ..sources.arrays import as_array
from ..sources.masks import Cover
from ..system.terminal import FINE, at_least
from . import options as shared
from . import output
from .inputs import read_sources, spare_a_palette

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


def _hole(options: argparse.Namespace, picture: Picture) -> Array | None:
    """The hole that the mask or an EXR's alpha marks, with a note on any doubt."""
    if not options.mask:
        return None if (alpha := picture.named_alpha) is None else alpha < 1
    cover = Cover.of(as_array(read_picture(options.mask).without_cmyk().pixels, "the mask"))
    hole = cover.hole(options.invert)
    if cover.doubt and not options.invert:
        output.note(f"{cover.doubt}; --invert takes the rest")
    elif 0.5 < hole.mean() < 1:
        fix = "leave out --invert" if options.invert else "if black marks the hole, give --invert"
        output.note(f"the hole is most of the picture; {fix}")
    return hole


def run(options: argparse.Namespace) -> int:
    """Check everything, then fill."""
    paths = [options.picture, *(options.source or [])]
    output.check_paths([options.output], [*paths, options.mask, *(options.avoid or [])])
    if options.invert and not options.mask:
        raise InputError("--invert does nothing without a mask; leave it out")
    picture, *sources = read_sources(paths, keep_cmyk=True, has_masks=True, first_rules=True)
    picture = replace(picture, metadata=Metadata.read(options.picture))
    spare_a_palette(options, picture)
    output.check_picture(options.output, picture, picture.shape)
    if output.is_lossy(options.output):
        output.note(
            f"{options.output} changes pixels outside the holes a little too; .png does not"
        )
    mask, filled = _hole(options, picture), [0]
    names = (*_NUMBERS, "orientations", "avoid", *shared.INGREDIENTS, *shared.RUNNING)
    with output.progress_bar(
        "pixel", advice="a larger --block or a smaller picture shortens it"
    ) as progress:

        def count(done: int, total: int) -> None:
            filled[0] = total
            progress(done, total)

        pixels = fill(
            picture.pixels,
            mask,
            source=[each.pixels for each in sources] or None,
            progress=count,
            on_choices=output.tell_choices,
            has_alpha=picture.has_alpha,
            **shared.given(options, names),
        )
    output.write(options.output, replace(picture, pixels=pixels), options.compression)
    print(f"Filled {filled[0]:,} pixels, {100 * filled[0] / math.prod(picture.shape):.3g} %")
    if not filled[0]:
        output.note(
            "no hole is marked, so the picture is as it was; paint the hole white in a mask"
        )
    return FINE
