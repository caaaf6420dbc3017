"""Draw a target picture with patches of a texture."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from ..guided import transfer
from ..pictures import read_picture
from ..system.terminal import FINE
from . import options as shared
from . import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("texture", type=Path, metavar="TEXTURE")
    parser.add_argument("target", type=Path, metavar="TARGET", help="the output has its size")
    shared.add_output(parser)
    shared.add_guidance(parser, passes=3)
    parser.add_argument(
        "--keep-levels",
        action="store_true",
        help="follow the target's own intensities, without matching them to the texture's",
    )
    parser.add_argument(
        "--shade",
        type=float,
        metavar="K",
        help="from 0 to 1, lighten and darken to follow the target (natural: 0.75)",
    )
    shared.add_quilting(parser)


def run(options: argparse.Namespace) -> int:
    """Check everything, then transfer."""
    paths = [options.texture, options.target]
    output.check_paths([options.output], paths + (options.avoid or []))
    texture, target = (read_picture(path).without_cmyk() for path in paths)
    output.check_picture(options.output, texture, target.shape)
    with output.progress_bar(advice=output.FOR_GUIDES) as progress:
        pixels = transfer(
            texture.pixels,
            target.pixels[..., : target.colours] if target.bands else target.pixels,
            match_levels=not options.keep_levels,
            progress=progress,
            on_choices=output.tell_choices if options.preset == "natural" else None,
            has_alpha=texture.has_alpha,
            **shared.given(options, ("shade", *shared.GUIDANCE, *shared.QUILTING, *shared.RUNNING)),
        )
    output.write(options.output, replace(texture, pixels=pixels), options.compression)
    return FINE
