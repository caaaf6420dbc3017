"""Grow a larger texture from one or more samples."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from ..errors import InputError
from ..inputs import as_sources
from ..layout import Layout, NormalMap
from ..pictures import STREAMED_FORMATS, Picture, read_picture, write_picture, write_rows
from ..prepared import PreparedSource
from ..settings import MAX_OUTPUT_SIDE, Pair
from ..sheets import contact_sheet
from ..terminal import FINE, at_least
from . import options as shared
from . import output

SYNTHESIS = (*shared.QUILTING, "metric", "tile")
#: Larger outputs go to their file in bands, if its format allows.
STREAMED_PIXELS = 4096 * 4096


def add_synthesis(parser: argparse.ArgumentParser) -> None:
    """The options that decide the picture."""
    sizes = parser.add_mutually_exclusive_group()
    sizes.add_argument("--size", type=shared.size, metavar="WxH", help="of the output")
    sizes.add_argument(
        "--scale", type=float, metavar="K", help="K times the source's size (default: 2)"
    )
    shared.add_choice(parser, "tile", "make the output wrap along these axes")
    shared.add_quilting(parser)
    shared.add_choice(parser, "metric", "luminance: Robinson's weighted distance, which is slow")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("sources", type=Path, nargs="+", metavar="IN", help="the sample pictures")
    shared.add_output(parser)
    add_synthesis(parser)
    parser.add_argument("--seams", type=Path, metavar="FILE", help="also draw the seams on a copy")
    parser.add_argument(
        "--save-layout", type=Path, metavar="FILE", help="also store each pixel's origin"
    )
    parser.add_argument(
        "--layout",
        type=Path,
        metavar="FILE",
        help="replay a stored layout on IN, such as a height map",
    )
    parser.add_argument(
        "--normal-map",
        choices=get_args(NormalMap),
        help="with --layout: IN holds normals, which turn with their pieces",
    )
    parser.add_argument(
        "--contact-sheet",
        action="store_true",
        help="make OUT a sheet of quilts, over several block sizes and overlaps",
    )
    for name in ("blocks", "overlaps"):
        parser.add_argument(
            f"--sheet-{name}", type=at_least(1), nargs="+", metavar="N", help=f"its {name}"
        )


def read_sources(paths: Sequence[Path], keep_cmyk: bool) -> list[Picture]:
    """The pictures, alike in depth and channels. The first one's profile stands for all."""
    pictures = [read_picture(path) for path in paths]
    if not (keep_cmyk and all(picture.is_cmyk for picture in pictures)):
        pictures = [picture.without_cmyk() for picture in pictures]
    arrays = as_sources([picture.pixels for picture in pictures])
    is_colour = arrays[0][0, 0].size > 2
    model = next(picture for picture in pictures if (picture.channels > 2) == is_colour)
    return [replace(model, pixels=pixels) for pixels in arrays]


def output_shape(size: Pair | None, scale: float | None, source: Picture) -> Pair:
    """What --size or --scale asks for."""
    scale = 2 if scale is None else scale
    if not 0 < scale <= MAX_OUTPUT_SIDE:
        raise InputError(f"the scale is {scale:g}; give a positive number such as 2.5")
    height, width = (max(1, round(side * scale)) for side in source.pixels.shape[:2])
    return size or (height, width)


def write_quilt(
    path: Path, like: Picture, prepared: PreparedSource, shape: Pair, kind: str, **running: Any
) -> None:
    """Quilt into a file, in bands if it is large."""
    if math.prod(shape) > STREAMED_PIXELS and kind in STREAMED_FORMATS:
        write_rows(path, like, shape, prepared.rows(shape, **running))
    else:
        write_picture(path, replace(like, pixels=prepared.synthesize(shape, **running)))


def _refuse_unused(options: argparse.Namespace) -> None:
    """An option that would do nothing is more likely a mistake than meant."""
    mode, unused = "a plain quilt", ["normal_map", "sheet_blocks", "sheet_overlaps"]
    if options.layout:
        mode, unused = "--layout", [*unused[1:], "size", "scale", "seed", "contact_sheet"]
        unused += [name for name in SYNTHESIS if name != "blend"]
    elif options.contact_sheet:
        mode, unused = "--contact-sheet", ["normal_map", "block", "overlap", "seams", "save_layout"]
    for name in unused:
        if getattr(options, name) is not None and getattr(options, name) is not False:
            raise InputError(f"--{name.replace('_', '-')} does nothing with {mode}; leave it out")


def _write_sheet(options: argparse.Namespace, sources: list[Picture]) -> None:
    shape = output_shape(options.size, options.scale or 1.5, sources[0])
    output.check_picture(options.output, Picture(sources[0].as_rgb()), shape)
    with output.progress_bar() as progress:
        sheet = contact_sheet(
            [source.pixels for source in sources],
            shape,
            blocks=options.sheet_blocks,
            overlaps=options.sheet_overlaps,
            progress=progress,
            **shared.given(options, (*SYNTHESIS, *shared.RUNNING)),
        )
    write_picture(options.output, Picture(sheet))


def run(options: argparse.Namespace) -> int:
    """Check everything, then quilt, or replay a layout."""
    _refuse_unused(options)
    inputs = [*options.sources, *(options.avoid or []), options.layout]
    output.check_paths([options.output, options.seams, options.save_layout], inputs)
    sources = read_sources(
        options.sources, options.metric != "luminance" and not options.contact_sheet
    )
    if options.contact_sheet:
        _write_sheet(options, sources)
        return FINE

    like, arrays = sources[0], [source.pixels for source in sources]
    layout = Layout.load(options.layout) if options.layout else None
    shape = output_shape(layout.shape if layout else options.size, options.scale, like)
    kind = output.check_picture(options.output, like, shape)
    if options.seams:
        output.check_picture(options.seams, Picture(like.as_rgb()), shape)
    if layout:
        pixels = layout.apply(arrays, **shared.given(options, ("normal_map", "blend", "threads")))
    else:
        prepared = PreparedSource(arrays, **shared.given(options, SYNTHESIS))
        with output.progress_bar() as progress:
            running = {"progress": progress, **shared.given(options, shared.RUNNING)}
            if not (options.seams or options.save_layout):
                write_quilt(options.output, like, prepared, shape, kind, **running)
                return FINE
            layout = prepared.layout(shape, **running)
        pixels = prepared.paint(layout, threads=options.threads)

    result = replace(like, pixels=pixels)
    write_picture(options.output, result)
    if options.save_layout:
        layout.save(options.save_layout)
    if options.seams:
        write_picture(options.seams, Picture(layout.draw_seams(result.as_rgb())))
    return FINE
