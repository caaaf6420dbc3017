"""Pickles hold the paths of their classes, so the paths that a release had stay valid."""

import sys

from . import prepared
from .core import blocks
from .options import features
from .sources import atlas, stock


def keep_released_paths() -> None:
    """Those inside a pickled Layout or PreparedSource."""
    for name, module in (("atlas", atlas), ("features", features), ("job", blocks)):
        sys.modules[f"{__package__}.{name}"] = module
        setattr(sys.modules[str(__package__)], name, module)
    vars(prepared)["Material"] = stock.Stock
