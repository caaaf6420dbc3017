"""Small pictures to try things on. CREDITS.md beside them gives their origin."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..errors import InputError

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    """The bundled samples."""
    return sorted(file.stem for file in _FOLDER.glob("*.png"))


def path(name: str) -> Path:
    """Where a sample's PNG file is."""
    if name not in names():
        raise InputError(f"there is no sample {name!r}; choose from {', '.join(names())}")
    return _FOLDER / f"{name}.png"


def load(name: str) -> NDArray[np.uint8]:
    """A sample's pixels.

    >>> load("berries").shape
    (192, 192, 3)
    """
    with Image.open(path(name)) as picture:
        return np.array(picture)
