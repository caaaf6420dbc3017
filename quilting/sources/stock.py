"""The sources that a quilt is cut from, with their masks and their atlas."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from .._types import Array, Pair, Pixels
from ..core import painting
from ..core.blocks import pack_candidates
from ..errors import InputError
from ..options.features import ORIENTATIONS, Features
from ..options.limits import describe
from .arrays import as_masks, without_gaps
from .atlas import Atlas
from .matching import matching_copies


class Stock:
    """Checked sources, with their masks and their place in the atlas."""

    def __init__(self, sources: list[Array], features: Features) -> None:
        self.features, self.masks = features, as_masks(features.avoid, sources)
        self.sources = list(map(without_gaps, sources, self.masks))
        if features.even_light:
            from .light import evenly_lit

            self.sources = evenly_lit(self.sources, self.masks)
        sizes = tuple((source.shape[0], source.shape[1]) for source in sources)
        self.atlas = Atlas(sizes, ORIENTATIONS[features.orientations])
        #: A block has to fit every source.
        self.smallest = min(size[0] for size in sizes), min(size[1] for size in sizes)
        self._usable: dict[Pair, Pixels | None] = {}

    @functools.cached_property
    def values(self) -> Array:
        """The atlas at the sources' own depth."""
        return self.atlas.stack(self.sources)

    def matching_copies(self) -> list[Pixels]:
        """The 8-bit copy of each source that is searched in its place."""
        return matching_copies(self.sources, self.masks)

    def fits(self, block: int) -> bool:
        """Whether a square block has a candidate."""
        usable = self.atlas.usable((block, block), self.masks)
        return usable is None or bool(usable.any())

    def usable(self, block: Pair) -> Pixels | None:
        """The candidates for a block of this size, packed for the core."""
        if block not in (known := self._usable):
            usable = self.atlas.usable(block, self.masks)
            if usable is not None and not usable.any():
                raise InputError(
                    f"the mask leaves no room for a block {describe(block)}; "
                    "mask less (white is avoided), or use a smaller block"
                )
            # Each size of tile has a block of its own, so only the latest is kept.
            known = self._usable = {block: None if usable is None else pack_candidates(usable)}
        return known[block]

    def paint(
        self, origins: painting.OriginBands, wraps: tuple[bool, bool], threads: int
    ) -> Iterator[Array]:
        """The output from the top down."""
        if self.features.blend is None:
            return (painting.gather(self.values, band) for band in origins())
        regions = self.atlas.regions(self.masks)
        blend, has_alpha = self.features.blend, self.features.has_alpha
        return painting.blended(self.values, regions, origins, blend, wraps, threads, has_alpha)
