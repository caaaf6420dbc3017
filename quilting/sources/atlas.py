"""Stacks every source, in every orientation asked for, into the one picture that is searched."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Array, Pair
from ..errors import InputError
from ..options.features import FLIP_X, FLIP_Y, TRANSPOSE
from ..options.limits import MAX_SOURCE_PIXELS, MAX_SOURCES


def oriented(picture: Array, orientation: int) -> Array:
    """A view of the picture in that orientation."""
    picture = picture.swapaxes(0, 1) if orientation & TRANSPOSE else picture
    return picture[:: -1 if orientation & FLIP_Y else 1, :: -1 if orientation & FLIP_X else 1]


def _reaches(mask: Array, block: Pair) -> Array:
    """For each place of a block, whether the mask has any of it. The rows are taken as one line,
    which is several times as fast."""
    line, (height, width) = np.concatenate([mask.ravel(), np.zeros(block[1], bool)]), mask.shape
    for count, stride in zip(block, (width, 1), strict=True):
        covered = 1
        while step := min(covered, count - covered):
            line, covered = line[: -step * stride] | line[step * stride :], covered + step
    return line[: (height - block[0] + 1) * width].reshape(-1, width)[:, : width - block[1] + 1]


class Panel(NamedTuple):
    """One source in one orientation, at the atlas's left edge."""

    source: int
    orientation: int
    top: int
    height: int
    width: int


@dataclass(frozen=True)
class Atlas:
    """The panels' places: the sources in order, each in all its orientations, from the top down."""

    sizes: tuple[Pair, ...]
    orientations: tuple[int, ...]

    def __post_init__(self) -> None:
        if len(self.sizes) > MAX_SOURCES:
            raise InputError(f"there are {len(self.sizes):,} sources; give at most {MAX_SOURCES:,}")
        if self.shape[0] * self.shape[1] > MAX_SOURCE_PIXELS:
            raise InputError(
                f"the sources in all their orientations take {self.shape[0] * self.shape[1]:,} "
                f"pixels, and the limit is {MAX_SOURCE_PIXELS:,}; use smaller or fewer"
            )

    def panels(self) -> Iterator[Panel]:
        """The panels, from the top down."""
        top = 0
        for source, size in enumerate(self.sizes):
            for orientation in self.orientations:
                height, width = size[::-1] if orientation & TRANSPOSE else size
                yield Panel(source, orientation, top, height, width)
                top += height

    @property
    def shape(self) -> Pair:
        """Its height and width."""
        height = width = 0
        for orientation in self.orientations:
            for size in self.sizes:
                down, across = size[::-1] if orientation & TRANSPOSE else size
                height, width = height + down, max(width, across)
        return height, width

    def stack(
        self, pictures: Sequence[Array], adjust: Callable[[Array, int], Array] | None = None
    ) -> Array:
        """The atlas of these pictures. `adjust` gets each panel's pixels and orientation."""
        if len(pictures) == 1 and self.orientations == (0,):
            return np.ascontiguousarray(pictures[0])
        atlas = np.zeros(self.shape + pictures[0].shape[2:], pictures[0].dtype)
        for source, orientation, top, height, width in self.panels():
            pixels = oriented(pictures[source], orientation)
            atlas[top : top + height, :width] = adjust(pixels, orientation) if adjust else pixels
        return atlas

    def regions(self, masks: Sequence[Array | None] = ()) -> NDArray[np.uint8]:
        """0 for padding and masked pixels; elsewhere a label that differs between neighbours."""
        labels = np.zeros(self.shape, np.uint8)
        for index, (source, orientation, top, height, width) in enumerate(self.panels()):
            panel, mask = labels[top : top + height, :width], masks[source] if masks else None
            panel[...] = 1 + index % 255
            if mask is not None:
                np.copyto(panel, 0, where=oriented(mask, orientation))
        return labels

    def usable(self, block: Pair, masks: Sequence[Array | None]) -> NDArray[np.bool_] | None:
        """The candidates that lie inside one panel and clear of its mask. None if that is all."""
        if len(self.sizes) == len(self.orientations) == 1 and masks[0] is None:
            return None
        bh, bw = block
        usable = np.zeros((self.shape[0] - bh + 1, self.shape[1] - bw + 1), bool)
        for source, orientation, top, height, width in self.panels():
            if height < bh or width < bw:
                continue
            panel = usable[top : top + height - bh + 1, : width - bw + 1]
            mask = masks[source]
            panel[...] = mask is None or ~_reaches(oriented(mask, orientation), block)
        return usable
