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


def stages(toolkit: Toolkit) -> list[tuple[int, Stage]]:
    """Every stage with its depth, each after its parent."""
    names = dict.fromkeys([*toolkit.open().names, *toolkit.own])
    every = [toolkit.stage(name) for name in names]

    def family(stage: Stage, depth: int) -> list[tuple[int, Stage]]:
        children = (child for child in every if child.parent == stage.name)
        return [(depth, stage), *(kin for child in children for kin in family(child, depth + 1))]

    return [kin for root in every if root.parent not in names for kin in family(root, 0)]


def select(toolkit: Toolkit, wanted: Sequence[str]) -> list[str]:
    """The stages and groups named, then the user's own stages, each once."""
    built = [stage.name for _, stage in stages(toolkit)]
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
