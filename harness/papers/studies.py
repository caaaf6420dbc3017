"""The papers' experiments with their own parameters, and how each shrinks if it is too long."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from quilting.native import PIXEL, QUILTING

from ..measuring.contender import Contender
from ..measuring.experiment import Experiment, Point
from ..measuring.workload import PixelWorkload, Quilt, Source, Workload

#: Each role's bundled sample, and the photograph of Steiner et al. that it stands in for.
PICTURES = {
    "red": ("berries", "radishes.jpg"),
    "blue": ("flowers", "blueflowers.jpg"),
    "large": ("meadow", "dandelions.jpg"),
}
#: The most squared differences for one brute-force job of a full run.
FULL_BUDGET = {QUILTING: 100e9, PIXEL: 6e9}
_WORKER_SECONDS = 0.4


@dataclass(frozen=True)
class Setting:
    """One point of a study. `crop` is the source's side, or None for all of it. In pixel synthesis
    the value is the side that the source is scaled to, and the rest is unused."""

    value: object
    block: int = 0
    overlap: int = 0
    blocks: int = 0
    crop: int | None = None


@dataclass(frozen=True)
class Study:
    """The timings behind one or more figures. The first variant is that paper's baseline."""

    param: str
    picture: str
    variants: tuple[str, ...]
    settings: Sequence[Setting]
    quick_budget: float
    needs_avx512: bool = False
    family: str = QUILTING

    def _ever_smaller(self, source: Source) -> Iterator[tuple[list[Quilt], str]]:
        """The paper's workloads, then cheaper ones, each with what to say on the figure. All points
        shrink alike, so that the curves keep their shape."""
        workloads = [
            Quilt(source.cropped(s.crop) if s.crop else source, s.block, s.overlap, (s.blocks,) * 2)
            for s in self.settings
        ]
        yield workloads, ""
        first = self.settings[0]
        if self.param == "blocks" and first.crop:
            for side in range(first.crop - 4, first.block, -4):
                note = f"Measured on a source of side {side}; the paper used {first.crop}."
                yield [replace(w, source=source.cropped(side)) for w in workloads], note
        else:
            for rows, cols in [*((n, n) for n in range(first.blocks - 1, 1, -1)), (1, 2)]:
                note = f"Measured on {cols}x{rows} blocks; the paper used {first.blocks} a side."
                yield [replace(w, grid=(rows, cols)) for w in workloads], note

    def _quilts(self, source: Source, budget: float) -> list[tuple[Workload, str]]:
        for workloads, note in self._ever_smaller(source):
            found: list[tuple[Workload, str]] = [(workload, note) for workload in workloads]
            if max(workload.compared_samples for workload in workloads) <= budget:
                break
        return found

    def experiment(
        self, source: Source, contenders: Sequence[Contender], quick: bool, rounds: int
    ) -> Experiment:
        """The largest form of the study that keeps within the budget, or else the smallest."""
        budget = self.quick_budget if quick else FULL_BUDGET[self.family]
        if self.family == PIXEL:
            jobs = [_pixels(source, setting.value, budget) for setting in self.settings]
        else:
            jobs = self._quilts(source, budget)
        points = [
            Point(str(setting.value), workload, contenders, note)
            for setting, (workload, note) in zip(self.settings, jobs, strict=True)
        ]
        return Experiment(self.param, points, rounds)


def _pixels(source: Source, side: Any, budget: float) -> tuple[Workload, str]:
    """The slides double the size. Their versions do the same work for every output pixel, so a
    smaller output leaves their rates and speedups as they are."""
    sample, output = source.resized(side), 2 * side
    while output > 8 and PixelWorkload(sample, (output, output)).compared_samples > budget:
        output //= 2
    note = f"Side {side}: output of side {output}, not {2 * side}." * (output < 2 * side)
    return PixelWorkload(sample, (output, output)), note


def _steiner(picture: str, blocks: Sequence[int], *more: str) -> Study:
    settings = [Setting(block, block, block // 2, 12) for block in blocks]
    return Study("block", picture, ("steiner", *more), settings, 2.5e9, needs_avx512=bool(more))


def _leutenegger(param: str, settings: Sequence[Setting]) -> Study:
    return Study(param, "large", ("leutenegger",), settings, 0.85e9)


STUDIES = {
    "steiner-red": _steiner("red", (16, 32, 64, 128)),
    "steiner-blue": _steiner("blue", (16, 32, 64, 128)),
    "steiner-large": _steiner("large", (64, 128)),
    "steiner-avx512": _steiner("red", (16, 32, 64, 128), "avx512"),
    "steiner-roofline": replace(_steiner("blue", ()), settings=[Setting(64, 64, 16, 12)]),
    "leutenegger-input": _leutenegger(
        "input", [Setting(side, 48, 8, 8, side) for side in range(63, 240, 16)]
    ),
    "leutenegger-block": _leutenegger(
        "block/overlap",
        [Setting(f"{32 + 2 * o}/{o}", 32 + 2 * o, o, 8, 239) for o in range(8, 57, 8)],
    ),
    "leutenegger-blocks": _leutenegger(
        "blocks", [Setting(n, 48, 8, n, 239) for n in range(5, 31, 5)]
    ),
    "ladder": Study("block", "red", ("all",), [Setting(32, 32, 16, 12)], 2.5e9),
    "datri": Study(
        "input", "red", ("datri",), [*map(Setting, (32, 64, 128, 256))], 0.4e9, family=PIXEL
    ),
    "ladder-pixel": Study("input", "red", ("all",), [Setting(64)], 0.4e9, family=PIXEL),
}


def expected_seconds(experiments: Mapping[str, Experiment]) -> float:
    """A rough total, scaled up from each variant's speed on a small job."""
    berries = Source.load("berries")
    trials = {
        QUILTING: Quilt(berries.cropped(96), 32, 16, (3, 3)),
        PIXEL: PixelWorkload(berries.cropped(32), (16, 16)),
    }
    speeds: dict[str, float] = {}
    total = 0.0
    for experiment in experiments.values():
        for point in experiment.points:
            for contender in point.contenders:
                stage = contender.toolkit.stage(contender.variant)
                if stage.name not in speeds:
                    small, start = trials[stage.family], time.perf_counter()
                    small.run(stage, 0)
                    speeds[stage.name] = small.compared_samples / (time.perf_counter() - start)
                runs = experiment.rounds + (1 if stage.has_fixed_work else experiment.rounds)
                total += runs * point.workload.compared_samples / speeds[stage.name]
                total += experiment.rounds * _WORKER_SECONDS
    return total
