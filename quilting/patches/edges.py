"""Lays a line of blocks across a picture's opposite edges, so that it tiles."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..core.blocks import pack_candidates, unchosen_cuts
from ..core.canvases import LOOSE, UNKNOWN
from ..core.painting import added
from ..errors import InputError
from ..layout import Layout
from ..options.features import Features
from ..options.limits import describe
from ..options.numbers import whole_number
from ..sources.atlas import Atlas
from ..sources.normals import level_normal, unit_normals
from ..sources.pattern import Pattern
from ..sources.steering import Steering
from ..sources.stock import Stock
from ..sources.structure import variance
from .canvas import Canvas, Hold, Supply
from .holes import Site
from .rim import level_edges, ramp

_LEAST_BAND = 4


def _fading(band: int) -> int:
    """The band's inner part, which no block reaches, and over which the blend fades out."""
    return max(band // 5, 1)


def _supplying_itself(canvas: Canvas, mask: Array | None) -> Canvas:
    """The same canvas, whose blocks now come from what it shows, and may wrap across. Only there do
    the stripes that the sides were given run down."""
    supply = canvas.supply
    searched, origins = (
        np.concatenate([each, each[:, : supply.block]], 1)
        for each in (canvas.pixels, canvas.origins)
    )
    masks = [None if mask is None else mask.take(origins)]
    members = Atlas((origins.shape,), (0,)).usable((supply.block, supply.block), masks)
    if members is not None and not members.any():
        return canvas
    usable = None if members is None else pack_candidates(members)
    return replace(
        canvas, supply=replace(supply, searched=searched, usable=usable, origins=origins)
    )


@dataclass(frozen=True)
class Edges:
    """Which edges are reworked, down and across, and how far in."""

    wraps: tuple[bool, bool]
    band: int
    #: How far in from each edge its light is measured, as a share of that side; 0 for the band.
    lit_shares: tuple[float, float] = (0, 0)

    @classmethod
    def of(cls, picture: Array, pattern: Pattern, features: Features, band: int | None) -> Edges:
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
        band, shares = whole_number("band", band, _LEAST_BAND, side // 3), [0.0, 0.0]
        # Part of a repeat has a colour of its own, which would be taken for light.
        for axis, repeat in enumerate(
            pattern.repeat if features.keep_rows and pattern.lattice else ()
        ):
            shares[axis] = repeat and min(-(-band // repeat) * repeat / picture.shape[axis], 1)
        return cls(features.wraps, band, (shares[0], shares[1]))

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
            depth = round(self.lit_shares[axis] * picture.shape[axis])
            level_edges(picture, axis, self.band, depth or self.band)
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
        pattern: Pattern,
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
        sites = {axis: list(self._sites(shape, axis)) for axis in self.axes}
        done, total, middle = 0, sum(map(len, sites.values())), block // 2 - block // 3
        canvas = Canvas(
            searched.copy(),
            np.full(shape, LOOSE, np.uint8),
            np.arange(shape[0] * shape[1], dtype=np.uint32).reshape(shape),
            Supply(searched, usable, block, typical, features, total),
            seed,
            threads,
            is_in_supply=False,
        )
        has_stripes = [features.keep_rows and pattern.stripes[axis] == 0 for axis in (0, 1)]
        for axis, line in sites.items():
            if axis == 0 and self.wraps[1] and has_stripes[1]:
                canvas = _supplying_itself(canvas, stock.masks[0])
            canvas.states.swapaxes(0, axis)[np.arange(-middle, middle)] = UNKNOWN
            # Rows go on across the sides. Along the top they cannot also meet themselves.
            periods = (steering.periods[0], 0) if axis == 1 else (0, 0)
            lattice = (
                pattern.lattice if features.keep_rows and pattern.fits(shape[axis], axis) else None
            )
            cuts = [unchosen_cuts(1) if i == axis and has_stripes[i] else None for i in (0, 1)]
            pick = None
            for corner, strips in line:
                # Stripes go on from the picture across the line, and along it from block to block.
                lines: list[int | None] = [None, None]
                lines[1 - axis] = corner[1 - axis] if has_stripes[1 - axis] else None
                lines[axis] = pick[axis] if pick and has_stripes[axis] else None
                pick = canvas.put(corner, strips, Hold(periods, lattice, lines, cuts))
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
