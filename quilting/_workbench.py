"""All that the harness uses of the library, besides its public names and `system`."""

from ._types import Array, Pair, Pixels
from .core.blocks import Outcome, Rect, quilt_plainly
from .core.builds import (
    AVX2,
    IS_INSTALLED,
    LEVELS,
    PIXEL,
    QUILTING,
    SOURCE_TREE,
    Build,
    Stage,
    default_folder,
    open_build,
    read_fields,
)
from .core.growth import Growth, grow
from .core.painting import gather
from .core.running import Counts
from .core.tapes import Replay, Tape
from .guided import Schedule, run_transfer
from .options.features import Features
from .options.limits import (
    MAX_SOURCE_PIXELS,
    MAX_SOURCE_SIDE,
    MAX_THREADS,
    check_output_bytes,
    check_source_size,
    describe,
)
from .options.numbers import whole_number
from .options.sizes import BlockPlan, output_shape
from .pixels import FASTEST
from .sources.stock import Stock

__all__ = [
    "AVX2",
    "FASTEST",
    "IS_INSTALLED",
    "LEVELS",
    "MAX_SOURCE_PIXELS",
    "MAX_SOURCE_SIDE",
    "MAX_THREADS",
    "PIXEL",
    "QUILTING",
    "SOURCE_TREE",
    "Array",
    "BlockPlan",
    "Build",
    "Counts",
    "Features",
    "Growth",
    "Outcome",
    "Pair",
    "Pixels",
    "Rect",
    "Replay",
    "Schedule",
    "Stage",
    "Stock",
    "Tape",
    "check_output_bytes",
    "check_source_size",
    "default_folder",
    "describe",
    "gather",
    "grow",
    "open_build",
    "output_shape",
    "quilt_plainly",
    "read_fields",
    "run_transfer",
    "whole_number",
]
