"""The papers' claims, each beside what the stored results say."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from . import causes, measures
from .measures import Results
from .studies import STUDIES
from .verdicts import Accepted, Claim

_HELPS, _DOES_NOT_HELP, _about = Accepted(1.1, math.inf), Accepted(0, 1.1), Accepted.about
_THEIRS, _PLANES = "steiner_baseline", "early_stop_planes"
_RED, _INPUT = "steiner-red", "leutenegger-input"
_VERSIONS = {
    "pixel_unrolled": 1.67,
    "pixel_reuse": 1.72,
    "pixel_inlined": 2.50,
    "pixel_vector": 1.94,
    "pixel_vector_loop": 3.14,
    "pixel_vector_inlined": 3.76,
}
_WHOLE_REGION = "Our integral image serves the whole overlap, and theirs a part."
_SHARED_CORE = (
    "It depends on the machine's load: a shared core slows vector code, and hardly their "
    "baseline. A quieter virtual EPYC gave us {}."
)
_EVERY_TERM = "Ours sums every term."
_OUR_BYTES = "The paper does not say which bytes it counts."


def _gain(
    statement: str,
    accepted: Accepted,
    study: str,
    variant: str,
    over: str,
    at: object = None,
    **more: Any,
) -> Claim:
    """A claim of a speedup: `at` one value of the study, at the "best", or else over all."""
    measure, place = (
        measures.gain(study, variant, over, *[at] if at else []),
        f"{STUDIES[study].param} {at}",
    )
    if at == "best":
        measure, place = measures.best_gain(study, variant, over), "at its best"
    method = ", ".join([f"{variant} over {over}", study, *([place] if at else [])])
    return Claim(statement, method, study, accepted, measure, **more)


# fmt: off
CLAIMS = (
    _gain("Steiner: planar layout gives 4x", _about(4), _RED, "soa", _THEIRS,
          remark="Their own timings give 3.85x at block 16, and 8.8 to 10.8x above it."),
    _gain("Steiner: planar layout gives 4x, read as over the stage before",
          _about(4), _RED, "soa", "fused_min"),
    _gain("Steiner: over 30x on small sources", _about(30), _RED, "color_perm", _THEIRS, "best",
          remark=_SHARED_CORE.format("30.1x [29.9, 30.4]")),
    _gain("Steiner: up to 100x on large sources",
          _about(100), "steiner-large", "color_perm", _THEIRS, "best",
          remark=_SHARED_CORE.format("81.8x [64.6, 104]")),
    _gain("Steiner: colour permutation helps on blue",
          _HELPS, "steiner-blue", "color_perm", _PLANES),
    _gain("Steiner: it does not help on red", _DOES_NOT_HELP, _RED, "color_perm", _PLANES),
    _gain("Steiner: loop reordering helps for large blocks on small sources",
          _HELPS, _RED, "loop_reorder", "soa", 128,
          departure=_EVERY_TERM,
          remark="Their loop bounds leave terms out (partun/image_quilting 3646543, "
                 "src/opt_6d/calc_errors_opt_6d.c, lines 43 and 49). With those bounds our "
                 "picture differs, and the gain is {}.",
          evidence=[measures.gain_as_listed], shows_fault=True),
    _gain("Steiner: it does not help for small blocks",
          _DOES_NOT_HELP, _RED, "loop_reorder", "soa", 32, departure=_EVERY_TERM),
    _gain("Steiner: it does not help on large sources",
          _DOES_NOT_HELP, "steiner-large", "loop_reorder", "soa", departure=_EVERY_TERM),
    _gain("Steiner: with AVX-512, stopping on all planes at once is best",
          Accepted(1, math.inf), "steiner-avx512", "early_stop", "color_perm",
          remark="The paper saw it on that one system only."),
    Claim("Steiner: seams take 0.4 % of the time", f"{_THEIRS}, {_RED}, block 32", _RED,
          _about(0.4, is_gain=False), measures.seam_share, " %",
          departure="The paper names no job, so this one is our choice.",
          remark="Their own program spends 0.024 % on the radishes at block 32. The share rises as "
                 f"the source shrinks: ours is {{}} on a crop of side {causes.CROP_SIDES[0]}, and "
                 f"{{}} at {causes.CROP_SIDES[-1]}.",
          evidence=[measures.seam_share_on_crop(causes.CROP_SIDES[end]) for end in (0, -1)]),
    Claim("Steiner: the baseline does 0.39 operations a byte",
          f"{_THEIRS}, steiner-roofline, over executed loads and stores", "steiner-roofline",
          _about(0.39, is_gain=False), measures.intensity(_THEIRS), "", _OUR_BYTES),
    Claim("Steiner: the last stage does 0.63", "color_perm, likewise", "steiner-roofline",
          _about(0.63, is_gain=False), measures.intensity("color_perm"), "", _OUR_BYTES),
    _gain("Leutenegger: simple optimisations give 2x",
          _about(2), _INPUT, "float_ilp", "float_baseline", 239),
    _gain("Leutenegger: integral images stay near 2x",
          _about(2), _INPUT, "integral", "float_baseline", 239, departure=_WHOLE_REGION,
          remark="Their build turns auto-vectorisation off, though the paper says that -O3 turns "
                 "it on (MarH19/fast-image-quilting-for-texture-synthesis c523ace, Makefile, "
                 "line 19)."),
    _gain("Leutenegger: AVX2 reaches 24x",
          _about(24), _INPUT, "integral_avx2", "float_baseline", 239, departure=_WHOLE_REGION),
    _gain("Leutenegger: 45x at best", _about(45), "leutenegger-block", "integral_avx2",
          "float_baseline", "best", departure=_WHOLE_REGION),
    Claim("Leutenegger: integral images save a third of the operations",
          f"integral against float_ilp, {_INPUT}, input 239", _INPUT,
          _about(100 / 3), measures.operations_saved, " %", _WHOLE_REGION),
    Claim("Leutenegger: AVX2 zigzags at overlaps not divisible by 16",
          "integral_areas's operations per cycle at 16, 32 and 48 over their neighbours",
          "leutenegger-block", _HELPS, measures.zigzag,
          departure="Zeros fill our rows' last vectors, where they blend."),
    Claim("Leutenegger: the best code reaches 38 % of peak",
          "integral_avx2 over the AVX2 peak, at the best output size", "leutenegger-blocks",
          _about(38), measures.share_of_peak, " %",
          f"Our peak is measured, and they derive 32.5 operations a cycle. {_WHOLE_REGION}"),
    *(_gain(f"d'Atri: version {number} gives {gain:.2f}x",
            _about(gain), "datri", variant, "pixel_baseline")
      for number, (variant, gain) in enumerate(_VERSIONS.items(), 1)),
)
# fmt: on


def table(folder: Path) -> list[list[str]]:
    """A row for every claim."""
    results = Results(folder)
    return [claim.row(results) for claim in CLAIMS]
