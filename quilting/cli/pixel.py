"""Grow a texture that tiles, pixel by pixel, after Wei and Levoy."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from ..options.sizes import output_shape
from ..pictures import read_picture
from ..pixels import synthesize_pixels
from ..system.terminal import FINE, at_least
from . import options as shared
from . import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("source", type=Path, metavar="IN", help="the sample picture")
    shared.add_output(parser, threads=False)
    shared.add_size(parser)
    parser.add_argument(
        "--levels", type=at_least(1), metavar="N", help="more carry larger structures"
    )
    parser.add_argument(
        "--wrap", action="store_true", help="IN tiles, so neighbourhoods may cross its edges"
    )


def run(options: argparse.Namespace) -> int:
    """Check everything, then grow."""
    output.check_paths([options.output], [options.source])
    source = read_picture(options.source)
    shape = output_shape(options.size, options.scale, source.shape)
    output.check_picture(options.output, source, shape)
    with output.progress_bar("row", "a smaller source or output shortens it") as progress:
        given = shared.given(options, ("seed", "levels", "wrap"))
        pixels = synthesize_pixels(source.pixels, shape, progress=progress, **given)
    output.write(options.output, replace(source, pixels=pixels), options.compression)
    return FINE
