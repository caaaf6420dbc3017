"""A quilt's parameters, checked against the rule and the limits of size."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._types import Pair, PairLike
from ..errors import InputError
from .limits import MAX_BLOCKS, MAX_OUTPUT_SIDE, MAX_SOURCE_PIXELS, check_source_size, describe
from .numbers import as_pair, tolerance_units, whole_number


def checked_sizes(
    source_shape: Sequence[int], block: PairLike, overlap: PairLike | None
) -> tuple[Pair, Pair]:
    """The block and the overlap, if they fit the source and each other."""
    block = as_pair("block", block, 2)
    if block[0] > source_shape[0] or block[1] > source_shape[1]:
        raise InputError(
            f"the block is {describe(block)}, but the source is only "
            f"{describe(source_shape)}; use a smaller block"
        )
    default_overlap = (max(1, block[0] // 6), max(1, block[1] // 6))
    overlap = default_overlap if overlap is None else as_pair("overlap", overlap, 1)
    if overlap[0] >= block[0] or overlap[1] >= block[1]:
        raise InputError(
            f"the overlap is {describe(overlap)}, but the block is only {describe(block)}; "
            "use an overlap smaller than the block"
        )
    return block, overlap


@dataclass(frozen=True)
class BlockPlan:
    """All that decides the picks, besides the source. Make one with `BlockPlan.checked`."""

    shape: Pair
    block: Pair
    overlap: Pair
    tolerance: int
    seed: int
    min_jump: int
    #: How many rows and columns of blocks there are.
    grid: Pair
    wraps: tuple[bool, bool] = (False, False)
    #: Whether the steps are spaced out over the shape, as they always are along an axis that wraps.
    is_spaced: bool = False

    def __post_init__(self) -> None:
        if math.prod(self.grid) > MAX_BLOCKS:
            raise InputError(
                f"the output needs {math.prod(self.grid):,} blocks, and the limit is "
                f"{MAX_BLOCKS:,}; use a larger block, less overlap or a smaller output"
            )

    @classmethod
    def checked(
        cls,
        source_shape: Sequence[int],
        shape: PairLike,
        block: PairLike,
        overlap: PairLike | None = None,
        tolerance: float = 0.1,
        seed: int = 0,
        min_jump: int = 0,
    ) -> BlockPlan:
        """BlockPlan for a source of `source_shape`, or an InputError that says what to change."""
        height, width, *_ = source_shape
        check_source_size(height, width)
        block, overlap = checked_sizes(source_shape, block, overlap)
        shape = as_pair("the output's size", shape, 1, MAX_OUTPUT_SIDE)
        rows, cols = (max(1, -((overlap[i] - shape[i]) // (block[i] - overlap[i]))) for i in (0, 1))
        return cls(
            shape=shape,
            block=block,
            overlap=overlap,
            tolerance=tolerance_units(tolerance),
            seed=whole_number("seed", seed, 0, 2**64 - 1),
            # Any larger jump leaves no candidate, as this one does.
            min_jump=min(whole_number("min_jump", min_jump, 0), 2 * MAX_SOURCE_PIXELS),
            grid=(rows, cols),
        )

    def wrapped(self, wraps: tuple[bool, bool]) -> BlockPlan:
        """A copy whose blocks are shrunk a little along the axes that wrap, so that a whole number
        fit."""
        block, overlap, grid = list(self.block), list(self.overlap), list(self.grid)
        wraps = (wraps[0] and self.shape[0] > 1, wraps[1] and self.shape[1] > 1)
        for i in (i for i in (0, 1) if wraps[i]):
            grid[i] = max(2, -(-self.shape[i] // self.step[i]))
            shortest, longest = self.shape[i] // grid[i], -(-self.shape[i] // grid[i])
            # The last block has a strip at either end, and they must not meet.
            overlap[i] = max(1, min(overlap[i], 2 * shortest - longest))
            block[i] = longest + overlap[i]
        return replace(
            self,
            block=(block[0], block[1]),
            overlap=(overlap[0], overlap[1]),
            grid=(grid[0], grid[1]),
            wraps=wraps,
        )

    def reduced(self, factor: int) -> BlockPlan:
        """The same grid on a source that is `factor` times smaller. Its steps need at least twice
        that many pixels."""
        spans = [span // factor for span in self.span]
        block, overlap = [], []
        for span, count, depth, wraps in zip(
            spans, self.grid, self.overlap, self.wraps, strict=True
        ):
            shortest, longest = span // count, -(-span // count)
            depth = max(1, depth // factor)
            overlap.append(min(depth, 2 * shortest - longest) if wraps else depth)
            block.append(longest + overlap[-1])
        return replace(
            self,
            shape=(spans[0], spans[1]),
            block=(block[0], block[1]),
            overlap=(overlap[0], overlap[1]),
            min_jump=-(-self.min_jump // factor),
            is_spaced=True,
        )

    def starts(self, axis: int) -> NDArray[np.int64]:
        """Where the blocks start on the canvas, along an axis."""
        return np.arange(self.grid[axis]) * self.span[axis] // self.grid[axis]

    @property
    def step(self) -> Pair:
        """The pixels from one block's corner to the next. Where an axis wraps, some steps are one
        less."""
        return self.block[0] - self.overlap[0], self.block[1] - self.overlap[1]

    @property
    def span(self) -> Pair:
        """The pixels that all steps cover together, down and across."""
        down, across = (
            self.shape[i] if self.wraps[i] or self.is_spaced else self.grid[i] * self.step[i]
            for i in (0, 1)
        )
        return down, across

    @property
    def canvas(self) -> Pair:
        """The size of all whole blocks, which the output is cropped from."""
        return self.span[0] + self.overlap[0], self.span[1] + self.overlap[1]


def output_shape(size: PairLike | None, scale: float | None, source: Pair) -> Pair:
    """`size`, or else `scale` times the source's size, by default twice."""
    if size is not None and scale is not None:
        raise InputError("a size and a scale are both given; leave one out")
    if size is not None:
        return as_pair("the output's size", size, 1, MAX_OUTPUT_SIDE)
    scale = 2 if scale is None else scale
    if not isinstance(scale, float | numbers.Real) or not 0 < scale <= MAX_OUTPUT_SIDE:
        raise InputError(f"the scale is {scale!r}; give a positive number such as 2.5")
    return max(1, round(source[0] * scale)), max(1, round(source[1] * scale))
