"""The stages as a tree, and named groups of them."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from quilting import InputError
from quilting.native import Stage

from .builds import Toolkit

GROUPS = {
    "main": "baseline soa unrolled avx2_i16 avx512 early_stop color_perm loop_reorder "
    "integral integral_avx2 auto",
    "layout": "baseline aos_unrolled aos_blocked seam_direct fused_min soa unrolled loop_reorder",
    "vector": "baseline soa seam_avx2 avx2_i32 avx2_i16 avx512 integral_avx2",
    "early": "baseline soa early_stop early_stop_planes early_stop_avx2 color_perm predicted_min",
    "steiner": "baseline fused_min soa avx2_i16 early_stop early_stop_planes loop_reorder "
    "early_stop_avx2 color_perm",
    "leutenegger": "float_baseline float_ilp integral integral_avx2",
    "engine": "fft bounds auto",
}


def stages(toolkit: Toolkit) -> list[Stage]:
    """Every stage, each after its parent, with the shorter branches first."""
    names = dict.fromkeys([*toolkit.open().names, *toolkit.own])
    every = [toolkit.stage(name) for name in names]

    def family(stage: Stage) -> list[Stage]:
        branches = [family(child) for child in every if child.parent == stage.name]
        return [stage, *(kin for branch in sorted(branches, key=len) for kin in branch)]

    return [kin for root in every if root.parent not in names for kin in family(root)]


def select(toolkit: Toolkit, wanted: Sequence[str]) -> list[str]:
    """The stages and groups named, then the user's own stages, each once."""
    built = [stage.name for stage in stages(toolkit)]
    names: list[str] = []
    for word in wanted:
        if word == "all" or word in GROUPS:
            names += built if word == "all" else [n for n in GROUPS[word].split() if n in built]
        elif word in built or word in toolkit.open().left_out:
            names.append(toolkit.stage(word).name)
        else:
            raise InputError(
                f"there is no variant or group {word!r}; `python -m harness list` shows them"
            )
    return list(dict.fromkeys([*names, *toolkit.own]))


def runnable(toolkit: Toolkit, wanted: Sequence[str]) -> list[str]:
    """As `select`, less those that cannot run here, which are named with the reason."""
    names = []
    for name in select(toolkit, wanted):
        if obstacle := toolkit.stage(name).obstacle:
            print(f"Skipping {name}: it {obstacle}.", file=sys.stderr)
        else:
            names.append(name)
    if not names:
        raise InputError(
            "none of these variants runs here; `python -m harness list` shows which do"
        )
    return names
