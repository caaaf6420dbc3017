"""How the papers draw their figures, as far as their texts say."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ..plotting import curves, roofline
from ..storage.csv_files import Row
from ..storage.roofs import SCALAR, VECTOR, Roofs, at_width
from .catalogue import STEINER_DASHES

STEINER = curves.Manner(
    dashes=STEINER_DASHES,
    key="As in the paper: dotted is interleaved, dashed planar, solid stops early, "
    "and dash-dotted reorders loops.",
)


def _integer_peaks(roofs: Roofs) -> dict[str, float]:
    """The scalar and the AVX2 peak for integers, which both papers draw."""
    names = SCALAR, roofs.known_as(at_width(VECTOR, 256))
    return {name: peak for name, peak in roofs.peaks.items() if name in names}


def steiner_roofline(frame: pd.DataFrame, roofs: Roofs, rows: Sequence[Row]) -> roofline.View:
    """The roofline as Steiner et al. draw it. Their intensities match those by executed loads and
    stores."""
    return roofline.observed_view(frame, roofs, rows)._replace(peaks=_integer_peaks(roofs))


def leutenegger_roofline(frame: pd.DataFrame, roofs: Roofs, rows: Sequence[Row]) -> roofline.View:
    """The roofline as Leutenegger et al. draw it: compulsory misses alone, under the bandwidth of
    memory."""
    pixels = sum(frame[f"{side}_height"] * frame[f"{side}_width"] for side in ("source", "output"))
    intensities = (frame["operations"] / (3 * pixels)).groupby(
        [frame["value"], frame["label"]], sort=False
    )
    memory = dict(list(roofs.bandwidths.items())[-1:])
    return roofline.View(
        [roofline.Panel(intensities.mean().to_dict(), "compulsory traffic", memory)],
        _integer_peaks(roofs),
        "As in the paper, only compulsory misses count: each byte of source and output once.",
    )
