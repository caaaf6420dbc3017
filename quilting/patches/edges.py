"""Lays a line of blocks across a picture's opposite edges, so that it tiles."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..core.painting import added
from ..errors import InputError
from ..layout import Layout
from ..options.features import Features
from ..options.limits import describe
from ..options.numbers import whole_number
from ..sources.normals import level_normal, unit_normals
from ..sources.steering import Steering
from ..sources.stock import Stock
from ..sources.structure import variance
from .canvas import LOOSE, UNKNOWN, Canvas, Supply
from .holes import Site
from .rim import level_edges, ramp

_LEAST_BAND = 4


def _fading(band: int) -> int:
    """The band's inner part, which no block reaches, and over which the blend fades out."""
    return max(band // 5, 1)


@dataclass(frozen=True)
class Edges:
    """Which edges are reworked, down and across, and how far in."""

    wraps: tuple[bool, bool]
    band: int

    @classmethod
    def of(cls, picture: Array, features: Features, band: int | None) -> Edges:
        """The edges to rework in a picture. By default the band suits its natural block, up to a
        fifth of its side."""
        side = min(picture.shape[:2])
        if side < 3 * _LEAST_BAND:
            raise InputError(
                f"the picture is {describe(picture.shape)}; give {3 * _LEAST_BAND} a side or more"
            )
        if band is None:
            block, _ = Steering(Stock([picture], features)).sizes(None, 1)
            band = max(min(int(np.max(block)) * 5 // 8, side // 5), _LEAST_BAND)
        return cls(features.wraps, whole_number("band", band, _LEAST_BAND, side // 3))

    @property
    def block(self) -> int:
        """The side of a block, half of which lies at either edge."""
        return 2 * (self.band - _fading(self.band))

    @property
    def axes(self) -> list[int]:
        """The axes that wrap, in the order of work."""
        return [axis for axis in (1, 0) if self.wraps[axis]]

    def levelled(self, picture: Array) -> Array:
        """A copy whose opposite edges have the same light."""
        picture = picture.copy()
        for axis in self.axes:
            level_edges(picture, axis, self.band)
        return picture

    def _sites(self, shape: tuple[int, ...], axis: int) -> Iterator[Site]:
        """The corner and strips of each block along one pair of edges. The second line of blocks
        runs into its own start."""
        block, overlap, length = self.block, self.block // 3, shape[1 - axis]
        is_closed = axis == 0 and self.wraps[1]
        span = length if is_closed else length - block
        steps = -(-span // (block - overlap))
        for index in range(steps + (not is_closed)):
            start, before = index * span // max(steps, 1), overlap * (index > 0)
            if axis == 1:
                yield (start, -block // 2), [before, overlap, 0, overlap]
            else:
                after = overlap * (is_closed and index == steps - 1)
                yield (-block // 2, start), [overlap, before, overlap, after]

    def layout(
        self,
        levelled: Array,
        features: Features,
        seed: int,
        threads: int,
        progress: Progress | None,
    ) -> Layout:
        """Lays blocks across the edges. Every pixel outside the band stays where it is."""
        stock, block, shape = Stock([levelled], features), self.block, levelled.shape[:2]
        steering = Steering(stock)
        searched, _ = steering.searched((block, block))
        usable, typical = stock.usable((block, block)), variance([searched], stock.masks)
        lines = {axis: list(self._sites(shape, axis)) for axis in self.axes}
        done, total, middle = 0, sum(map(len, lines.values())), block // 2 - block // 3
        canvas = Canvas(
            searched.copy(),
            np.full(shape, LOOSE, np.uint8),
            np.arange(shape[0] * shape[1], dtype=np.uint32).reshape(shape),
            Supply(searched, usable, block, typical, features, total),
            seed,
            threads,
            is_in_supply=False,
        )
        for axis, line in lines.items():
            canvas.states.swapaxes(0, axis)[np.arange(-middle, middle)] = UNKNOWN
            # Rows go on across the sides. Along the top they cannot also meet themselves.
            periods = (steering.periods[0], 0) if axis == 1 else (0, 0)
            for corner, strips in line:
                canvas.put(corner, strips, periods)
                if progress:
                    progress(done := done + 1, total)
        return Layout(canvas.origins, stock.atlas, self.wraps)

    def painted(self, layout: Layout, levelled: Array, **options: Any) -> Array:
        """The layout on a map, with the blend kept within the band."""
        result, fading = layout.apply(levelled, **options), _fading(self.band)
        inside, shares = self.band - fading, []
        for side, wraps in zip(layout.shape, self.wraps, strict=True):
            share = np.zeros(side)
            if wraps:
                share[: self.band] = np.concatenate([np.ones(inside), ramp(fading)])
            shares.append(np.maximum(share, share[::-1]))
        inner = tuple(np.s_[self.band : -self.band] if wraps else np.s_[:] for wraps in self.wraps)
        result[inner] = levelled[inner]
        is_fading = np.outer(shares[0] < 1, shares[1] < 1)
        is_fading[inner] = False
        ys, xs = np.divmod(np.flatnonzero(is_fading), layout.shape[1])
        share = np.maximum(shares[0][ys], shares[1][xs]).reshape(-1, *[1] * (result.ndim - 2))
        own = levelled[ys, xs]
        result[ys, xs] = added(own, (result[ys, xs].astype(np.float64) - own) * share)
        if options.get("normal_map") and options["blend"]:
            return unit_normals(result, levelled, level_normal([levelled]))
        return result
