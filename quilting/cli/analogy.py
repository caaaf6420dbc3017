"""Do to picture B what was done to picture A."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from ..guided import analogy
from ..pictures import read_picture
from ..system.terminal import FINE
from . import options as shared
from . import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("a", type=Path, metavar="A")
    parser.add_argument(
        "a_filtered", type=Path, metavar="A_FILTERED", help="the patches come from it"
    )
    parser.add_argument("b", type=Path, metavar="B", help="the output has its size")
    shared.add_output(parser)
    shared.add_guidance(parser, passes=1)
    shared.add_quilting(parser)


def run(options: argparse.Namespace) -> int:
    """Check everything, then quilt."""
    paths = [options.a, options.a_filtered, options.b]
    output.check_paths([options.output], paths + (options.avoid or []))
    a, filtered, b = map(read_picture, paths)
    output.check_picture(options.output, filtered, b.shape)
    with output.progress_bar(advice=output.FOR_GUIDES) as progress:
        pixels = analogy(
            a.without_cmyk().pixels,
            filtered.pixels,
            b.without_cmyk().pixels,
            progress=progress,
            on_choices=output.tell_choices if options.preset == "natural" else None,
            has_alpha=filtered.has_alpha,
            **shared.given(options, (*shared.GUIDANCE, *shared.QUILTING, *shared.RUNNING)),
        )
    output.write(options.output, replace(filtered, pixels=pixels), options.compression)
    return FINE
