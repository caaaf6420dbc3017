"""Two small experiments that show why a claim of Steiner et al. comes out differently."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from quilting._workbench import quilt_plainly

from ..building import rebuilds
from ..families.builtin.ladder import BuiltinLadder
from ..families.builtin.quilting.jobs import Quilt
from ..family import Way
from ..measuring.experiment import Point
from ..storage.csv_files import CsvFormat

SEAMS_FILE = "steiner-seams.csv"
SEAMS = CsvFormat(
    "quiltbench-seams", 1, {"seed": int, "search_seconds": float, "seam_seconds": float}
)
CROPS_FILE, CROP_SIDES = "steiner-seams-crops.csv", (96, 80, 64, 56, 48)
CROPS = CsvFormat("quiltbench-seam-crops", 1, {"side": int, **SEAMS.columns})
LISTING_FILE = "steiner-listing.csv"
LISTING = CsvFormat(
    "quiltbench-listing",
    1,
    {
        **dict.fromkeys(("block", "seed", "multiplies", "multiplies_needed"), int),
        **dict.fromkeys(("seconds", "soa_seconds"), float),
        "output": str,
    },
)


def _seams(ladder: BuiltinLadder, quilt: Quilt, seeds: int) -> list[dict[str, object]]:
    """The core's own times for searches and for seams, for each seed."""
    ladder.provide([Way("steiner_baseline")])
    stage = ladder.toolkit.open().stage("steiner_baseline")
    outcomes = (quilt_plainly(stage, quilt.source.pixels, quilt.settings(s)) for s in range(seeds))
    return [{"seed": seed, **vars(outcome)} for seed, outcome in enumerate(outcomes)]


def _listing(ladder: BuiltinLadder, quilt: Quilt, seeds: int, path: Path) -> None:
    """Loop reordering with the bounds of the paper's listing. Its picture is wrong, so the harness
    proper would never time it."""
    listed = rebuilds.with_defines(ladder, "loop_reorder", {"AS_LISTED": "1"})
    assert isinstance(listed, BuiltinLadder)
    names, rows = ("loop_reorder", "soa"), []
    for counting in (False, True):
        listed.provide(map(Way, names), counting)
    multiplies = [quilt.run(listed.toolkit.open("count").stage(n), 0)[1].multiplies for n in names]
    for seed in range(seeds):
        pictures, seconds = [], []
        for stage in map(listed.toolkit.open().stage, names):
            start = time.perf_counter()
            pictures.append(quilt.run(stage, seed)[0])
            seconds.append(time.perf_counter() - start)
        output = "identical" if (pictures[0] == pictures[1]).all() else "differs"
        rows.append(
            dict(
                zip(
                    LISTING.columns, (quilt.block, seed, *multiplies, *seconds, output), strict=True
                )
            )
        )
    LISTING.write(path, rows)


def measure(points: Sequence[Point], seeds: int, results: Path) -> None:
    """Runs both experiments on the points of the study on the red source, and stores them."""
    ladder, jobs = points[0].contenders[0].ladder, {point.value: point.job for point in points}
    usual, large = jobs["32"], jobs["128"]
    assert isinstance(ladder, BuiltinLadder)
    assert isinstance(usual, Quilt) and isinstance(large, Quilt)
    SEAMS.write(results / SEAMS_FILE, _seams(ladder, usual, seeds))
    crops = {side: replace(usual, source=usual.source.cropped(side)) for side in CROP_SIDES}
    rows = [{"side": side, **r} for side, job in crops.items() for r in _seams(ladder, job, seeds)]
    CROPS.write(results / CROPS_FILE, rows)
    _listing(ladder, large, seeds, results / LISTING_FILE)
