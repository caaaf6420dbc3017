"""Make a picture tile, at its own size, by reworking a band along its edges."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..options.limits import check_output_bytes
from ..pictures import Picture, read_picture
from ..pictures.metadata import Metadata
from ..seamless import make_seamless
from ..sources.pattern import Pattern
from ..system.terminal import FINE, at_least
from . import options as shared
from . import output, repeats
from .inputs import spare_a_palette


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("picture", type=Path, metavar="IN")
    shared.add_output(parser)
    shared.add_choice(parser, "tile", "the axes along which it has to wrap (default: xy)")
    parser.add_argument(
        "--band", type=at_least(1), metavar="N", help="how far in from each edge pixels may change"
    )
    parser.add_argument("--preview", type=Path, metavar="FILE", help="also draw it 2x2")
    repeats.add_fit(parser, "first crop the picture to")
    shared.add_avoid(parser)
    shared.add_ingredients(parser)
    shared.add_even_light(parser)


def run(options: argparse.Namespace) -> int:
    """Check everything, then rework the edges."""
    output.check_paths([options.output, options.preview], [options.picture, *(options.avoid or [])])
    picture = replace(read_picture(options.picture), metadata=Metadata.read(options.picture))
    spare_a_palette(options, picture)
    output.check_picture(options.output, picture, picture.shape)
    if options.preview:
        doubled = 2 * picture.shape[0], 2 * picture.shape[1]
        check_output_bytes(doubled, 3)
        output.check_picture(options.preview, Picture(picture.as_rgb()), doubled)

    def tell(pattern: Pattern) -> None:
        repeats.tell_if_it_tiles(pattern, options.tile or "xy")
        repeats.size_to_use(pattern, picture.shape, options.tile or "xy", options.fit, crop=True)

    names = ("tile", "band", "avoid", "even_light", *shared.INGREDIENTS, *shared.RUNNING)
    with (
        output.progress_bar(advice="a wider --band or a smaller picture shortens it") as progress,
        output.painting_bar() as on_rows,
    ):
        pixels = make_seamless(
            picture.pixels,
            progress=progress,
            fit=options.fit,
            on_rows=on_rows,
            on_pattern=tell,
            on_choices=output.tell_choices,
            has_alpha=picture.has_alpha,
            **shared.given(options, names),
        )
    output.write(options.output, result := replace(picture, pixels=pixels), options.compression)
    if options.preview:
        output.write(
            options.preview, Picture(np.tile(result.as_rgb(), (2, 2, 1))), options.compression
        )
    return FINE
