"""Grow a larger texture from one or more samples."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import get_args

from ..errors import InputError
from ..options.features import NormalMap
from ..options.sizes import output_shape
from ..pictures import Picture, check_format, encode_quilt
from ..prepared import PreparedSource
from ..system.files import replacing
from ..system.terminal import FINE, at_least
from . import options as shared
from . import output, repeats
from .inputs import read_sources, spare_a_palette


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("sources", type=Path, nargs="+", metavar="IN", help="the sample pictures")
    shared.add_output(parser)
    shared.add_synthesis(parser)
    repeats.add_fit(parser, "with --tile: move the size to the nearest that holds")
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
        help="with --layout: IN holds normals, which rotate with their patches",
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


def _refuse_unused(options: argparse.Namespace) -> None:
    if options.normal_map and not options.layout:
        raise InputError(
            "--normal-map rotates the patches of a layout; quilt the colour map with "
            "--save-layout, and give that file here as --layout"
        )
    mode, unused = "a plain quilt", ["sheet_blocks", "sheet_overlaps"]
    if options.layout:
        mode, unused = "--layout", [*unused, "size", "scale", "seed", "contact_sheet"]
        unused += [
            name for name in shared.SYNTHESIS if name not in ("blend", "avoid", "even_light")
        ]
    elif options.contact_sheet:
        mode, unused = "--contact-sheet", ["block", "overlap", "seams", "save_layout", "fit"]
    shared.refuse_unused(options, unused, mode)
    if not options.tile:
        shared.refuse_unused(options, ["fit"], "no --tile")


def _write_sheet(options: argparse.Namespace, sources: list[Picture]) -> None:
    from ..sheets import contact_sheet

    shape = output_shape(
        options.size, options.scale or (None if options.size else 1.5), sources[0].shape
    )
    output.check_picture(options.output, Picture(sources[0].as_rgb()), shape)
    with output.progress_bar() as progress:
        sheet = contact_sheet(
            [source.pixels for source in sources],
            shape,
            blocks=options.sheet_blocks,
            overlaps=options.sheet_overlaps,
            progress=progress,
            **shared.given(options, (*shared.SYNTHESIS, *shared.RUNNING)),
        )
    output.write(options.output, Picture(sheet), options.compression)


def run(options: argparse.Namespace) -> int:
    """Check everything, then quilt, or replay a layout."""
    _refuse_unused(options)
    inputs = [*options.sources, *(options.avoid or []), options.layout]
    output.check_paths([options.output, options.seams, options.save_layout], inputs)
    sources = read_sources(
        options.sources,
        options.metric != "luminance" and not options.contact_sheet,
        bool(options.avoid or options.layout),
    )
    spare_a_palette(options, sources[0])
    if options.contact_sheet:
        _write_sheet(options, sources)
        return FINE

    like, arrays = sources[0], [source.pixels for source in sources]
    layout = None
    if options.layout:
        from ..layout import Layout

        layout = Layout.load(options.layout)
    shape = output_shape(layout.shape if layout else options.size, options.scale, like.shape)
    kind = replace(
        output.check_picture(options.output, like, shape), compression=options.compression
    )
    if options.seams:
        output.check_picture(options.seams, Picture(like.as_rgb()), shape)
    if layout:
        given = shared.given(options, ("normal_map", "blend", "avoid", "even_light", "threads"))
        with output.painting_bar() as progress:
            has_alpha = like.has_alpha and not options.normal_map
            pixels = layout.apply(arrays, has_alpha=has_alpha, progress=progress, **given)
    else:
        prepared = PreparedSource(
            arrays, has_alpha=like.has_alpha, **shared.given(options, shared.SYNTHESIS)
        )
        if options.preset == "natural":
            choices = prepared.choices()
            is_held = any(choices["periods"])
            output.tell_choices(choices, repeats.moves_of(prepared.pattern) if is_held else "")
        if options.tile:
            shape = repeats.size_to_use(prepared.pattern, shape, options.tile, options.fit)
            check_format(options.output, like, shape)
        with output.progress_bar() as progress:
            running = {"progress": progress, **shared.given(options, shared.RUNNING)}
            if not (options.seams or options.save_layout):
                with replacing(options.output) as file:
                    encode_quilt(file, kind, like, prepared, shape, **running)
                return FINE
            layout = prepared.layout(shape, **running)
        with output.painting_bar() as progress:
            pixels = prepared.paint(layout, threads=options.threads, progress=progress)

    result = replace(like, pixels=pixels)
    output.write(options.output, result, options.compression)
    if options.save_layout:
        layout.save(options.save_layout)
    if options.seams:
        output.write(
            options.seams, Picture(layout.draw_seams(result.as_rgb())), options.compression
        )
    return FINE
