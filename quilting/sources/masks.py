"""Reads masks as people make them: on black, on a clear layer or by erasing, hard or soft."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from .._types import Array

#: As shares of full cover: what is surely painted, and what counts where it touches that.
_PAINTED, _FRINGE = 0.2, 1 / 64
#: Bright paint on more of a clear layer is rather a sheet with a hole erased in it.
_MOST_PAINTED = 0.85


class Cover(NamedTuple):
    """How strongly a mask marks each pixel, and a note if it could have been read another way."""

    levels: Array
    doubt: str = ""

    @classmethod
    def of(cls, mask: Array, is_hole: bool = True) -> Cover:
        """What is bright and opaque. Where only opacity tells the parts apart, the smaller one; but
        unless it `is_hole`, a white sheet counts as it is."""
        mask = np.atleast_3d(mask)
        colours = np.moveaxis(mask[..., : 3 if mask.shape[2] > 2 else 1], 2, 0)
        levels = functools.reduce(np.maximum, colours).astype(np.float32)
        if mask.shape[2] not in (2, 4):
            return cls(levels)
        alpha = mask[..., -1].astype(np.float32)
        shown, is_opaque = levels * alpha, alpha >= alpha.max() / 2
        if is_opaque.all():
            return cls(shown)
        is_black = not shown.any()
        if is_opaque.mean() > 0.5 if is_black else is_hole and (shown > 0).mean() > _MOST_PAINTED:
            return cls(alpha.max() - alpha, "the mask is mostly opaque, so what is erased counts")
        if is_black:
            return cls(alpha, "the mask is black on a clear layer, so what is painted counts")
        return cls(shown)

    @property
    def core(self) -> Array:
        """What is at least half covered."""
        return np.asarray((self.levels > 0) & (self.levels >= self.levels.max() / 2))

    def hole(self, is_inverted: bool = False) -> Array:
        """The core, with its soft fringe, which would stay as a ghost."""
        low, high = self.levels.min(), self.levels.max()
        core = self.core != is_inverted
        if low == 0 and ((self.levels == 0) | (self.levels == high)).all():  # a hard mask
            return np.asarray(core)
        shares = (high - self.levels if is_inverted else self.levels - low) / (high - low or 1)
        fringe = core | (shares > _FRINGE)
        # A mask whose ground is itself uneven has no fringe to tell from that.
        if (fringe == core).all() or fringe[~core].mean() > 0.5:
            return np.asarray(core)
        from scipy.ndimage import binary_propagation

        return np.asarray(binary_propagation(core | (shares > _PAINTED), np.ones((3, 3)), fringe))
