"""Reads several pictures that are to be quilted together."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._types import Array
from ..errors import InputError
from ..pictures import Picture, read_picture
from ..pictures.png import is_like_srgb
from ..sources.arrays import as_array, as_sources
from ..sources.masks import Cover
from . import output


def spare_a_palette(options: argparse.Namespace, picture: Picture) -> None:
    """Turns the usual blend off for a picture with a palette, whose colours it would leave."""
    if picture.has_palette and options.blend is None:
        options.blend = "none"


def read_avoided(paths: Sequence[Path]) -> list[Array]:
    """The masks of `--avoid`, with a note on any doubt."""
    masks, marks_any = [], False
    for path in paths:
        masks.append(read_picture(path).without_cmyk().pixels)
        cover = Cover.of(as_array(masks[-1], "the mask"), is_hole=False)
        marks_any |= bool(cover.levels.max() > 0)
        if cover.doubt:
            output.note(f"{path}: {cover.doubt}")
    if not marks_any:
        output.note("--avoid marks nothing, so all of the source is used; paint in white")
    return masks


def read_sources(
    paths: Sequence[Path], keep_cmyk: bool, has_masks: bool, first_rules: bool = False
) -> list[Picture]:
    """The pictures, alike in depth, channels and colour space, which is the first one's. If
    `first_rules`, the first is never converted."""
    pictures = [read_picture(path) for path in paths]
    if first_rules and len({picture.is_cmyk for picture in pictures}) > 1 and pictures[0].is_cmyk:
        raise InputError(f"{paths[0]} is CMYK and its source is not; convert one of them")
    if not (keep_cmyk and all(picture.is_cmyk for picture in pictures)):
        pictures = [picture.without_cmyk() for picture in pictures]
    model = pictures[0] if first_rules else max(pictures, key=lambda picture: picture.channels > 2)
    for index, (path, picture) in enumerate(zip(paths, pictures, strict=True)):
        converted = picture.in_colours_of(model)
        has_one_gamma = picture.colour_chunks == model.colour_chunks or all(
            each.profile or is_like_srgb(each.colour_chunks) for each in (picture, model)
        )
        if converted is None or not has_one_gamma:
            output.note(
                f"{path} has another colour profile or gamma, and is used as it is; convert it"
            )
        elif converted.pixels is not picture.pixels:
            output.note(
                f"{path} is converted to the colour profile of {paths[pictures.index(model)]}"
            )
            pictures[index] = converted
    if first_rules:
        return pictures
    arrays = as_sources([picture.pixels for picture in pictures], allows_gaps=has_masks)
    return [replace(model, pixels=pixels) for pixels in arrays]
