"""Turns what people pass as pictures into checked arrays."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._types import Array, PictureLike
from ..errors import InputError
from ..options.depth import nominal_range
from ..options.limits import MOST_BLENDED, check_source_size, describe
from .masks import Cover


def is_pillow(value: object) -> bool:
    """True for a Pillow image. It does not import Pillow."""
    return hasattr(value, "getbands") and hasattr(value, "mode")


def is_cmyk(pictures: PictureLike | Sequence[PictureLike]) -> bool:
    """True if all pictures are Pillow images in the mode CMYK."""
    return all(getattr(item, "mode", "") == "CMYK" for item in as_list(pictures))


def check_finite(pixels: Array, name: str) -> None:
    """Refuse samples that cannot be compared."""
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        raise InputError(
            f"{name} has NaN or infinite pixels; mask them with `avoid`, or replace them, "
            "as numpy.nan_to_num does"
        )


def without_gaps(source: Array, mask: NDArray[np.bool_] | None) -> Array:
    """A picture in which what its mask hides is made harmless, where that is NaN, infinite or
    huge."""
    if source.dtype.kind == "f" and mask is not None and not mask.all():
        check_finite(kept := source[~mask], "the source")
        is_gap = ~(np.abs(source) <= np.float64(MOST_BLENDED)) & (
            mask if source.ndim == 2 else mask[..., None]
        )
        return np.where(is_gap, kept.min(), source) if is_gap.any() else source
    check_finite(source, "the source")
    return source


def middle_of(picture: Array, shape: Sequence[int]) -> Array:
    """A picture cropped to a height and width, around its middle."""
    top, left = ((picture.shape[i] - shape[i]) // 2 for i in (0, 1))
    return np.ascontiguousarray(picture[top : top + shape[0], left : left + shape[1]])


def as_array(
    picture: PictureLike, name: str, keep_cmyk: bool = True, allows_gaps: bool = False
) -> Array:
    """H x W or H x W x C samples, within the limits. They are finite, unless it `allows_gaps` for
    a mask to cover. `name` is for messages."""
    if isinstance(picture, str | os.PathLike):
        raise InputError(f"{name} is a path; give its pixels, from quilting.pictures.read_picture")
    if is_pillow(picture):
        from ..pictures import from_pillow

        check_source_size(picture.height, picture.width, name=name)
        converted = from_pillow(picture)
        picture = (converted if keep_cmyk else converted.without_cmyk()).pixels
    try:
        pixels = np.asarray(picture)
    except ValueError as error:
        raise InputError(f"{name} has rows of several lengths; give H x W or H x W x C") from error
    if pixels.dtype.kind not in "buif" or pixels.ndim not in (2, 3):
        raise InputError(
            f"{name} is {pixels.dtype} of shape {pixels.shape}; give numbers, H x W or H x W x C"
        )
    height, width, channels = np.atleast_3d(pixels).shape
    check_source_size(height, width, channels, name)
    if not allows_gaps:
        check_finite(pixels, name)
    return pixels


def as_list(pictures: PictureLike | Sequence[PictureLike]) -> list[PictureLike]:
    """Several pictures as they are, or one as a list of one."""
    is_several = isinstance(pictures, list | tuple) and any(
        item is None or is_pillow(item) or getattr(item, "ndim", 0) >= 2 for item in pictures
    )
    return list(pictures) if is_several else [pictures]


def alike(pictures: Sequence[Array], name: str) -> list[Array]:
    """The pictures with the same channels: grey among colour is expanded, and a missing alpha is
    opaque."""
    if len({picture.dtype for picture in pictures}) > 1:
        types = " and ".join(sorted({picture.dtype.name for picture in pictures}))
        raise InputError(f"{name} are {types}; convert them to one depth")
    if len({picture.shape[2:] for picture in pictures}) == 1:
        return list(pictures)
    planes = [np.atleast_3d(picture) for picture in pictures]
    counts = {picture.shape[2] for picture in planes}
    if max(counts) > 4:
        raise InputError(f"{name} have {sorted(counts)} channels; give them all the same")
    result = []
    for picture in planes:
        colours, alpha = np.split(picture, [3 if picture.shape[2] > 2 else 1], axis=2)
        if not alpha.size and counts & {2, 4}:
            alpha = np.full_like(colours[..., :1], nominal_range(picture)[1])
        colours = np.broadcast_to(colours, (*picture.shape[:2], 3 if max(counts) > 2 else 1))
        result.append(np.concatenate([colours, alpha], axis=2))
    return result


def _in_one_profile(images: Sequence[PictureLike]) -> list[PictureLike]:
    """Pillow's RGB images in the first one's profile, where they have several."""
    if len({image.info.get("icc_profile") for image in images if is_pillow(image)}) < 2:
        return list(images)
    from ..pictures import from_pillow

    pictures = [from_pillow(image) if is_pillow(image) else None for image in images]
    model = max(filter(None, pictures), key=lambda picture: picture.colours == 3)
    converted = [picture and picture.in_colours_of(model) for picture in pictures]
    return [
        new.pixels if new and new.colours == 3 else old
        for new, old in zip(converted, images, strict=True)
    ]


def as_sources(
    source: PictureLike | Sequence[PictureLike], keep_cmyk: bool = True, allows_gaps: bool = False
) -> list[Array]:
    """One or several sources, alike in depth and channels."""
    items, keep_cmyk = _in_one_profile(as_list(source)), keep_cmyk and is_cmyk(source)
    names = ["the source"] if len(items) == 1 else [f"source {i + 1}" for i in range(len(items))]
    arrays = [
        as_array(item, name, keep_cmyk, allows_gaps)
        for item, name in zip(items, names, strict=True)
    ]
    return alike(arrays, "the sources")


def as_masks(avoid: PictureLike, sources: Sequence[Array]) -> list[NDArray[np.bool_] | None]:
    """For each source, the pixels not to use."""
    items = [None] * len(sources) if avoid is None else as_list(avoid)
    if len(items) != len(sources):
        raise InputError(f"there are {len(sources)} sources and {len(items)} masks; give one each")
    masks: list[NDArray[np.bool_] | None] = []
    for item, source in zip(items, sources, strict=True):
        if item is None:
            masks.append(None)
            continue
        mask = np.atleast_3d(as_array(item, "the mask", keep_cmyk=False))
        if mask.shape[:2] != source.shape[:2]:
            raise InputError(
                f"the mask is {describe(mask.shape)} and its source {describe(source.shape)}; "
                "give them the same size"
            )
        masks.append(Cover.of(mask, is_hole=False).core)
    return masks
