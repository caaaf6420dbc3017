"""The papers' claims, each beside what the stored results say."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..analysis import observed, summary
from ..csv_files import CsvFormat
from ..measuring import machine
from ..measuring.results import ESTIMATE, read_timings
from ..measuring.roofs import Roofs
from ..tables import figure
from . import causes
from .figures import ROOFS_FILE

HEADER = ("Claim", "What is measured", "Accepted", "Measured", "Verdict", "Cause")
METHOD = (
    "A claim is reproduced when our figure is in the accepted range: from three quarters to four "
    "thirds of a stated figure, or above three quarters of a best case. To help means to gain "
    "over 10 %. It is refuted when our figure is outside, and an experiment that puts the cause "
    "in comes out inside. Sizes and seeds are combined by their geometric mean. Brackets are 95 % "
    f"intervals, and {summary.ESTIMATED} marks what is estimated from a sample of the job."
)
HELPS, DOES_NOT_HELP = (1.1, math.inf), (0, 1.1)
REPRODUCED, REFUTED, OPEN, UNTESTABLE = (
    "reproduced",
    "refuted",
    "not reproduced",
    "not testable here",
)


class NotMeasuredError(Exception):
    """The results lack what a claim needs."""


class Results:
    """A folder of them. It notes whether what was read holds an estimate."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.has_estimate = folder, False
        self._frame = functools.cache(lambda path: summary.with_ratios(read_timings(path)))

    def file(self, name: str) -> Path:
        """One that is there."""
        if not (self._folder / name).exists():
            raise NotMeasuredError("needs AVX-512" if "avx512" in name else f"no {name}")
        return self._folder / name

    def grid(self, study: str, variant: str, column: str = "seconds") -> pd.DataFrame:
        """One variant's column, with a row for each round and a column for each value."""
        frame = self._frame(self.file(f"{study}.csv"))
        if (frame := frame[frame["label"] == variant]).empty:
            raise NotMeasuredError(f"{variant} did not run")
        self.has_estimate |= (frame["method"] == ESTIMATE).any()
        return summary.by_round(frame, column, across="value")


#: From results to one figure for each round.
Measure = Callable[[Results], pd.Series]


@dataclass(frozen=True)
class Claim:
    """A statement of a paper, and the test of it."""

    statement: str
    method: str
    accepted: tuple[float, float]
    measure: Measure
    unit: str = "x"
    #: Why it may come out differently, with {} for the figure of the experiment that shows it.
    cause: tuple[str, Measure] | None = None

    def _tried(self, measure: Measure, results: Results) -> tuple[str, bool]:
        results.has_estimate = False
        if math.isnan((found := summary.estimate(measure(results))).middle):
            raise NotMeasuredError("no complete round")
        text = summary.ESTIMATED * bool(results.has_estimate) + found.text(self.unit)
        return text, self.accepted[0] <= found.middle <= self.accepted[1]

    def row(self, results: Results) -> list[str]:
        """Its line of the table."""
        low, high = self.accepted
        accepted = f"{figure(low)} to {figure(high)}"
        if not low or math.isinf(high):
            accepted = f"{figure(low)} or more" if low else f"up to {figure(high)}"
        try:
            text, is_inside = self._tried(self.measure, results)
        except NotMeasuredError as reason:
            return [self.statement, self.method, accepted, str(reason), UNTESTABLE, ""]
        verdict, cause = REPRODUCED if is_inside else OPEN, ""
        if self.cause and not is_inside:
            with contextlib.suppress(NotMeasuredError):
                shown, is_cause = self._tried(self.cause[1], results)
                verdict, cause = REFUTED if is_cause else OPEN, self.cause[0].format(shown)
        return [self.statement, self.method, accepted, text, verdict, cause]


def _about(value: float) -> tuple[float, float]:
    return value * 3 / 4, value * 4 / 3


def _reaches(value: float) -> tuple[float, float]:
    return value * 3 / 4, math.inf


def _combined(grid: pd.DataFrame, values: Sequence[object] = ()) -> pd.Series:
    chosen = grid.reindex(columns=list(map(str, values))) if values else grid
    return np.exp(np.log(chosen).mean(axis=1, skipna=False))


def _best(grid: pd.DataFrame) -> pd.Series:
    return grid[grid.median().idxmax()]


def _for_seeds(values: ArrayLike) -> pd.Series:
    return pd.Series(values).rename_axis("seed")


def _gain(study: str, variant: str, over: str, *values: object) -> Measure:
    return lambda at: _combined(at.grid(study, over) / at.grid(study, variant), values)


def _best_gain(study: str, variant: str, over: str) -> Measure:
    return lambda at: _best(at.grid(study, over) / at.grid(study, variant))


def _intensity(variant: str) -> Measure:
    def measure(results: Results) -> pd.Series:
        rows = observed.stored(results.file("steiner-roofline.csv"))
        if not (own := [row for row in rows if row["label"] == variant]):
            raise NotMeasuredError("needs Valgrind")
        return _for_seeds([observed.intensities(own[0])["L1"]])

    return measure


def _seam_shares(form: CsvFormat, path: Path) -> pd.DataFrame:
    times = pd.DataFrame(form.read(path))
    return times.assign(share=100 / (1 + times["search_seconds"] / times["seam_seconds"]))


def _seam_share(results: Results) -> pd.Series:
    return _for_seeds(_seam_shares(causes.SEAMS, results.file(causes.SEAMS_FILE))["share"])


def _nearest_seam_share(stated: float) -> Measure:
    def measure(results: Results) -> pd.Series:
        shares = _seam_shares(causes.CROPS, results.file(causes.CROPS_FILE))
        grid = shares.pivot_table("share", index="seed", columns="side")
        return grid[np.log(grid / stated).mean().abs().idxmin()]

    return measure


def _gain_as_listed(results: Results) -> pd.Series:
    """Only what came from leaving terms out, with a wrong picture, shows that cause."""
    runs = pd.DataFrame(causes.LISTING.read(results.file(causes.LISTING_FILE)))
    is_short = (runs["output"] == "differs") & (runs["multiplies"] < runs["multiplies_needed"])
    return _for_seeds((runs["soa_seconds"] / runs["seconds"]).where(is_short))


def _operations_saved(results: Results) -> pd.Series:
    new, old = (results.grid(_INPUT, v, "operations") for v in ("integral", "float_ilp"))
    return 100 * (1 - _combined(new / old, [239]))


def _zigzag(results: Results) -> pd.Series:
    rate = results.grid("leutenegger-block", "integral_areas", "per_cycle")

    def at(*overlaps: int) -> pd.Series:
        return _combined(rate, [f"{32 + 2 * overlap}/{overlap}" for overlap in overlaps])

    # Each multiple of 16 against its two neighbours, so that a steady trend cancels.
    return at(16, 32, 48) / at(8, 24, 24, 40, 40, 56)


def _share_of_peak(results: Results) -> pd.Series:
    roofs = Roofs.read(results.file(ROOFS_FILE))
    peak = roofs.peaks[roofs.known_as(machine.at_width(machine.VECTOR, 256))]
    return 100 * _best(results.grid("leutenegger-blocks", "integral_avx2", "per_cycle")) / peak


_THEIRS = "steiner_baseline"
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
    Claim("Steiner: planar layout gives 4x", f"soa over {_THEIRS}, red",
          _about(4), _gain("steiner-red", "soa", _THEIRS),
          cause=("It is the gain over the stage before, which is {}.",
                 _gain("steiner-red", "soa", "fused_min"))),
    Claim("Steiner: planar layout gives 4x, read as over the stage before",
          "soa over fused_min, red", _about(4), _gain("steiner-red", "soa", "fused_min")),
    Claim("Steiner: over 30x on small sources", f"color_perm over {_THEIRS}, red, best block",
          _reaches(30), _best_gain("steiner-red", "color_perm", _THEIRS)),
    Claim("Steiner: up to 100x on large sources",
          f"color_perm over {_THEIRS}, large, best block",
          _reaches(100), _best_gain("steiner-large", "color_perm", _THEIRS)),
    Claim("Steiner: colour permutation helps on blue", f"color_perm over {_PLANES}, blue",
          HELPS, _gain("steiner-blue", "color_perm", _PLANES)),
    Claim("Steiner: it does not help on red", f"color_perm over {_PLANES}, red",
          DOES_NOT_HELP, _gain("steiner-red", "color_perm", _PLANES)),
    Claim("Steiner: loop reordering helps for large blocks on small sources",
          "loop_reorder over soa, red, block 128",
          HELPS, _gain("steiner-red", "loop_reorder", "soa", 128),
          cause=("The paper's loop bounds leave terms out. With them the picture differs, and the "
                 "gain is {}.", _gain_as_listed)),
    Claim("Steiner: it does not help for small blocks", "loop_reorder over soa, red, block 32",
          DOES_NOT_HELP, _gain("steiner-red", "loop_reorder", "soa", 32)),
    Claim("Steiner: it does not help on large sources", "loop_reorder over soa, large",
          DOES_NOT_HELP, _gain("steiner-large", "loop_reorder", "soa")),
    Claim("Steiner: with AVX-512, stopping on all planes at once is best",
          "early_stop over color_perm, red",
          (1, math.inf), _gain("steiner-avx512", "early_stop", "color_perm")),
    Claim("Steiner: seams take 0.4 % of the time", f"{_THEIRS}, red, block 32",
          _about(0.4), _seam_share, " %",
          cause=("The paper names no job, and the share rises as the source shrinks. Of crops of "
                 f"side {', '.join(map(str, causes.CROP_SIDES))}, the nearest has {{}}.",
                 _nearest_seam_share(0.4))),
    Claim("Steiner: the baseline does 0.39 operations a byte",
          f"{_THEIRS}, blue, block 64, over executed loads and stores",
          _about(0.39), _intensity(_THEIRS), ""),
    Claim("Steiner: the last stage does 0.63", "color_perm, likewise",
          _about(0.63), _intensity("color_perm"), ""),
    Claim("Leutenegger: simple optimisations give 2x", "float_ilp over float_baseline, side 239",
          _about(2), _gain(_INPUT, "float_ilp", "float_baseline", 239)),
    Claim("Leutenegger: integral images stay near 2x", "integral over float_baseline, side 239",
          _about(2), _gain(_INPUT, "integral", "float_baseline", 239)),
    Claim("Leutenegger: AVX2 reaches 24x", "integral_avx2 over float_baseline, side 239",
          _reaches(24), _gain(_INPUT, "integral_avx2", "float_baseline", 239)),
    Claim("Leutenegger: 45x at best", "integral_avx2 over float_baseline, best block",
          _reaches(45), _best_gain("leutenegger-block", "integral_avx2", "float_baseline")),
    Claim("Leutenegger: integral images save a third of the operations",
          "integral against float_ilp, side 239", _about(100 / 3), _operations_saved, " %"),
    Claim("Leutenegger: AVX2 zigzags at overlaps not divisible by 16",
          "integral_areas's operations per cycle at 16, 32 and 48 over their neighbours",
          HELPS, _zigzag),
    Claim("Leutenegger: the best code reaches 38 % of peak",
          "integral_avx2 over the measured AVX2 peak, best output size",
          _about(38), _share_of_peak, " %"),
    *(Claim(f"d'Atri: version {number} gives {gain:.2f}x", f"{variant} over pixel_baseline",
            _about(gain), _gain("datri", variant, "pixel_baseline"))
      for number, (variant, gain) in enumerate(_VERSIONS.items(), 1)),
)
# fmt: on


def table(folder: Path) -> list[list[str]]:
    """A row for every claim."""
    results = Results(folder)
    return [claim.row(results) for claim in CLAIMS]
