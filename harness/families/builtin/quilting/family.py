"""The quilting family: its groups of stages, and its default jobs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import quilting
from quilting import InputError, samples
from quilting._workbench import MAX_THREADS, QUILTING, check_source_size, whole_number

from ....family import Job, Ladder, Parameter, PeerStudy, Purpose, Settings, Stage
from ..family import BuiltinFamily
from . import cases, peers
from .jobs import Quilt, Transfer
from .options import OPTIONS

_GROUPS = {
    "main": "baseline soa unrolled avx2_i16 avx512 early_stop color_perm loop_reorder "
    "integral integral_avx2 tiled_avx2 tiled_avx512 auto",
    "short": "baseline soa avx2_i16 integral_avx2 tiled_avx2",
    "fastest": "tiled_avx2 tiled_avx512 auto",
    "layout": "baseline aos_unrolled aos_blocked seam_direct fused_min soa unrolled loop_reorder",
    "vector": "baseline soa seam_avx2 avx2_i32 avx2_i16 avx512 integral_avx2 "
    "tiled_avx2 tiled_avx512",
    "early": "baseline soa early_stop early_stop_planes early_stop_avx2 color_perm predicted_min",
    "steiner": "baseline fused_min soa avx2_i16 early_stop early_stop_planes loop_reorder "
    "early_stop_avx2 color_perm",
    "leutenegger": "float_baseline float_ilp integral integral_avx2",
    "engine": "fft bounds auto",
}
_USUAL = {"image": "berries", "block": 32, "blocks": 12}
_SMALL = {**_USUAL, "crop": 128}
_THREADS = {"image": "meadow", "block": 64, "blocks": 12}
# The papers let their quilts copy.
_STEINER = {**_USUAL, "block": 64, "min_jump": 0}
_LEUTENEGGER = {
    "image": "meadow",
    "crop": 239,
    "block": 48,
    "overlap": 8,
    "blocks": 8,
    "min_jump": 0,
}
_DEFAULTS: dict[Purpose, Settings] = {
    Purpose.COUNT: _SMALL,
    Purpose.EXPLAIN: _SMALL,
    Purpose.AGAINST: _SMALL,
    # Stored floors and counts belong to this job, so it is part of their format's version.
    Purpose.FLOORS: {**_SMALL, "blocks": 4},
    Purpose.ROOFLINE: {"image": "flowers", "block": 64, "overlap": 16, "blocks": 12},
    Purpose.BUILDS: _USUAL,
    Purpose.PAPER_BUILDS: {**_STEINER, "block": 32},
}
#: The photograph of Steiner et al., the sample and crop that stand in for it, and its quilt.
_PEER_JOBS = (
    ("radishes.jpg", None, "berries", None, 32, 16, 12),
    ("blueflowers.jpg", None, "flowers", None, 64, 16, 12),
    ("dandelions-512.jpg", 239, "meadow", 239, 48, 8, 8),
    ("dandelions-512.jpg", None, "meadow", 418, 48, 8, 12),
    ("dandelions.jpg", None, "meadow", None, 64, 32, 12),
)


class QuiltFamily(BuiltinFamily):
    """Image quilting."""

    name = word = QUILTING
    baseline = "baseline"
    budget = 0.02
    history_variants = ("auto",)
    groups: Mapping[str, Sequence[str]] = {name: words.split() for name, words in _GROUPS.items()}
    options = OPTIONS
    cases = cases

    def peers(self) -> list[Stage]:
        return peers.stages()

    def parameters(self, preset: str) -> Mapping[str, Parameter]:
        def either(usual: tuple[Any, Any], paper: tuple[Any, Any], setting: str) -> list[Any]:
            values, defaults = paper if preset == "paper" else usual
            return [values, setting, defaults]

        return {
            "block": Parameter(
                "block size (pixels)",
                *either(((8, 16, 32, 64), _USUAL), ((16, 32, 64, 128), _STEINER), "block"),
            ),
            "overlap": Parameter(
                "overlap (pixels)",
                *either(((4, 8, 16, 24), _USUAL), ((16, 24, 32), _STEINER), "overlap"),
            ),
            "input": Parameter(
                "source side (pixels)",
                *either(((64, 96, 144, 192), _USUAL), (range(63, 240, 16), _LEUTENEGGER), "crop"),
            ),
            "blocks": Parameter(
                "blocks per side of the output",
                *either(((6, 12, 18, 24), _USUAL), (range(5, 31, 5), _LEUTENEGGER), "blocks"),
            ),
            "threads": Parameter.threads(_THREADS),
        }

    def defaults(self, purpose: Purpose) -> Settings:
        return _DEFAULTS[purpose]

    def usual_variants(self, param: str | None, given: Settings) -> Sequence[str]:
        if "target" in given:
            return ["fft", "auto"]
        compared = [
            "baseline",
            "fused_min",
            "soa",
            "color_perm",
            "integral",
            "integral_avx2",
            "auto",
        ]
        return {"threads": ["auto", "fft"], "compiler": compared}.get(param or "", ["main"])

    def job(self, defaults: Settings, given: Settings) -> Job:
        """A quilt, or with a target a transfer. The overlap is half the block by default, as in
        Steiner et al., and `min_jump` a quarter, so that a quilt cannot just copy."""
        chosen = self.merged(defaults, given)
        for key in ("crop", "block", "overlap", "blocks", "threads"):
            if key in chosen:
                whole_number(key, chosen[key], 1, MAX_THREADS if key == "threads" else 2**20)
        block = chosen["block"]
        plain = Quilt(
            self.source(chosen["image"]).cropped(chosen.get("crop")),
            block,
            chosen.get("overlap", block // 2),
            (chosen["blocks"],) * 2,
            chosen.get("min_jump", 0 if "target" in given else max(1, block // 4)),
            chosen.get("threads", 1),
        )
        if "target" not in given:
            if "target_side" in given:
                raise InputError("--target-side scales the target; give --target too")
            return plain
        if "blocks" in given:
            raise InputError("the target decides how many blocks a transfer has; use --target-side")
        target = self.source(given["target"])
        if side := given.get("target_side"):
            check_source_size(side, side, name="the target")
            target = target.resized(side)
        return Transfer.onto(target, plain)

    def peer_study(self, ladder: Ladder, given: Settings) -> PeerStudy:
        """The five standard quilts, or the one that the settings describe."""
        own = {key: value for key, value in given.items() if key not in ("textures", "no_copying")}
        each = [own]
        if not own.keys() - {"min_jump"}:
            each = []
            for photo, photo_crop, image, crop, block, overlap, blocks in _PEER_JOBS:
                if "textures" in given:
                    image, crop = str(Path(given["textures"], photo)), photo_crop
                sizes = {"image": image, "block": block, "overlap": overlap, "blocks": blocks}
                each.append({**sizes, **({"crop": crop} if crop else {}), **own})
        if given.get("no_copying"):
            each = [s | {"min_jump": s.get("block", _USUAL["block"]) // 4} for s in each]
        jobs = [self.job(_USUAL, settings) for settings in each]
        name = "{image} {source_width}x{source_height} {block}/{overlap}"
        # Which paper is ahead depends on the picture, so the last stage of each runs.
        integral = "integral" if ladder.level == "portable" else "integral_avx2"
        return PeerStudy(
            {name.format(**job.columns()): job for job in jobs},
            [*([] if "target" in given else [integral, "predicted_min"]), "auto"],
            "source and block/overlap",
            "Peers: the search alone. Variants: the whole call.",
            "-no-copying" if given.get("no_copying") else "",
            budget=0.1,  # so that more of the stages' calls are whole
        )

    def pictures(self) -> list[tuple[str, list[Any]]]:
        sources = {
            name: samples.load(name)[:192, :192] for name in ("flowers", "berries", "gravel")
        }
        return [
            (
                f"{name}, and a quilt of it",
                [source, quilting.synthesize(source, (384, 512), preset="natural")],
            )
            for name, source in sources.items()
        ]
