"""Grow or tile all maps of a material with one layout."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from .._types import Pair, Progress
from ..errors import InputError
from ..materials.names import COLOUR, HEIGHT, NORMAL, OTHER, Map, find_maps, is_read
from ..materials.quilts import has_few_values, is_flat, painter, scaled
from ..options.features import NormalMap, Tile
from ..options.limits import check_output_bytes, describe
from ..options.sizes import output_shape
from ..pictures import Picture, read_picture
from ..pictures.writing import write_together
from ..sources.arrays import check_finite
from ..sources.light import evenly_lit
from ..sources.normals import green_is_up
from ..sources.pattern import find_pattern
from ..system.files import make_folder
from ..system.progress import shares
from ..system.terminal import FINE, at_least
from . import options as shared
from . import output, repeats

_ROLES = {
    COLOUR: "the colour map, whatever it is called",
    HEIGHT: "the height map",
    NORMAL: "a normal map",
    OTHER: "any other map",
}
_GROWING = (
    "size",
    "scale",
    "block",
    "overlap",
    "tolerance",
    "min_jump",
    "orientations",
    "search_size",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("inputs", type=Path, nargs="+", metavar="INPUT", help="a folder, or maps")
    shared.add_output(parser, "DIR", "each map keeps its name, depth and format")
    shared.add_size(parser)
    shared.add_choice(parser, "tile", "make the maps wrap along these axes")
    parser.add_argument(
        "--seamless", action="store_true", help="keep the size, and rework only the edges to tile"
    )
    parser.add_argument("--band", type=at_least(1), metavar="N", help="with --seamless: how far in")
    repeats.add_fit(parser, "with --tile or --seamless: move the size to")
    for role, about in _ROLES.items():
        flags = [f"--{role}", *(["--color"] if role == COLOUR else [])]
        parser.add_argument(
            *flags, type=Path, action="append", default=[], metavar="FILE", help=about
        )
    parser.add_argument(
        "--normal-map",
        choices=get_args(NormalMap),
        help="default: by each normal map's name, or else by its slopes",
    )
    shared.add_blocks(parser)
    shared.add_search_size(parser)
    shared.add_orientations(parser)
    shared.add_ingredients(parser, blends=("mend",))
    shared.add_even_light(parser)


def _convention(found: Map, picture: Picture, given: NormalMap | None) -> NormalMap | None:
    if found.role != NORMAL:
        return None
    if picture.channels < 2:
        raise InputError(f"{found.path} is grey, and so no normal map; give it as --other")
    return given or found.convention or ("opengl" if green_is_up(picture.pixels) else "directx")


def _check_map(path: Path, picture: Picture, lead: Picture) -> None:
    check_finite(picture.pixels, str(path))
    ratio = picture.shape[0] * lead.shape[1] / (picture.shape[1] * lead.shape[0])
    if not (0.95 < ratio < 1.05 or is_flat(picture.pixels)):
        raise InputError(
            f"{path} is {describe(picture.shape)} and the leading map {describe(lead.shape)}; "
            "give maps of the same proportions"
        )


def _cropped(picture: Picture, shape: Pair, lead: Pair) -> Picture:
    """The part of a map that lies under the middle `shape` pixels of the leading one."""
    size = scaled(shape, picture.shape, lead)
    corner = [(lead[i] - shape[i]) // 2 * picture.shape[i] / lead[i] for i in (0, 1)]
    top, left = (min(round(corner[i]), picture.shape[i] - size[i]) for i in (0, 1))
    part = picture.pixels[top : top + size[0], left : left + size[1]]
    return replace(picture, pixels=np.ascontiguousarray(part))


def run(options: argparse.Namespace) -> int:
    """Check every map, find the layout, then paint the maps and replace them as a set."""
    if options.seamless:
        shared.refuse_unused(options, _GROWING, "--seamless")
    else:
        shared.refuse_unused(options, ["band"], "no --seamless")
    tile: Tile | None = options.tile or ("xy" if options.seamless else None)
    if not tile:
        shared.refuse_unused(options, ["fit"], "no --tile or --seamless")
    maps, skipped = find_maps(options.inputs, {role: getattr(options, role) for role in _ROLES})
    pictures = [read_picture(each.path) for each in maps]
    shape = pictures[0].shape
    shape = shape if options.seamless else output_shape(options.size, options.scale, shape)
    for each, picture in zip(maps, pictures, strict=True):
        _check_map(each.path, picture, pictures[0])
    if tile:
        pattern = find_pattern(pictures[0].pixels)
        if options.seamless:
            repeats.tell_if_it_tiles(pattern, tile)
        shape = repeats.size_to_use(pattern, shape, tile, options.fit, options.seamless)
    if options.seamless:
        pictures = [_cropped(each, shape, pictures[0].shape) for each in pictures]
    conventions = []
    for each, picture in zip(maps, pictures, strict=True):
        size = scaled(shape, picture.shape, pictures[0].shape)
        check_output_bytes(size, max(picture.pixels[0, 0].nbytes, 4))
        output.check_picture(options.output / each.path.name, picture, size)
        conventions.append(_convention(each, picture, options.normal_map))
        role = " ".join(filter(None, [each.role, conventions[-1]]))
        sizes = " to ".join(f"{width}x{height}" for height, width in (picture.shape, size))
        print(f"{role}: {each.path.name}, {picture.pixels.dtype}, {sizes}")
    for path in skipped:
        why = "its name is no map's; give it as --other to keep it"
        why = why if is_read(path) else "its format is not read; convert it to PNG or TIFF"
        output.note(f"{path} is left out, since {why}")
    make_folder(options.output)
    outputs = [options.output / each.path.name for each in maps]
    output.check_paths(outputs, [*(each.path for each in maps), *skipped])

    if options.even_light and maps[0].role == COLOUR:
        pictures[0] = replace(pictures[0], pixels=evenly_lit([pictures[0].pixels], [None])[0])
    heights = [p.pixels for m, p in zip(maps[1:], pictures[1:], strict=True) if m.role == HEIGHT]
    varied = [each.shape for each in pictures[1:] if not is_flat(each.pixels)]
    given = shared.given(
        options, (*_GROWING[2:], "band", "tile", *shared.INGREDIENTS, *shared.RUNNING)
    )
    with output.progress_bar() as progress:
        paint = painter(
            pictures[0].pixels,
            heights[0] if heights else None,
            [pictures[0].shape, *varied],
            None if options.seamless else shape,
            output.tell_choices,
            progress,
            **given | {"tile": tile},
        )
    work = [picture.pixels.size for picture in pictures]
    advice = "a smaller --size or fewer maps shortens it"
    with output.progress_bar("sample", advice, "painting and writing", 0) as progress:
        steps = shares(progress, [size for size in work for _ in ("painting", "writing")])

        def painted(index: int) -> tuple[Path, Picture, Progress]:
            picture, painting, writing = pictures[index], *steps[2 * index : 2 * index + 2]
            blends = not (picture.has_palette or has_few_values(picture.pixels))
            has_alpha = picture.has_alpha and maps[index].role == COLOUR
            painting(0, 1)
            pixels = paint(picture.pixels, conventions[index], has_alpha, blends, painting)
            painting(1, 1)
            return outputs[index], replace(picture, pixels=pixels), writing

        write_together(map(painted, range(len(maps))), options.compression)
    return FINE
