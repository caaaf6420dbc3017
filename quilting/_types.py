"""The type aliases that every layer uses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Pixels = NDArray[np.uint8]
#: An array of H x W or H x W x C numbers, or a Pillow image.
PictureLike = Any
Pair = tuple[int, int]
#: A (vertical, horizontal) pair, or one number for both.
PairLike = int | Sequence[int]
#: Called now and then with the number of steps done, such as blocks placed, and their total.
Progress = Callable[[int, int], None]
#: Called with the sizes and the ingredients that a job has been given or has chosen, by name.
Choices = Callable[[dict[str, Any]], None]
