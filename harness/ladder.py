"""The stages as a tree, and named groups of them."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from quilting import InputError
from quilting.native import PIXEL, QUILTING, Stage

from .builds import Toolkit

BASELINES = {QUILTING: "baseline", PIXEL: "pixel_baseline"}
#: Only "main" has stages of both families, and means those of the family in use.
GROUPS = {
    "main": "baseline soa unrolled avx2_i16 avx512 early_stop color_perm loop_reorder "
    "integral integral_avx2 auto pixel_baseline pixel_inlined pixel_vector_inlined pixel_table "
    "pixel_packed pixel_lanes pixel_seeded pixel_pruned",
    "layout": "baseline aos_unrolled aos_blocked seam_direct fused_min soa unrolled loop_reorder",
    "vector": "baseline soa seam_avx2 avx2_i32 avx2_i16 avx512 integral_avx2",
    "early": "baseline soa early_stop early_stop_planes early_stop_avx2 color_perm predicted_min",
    "steiner": "baseline fused_min soa avx2_i16 early_stop early_stop_planes loop_reorder "
    "early_stop_avx2 color_perm",
    "leutenegger": "float_baseline float_ilp integral integral_avx2",
    "engine": "fft bounds auto",
    "datri": "pixel_baseline pixel_unrolled pixel_reuse pixel_inlined pixel_vector "
    "pixel_vector_loop pixel_vector_inlined",
    "beyond": "pixel_baseline pixel_table pixel_packed pixel_lanes pixel_seeded pixel_pruned",
}


def stages(toolkit: Toolkit) -> list[Stage]:
    """Every stage, each after its parent, with the shorter branches first."""
    names = [*toolkit.open().names, *toolkit.own]
    every = [toolkit.stage(name) for name in names]

    def line(stage: Stage) -> list[Stage]:
        branches = [line(child) for child in every if child.parent == stage.name]
        return [stage, *(kin for branch in sorted(branches, key=len) for kin in branch)]

    roots = [stage for stage in every if stage.parent not in names]
    return [kin for root in sorted(roots, key=lambda s: s.family != QUILTING) for kin in line(root)]


def select(toolkit: Toolkit, wanted: Sequence[str], family: str | None = None) -> list[str]:
    """The stages and groups named, then the user's own stages, each once. With a `family`, "all"
    and "main" keep to it, and a stage of the other is refused."""
    built = {stage.name: stage.family for stage in stages(toolkit)}
    names: list[str] = []
    for word in wanted:
        if word == "all" or word in GROUPS:
            members = built if word == "all" else [n for n in GROUPS[word].split() if n in built]
            is_mixed = word in ("all", "main")
            names += [name for name in members if not is_mixed or family in (None, built[name])]
        elif word in built or word in toolkit.open().left_out:
            names.append(toolkit.stage(word).name)
        else:
            raise InputError(
                f"there is no variant or group {word!r}; `python -m harness list` shows them"
            )
    names = list(dict.fromkeys([*names, *toolkit.own]))
    if strangers := [name for name in names if family not in (None, built[name])]:
        raise InputError(
            f"{strangers[0]} is not of the {family} family; measure one family at a time"
        )
    return names


def family_of(toolkit: Toolkit, wanted: Sequence[str]) -> str:
    """That of the first stage named, or else quilting."""
    named = select(toolkit, [word for word in wanted if word not in ("all", "main")])
    return toolkit.stage(named[0]).family if named else QUILTING


def runnable(toolkit: Toolkit, wanted: Sequence[str], family: str) -> list[str]:
    """As `select`, less those that cannot run here, which are named with the reason."""
    names = []
    for name in select(toolkit, wanted, family):
        if obstacle := toolkit.stage(name).obstacle:
            print(f"Skipping {name}: it {obstacle}.", file=sys.stderr)
        else:
            names.append(name)
    if not names:
        raise InputError(
            "none of these variants runs here; `python -m harness list` shows which do"
        )
    return names
