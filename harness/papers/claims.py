"""The papers' claims, each beside what the stored results say."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..measuring import machine, summary
from ..measuring.results import read_timings
from ..measuring.roofs import Roofs
from ..tables import figure
from .figures import ROOFS_FILE
from .seams import SEAMS, SEAMS_FILE

HEADER = ("Claim", "What is measured", "Accepted", "Measured [95 % interval]", "Verdict")
METHOD = (
    "A claim is reproduced when the median over seeds is in the accepted range: from three "
    "quarters to four thirds of a stated figure, or above three quarters of a best case. To help "
    "means to gain over 10 %. Several sizes are combined by their geometric mean."
)
HELPS, DOES_NOT_HELP = (1.1, math.inf), (0, 1.1)
#: From a folder of results to one figure for each seed.
Measure = Callable[[Path], pd.Series]


class NotMeasuredError(Exception):
    """The results lack what a claim needs."""


@dataclass(frozen=True)
class Claim:
    """A statement of a paper, and the test of it."""

    statement: str
    method: str
    accepted: tuple[float, float]
    measure: Measure
    unit: str = "x"

    def row(self, results: Path) -> list[str]:
        """Its line of the table."""
        low, high = self.accepted
        accepted = f"{figure(low)} to {figure(high)}"
        if not low or math.isinf(high):
            accepted = f"{figure(low)} or more" if low else f"up to {figure(high)}"
        try:
            found = summary.estimate(self.measure(results))
            if math.isnan(found.middle):
                raise NotMeasuredError("no complete round")
        except NotMeasuredError as reason:
            return [self.statement, self.method, accepted, str(reason), "not testable here"]
        verdict = "reproduced" if low <= found.middle <= high else "not reproduced"
        return [self.statement, self.method, accepted, found.text(self.unit), verdict]


def _about(value: float) -> tuple[float, float]:
    return value * 3 / 4, value * 4 / 3


def _reaches(value: float) -> tuple[float, float]:
    return value * 3 / 4, math.inf


def _file(results: Path, name: str) -> Path:
    if not (results / name).exists():
        raise NotMeasuredError("needs AVX-512" if "avx512" in name else f"no {name}")
    return results / name


def _grid(results: Path, study: str, variant: str, column: str = "seconds") -> pd.DataFrame:
    """One variant's column, with a row for each seed and a column for each value."""
    frame = summary.with_ratios(read_timings(_file(results, f"{study}.csv")))
    if variant not in set(frame["label"]):
        raise NotMeasuredError(f"{variant} did not run")
    return frame[frame["label"] == variant].pivot(index="seed", columns="value", values=column)


def _combined(grid: pd.DataFrame, values: Sequence[object] = ()) -> pd.Series:
    chosen = grid.reindex(columns=list(map(str, values))) if values else grid
    return np.exp(np.log(chosen).mean(axis=1, skipna=False))


def _best(grid: pd.DataFrame) -> pd.Series:
    return grid[grid.median().idxmax()]


def _gain(study: str, variant: str, over: str, *values: object) -> Measure:
    return lambda at: _combined(_grid(at, study, over) / _grid(at, study, variant), values)


def _best_gain(study: str, variant: str) -> Measure:
    return lambda at: _best(_grid(at, study, variant, "speedup"))


def _intensity(variant: str) -> Measure:
    return lambda at: _combined(_grid(at, "steiner-roofline", variant, "intensity"))


def _seam_share(results: Path) -> pd.Series:
    times = pd.DataFrame(SEAMS.read(_file(results, SEAMS_FILE)))
    return 100 * times["seam_seconds"] / (times["seam_seconds"] + times["search_seconds"])


def _operations_saved(results: Path) -> pd.Series:
    new, old = (
        _grid(results, "leutenegger-input", v, "operations") for v in ("integral", "float_ilp")
    )
    return 100 * (1 - _combined(new / old, [239]))


def _zigzag(results: Path) -> pd.Series:
    rate = _grid(results, "leutenegger-block", "integral_avx2", "per_cycle")

    def at(*overlaps: int) -> pd.Series:
        return _combined(rate, [f"{32 + 2 * overlap}/{overlap}" for overlap in overlaps])

    # Each multiple of 16 against its two neighbours, so that a steady trend cancels.
    return at(16, 32, 48) / at(8, 24, 24, 40, 40, 56)


def _share_of_peak(results: Path) -> pd.Series:
    peak = Roofs.read(_file(results, ROOFS_FILE)).peaks[machine.VECTOR]
    return 100 * _best(_grid(results, "leutenegger-blocks", "integral_avx2", "per_cycle")) / peak


_PLANES, _INPUT = "early_stop_planes", "leutenegger-input"
_VERSIONS = {
    "pixel_unrolled": 1.67,
    "pixel_reuse": 1.72,
    "pixel_inlined": 2.50,
    "pixel_vector": 1.94,
    "pixel_vector_loop": 3.14,
    "pixel_vector_inlined": 3.76,
}
# fmt: off
CLAIMS = (
    Claim("Steiner: planar layout gives 4x", "soa over baseline, red",
          _about(4), _gain("steiner-red", "soa", "baseline")),
    Claim("Steiner: planar layout gives 4x, read as over the stage before",
          "soa over fused_min, red", _about(4), _gain("steiner-red", "soa", "fused_min")),
    Claim("Steiner: over 30x on small sources", "color_perm over baseline, red, best block",
          _reaches(30), _best_gain("steiner-red", "color_perm")),
    Claim("Steiner: up to 100x on large sources", "color_perm over baseline, large, best block",
          _reaches(100), _best_gain("steiner-large", "color_perm")),
    Claim("Steiner: colour permutation helps on blue", f"color_perm over {_PLANES}, blue",
          HELPS, _gain("steiner-blue", "color_perm", _PLANES)),
    Claim("Steiner: it does not help on red", f"color_perm over {_PLANES}, red",
          DOES_NOT_HELP, _gain("steiner-red", "color_perm", _PLANES)),
    Claim("Steiner: loop reordering helps for large blocks on small sources",
          "loop_reorder over soa, red, block 128",
          HELPS, _gain("steiner-red", "loop_reorder", "soa", 128)),
    Claim("Steiner: it does not help for small blocks", "loop_reorder over soa, red, block 32",
          DOES_NOT_HELP, _gain("steiner-red", "loop_reorder", "soa", 32)),
    Claim("Steiner: it does not help on large sources", "loop_reorder over soa, large",
          DOES_NOT_HELP, _gain("steiner-large", "loop_reorder", "soa")),
    Claim("Steiner: with AVX-512, stopping on all planes at once is best",
          "early_stop over color_perm, red",
          (1, math.inf), _gain("steiner-avx512", "early_stop", "color_perm")),
    Claim("Steiner: seams take 0.4 % of the time", "baseline, red, block 32",
          _about(0.4), _seam_share, " %"),
    Claim("Steiner: the baseline does 0.39 operations a byte", "baseline, blue, block 64",
          _about(0.39), _intensity("baseline"), ""),
    Claim("Steiner: the last stage does 0.63", "color_perm, blue, block 64",
          _about(0.63), _intensity("color_perm"), ""),
    Claim("Leutenegger: simple optimisations give 2x", "float_ilp over float_baseline, side 239",
          _about(2), _gain(_INPUT, "float_ilp", "float_baseline", 239)),
    Claim("Leutenegger: integral images stay near 2x", "integral over float_baseline, side 239",
          _about(2), _gain(_INPUT, "integral", "float_baseline", 239)),
    Claim("Leutenegger: AVX2 reaches 24x", "integral_avx2 over float_baseline, side 239",
          _reaches(24), _gain(_INPUT, "integral_avx2", "float_baseline", 239)),
    Claim("Leutenegger: 45x at best", "integral_avx2 over float_baseline, best block",
          _reaches(45), _best_gain("leutenegger-block", "integral_avx2")),
    Claim("Leutenegger: integral images save a third of the operations",
          "integral against float_ilp, side 239", _about(100 / 3), _operations_saved, " %"),
    Claim("Leutenegger: AVX2 zigzags at overlaps not divisible by 16",
          "integral_avx2's operations per cycle at 16, 32 and 48 over their neighbours",
          HELPS, _zigzag),
    Claim("Leutenegger: the best code reaches 38 % of peak",
          "integral_avx2 over the measured vector peak, best output size",
          _about(38), _share_of_peak, " %"),
    *(Claim(f"d'Atri: version {number} gives {gain:.2f}x", f"{variant} over pixel_baseline",
            _about(gain), _gain("datri", variant, "pixel_baseline"))
      for number, (variant, gain) in enumerate(_VERSIONS.items(), 1)),
)
# fmt: on


def table(results: Path) -> list[list[str]]:
    """A row for every claim."""
    return [claim.row(results) for claim in CLAIMS]
