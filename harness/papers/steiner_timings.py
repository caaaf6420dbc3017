"""The timings of Steiner, Mettaz, Kuzyk and Cernin on a Ryzen 9 3900X, for their figures 4 and 5.

steiner_timings.csv has those with an overlap of half the block, from partun/image_quilting on
GitHub.
"""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ..plotting.curves import Others

#: Our stage for each of their versions.
_STAGES = {
    "baseline": "steiner_baseline",
    "opt_4": "fused_min",
    "opt_5": "soa",
    "opt_6a": "avx2_i16",
    "opt_6b": "early_stop",
    "opt_6c": "early_stop_planes",
    "opt_6d": "loop_reorder",
    "opt_9": "early_stop_avx2",
    "opt_10": "color_perm",
}


def beside(photograph: str, kind: str) -> Others:
    """Their runtimes or their speedups on one photograph."""
    rows = pd.read_csv(Path(__file__).with_suffix(".csv"), dtype={"block": str})
    seconds = rows[rows["picture"] == photograph].pivot(
        index="block", columns="revision", values="seconds"
    )
    figures = seconds if kind == "runtime" else seconds.rdiv(seconds["baseline"], axis=0)
    title = f"Steiner et al.'s own timings: {photograph}, Ryzen 9 3900X"
    return Others(title, figures.rename(columns=_STAGES).to_dict())
