"""The papers' experiments, with their own sizes, baselines and compiler flags."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ..building import toolchain
from ..building.stage_tree import runnable
from ..families.builtin.pixel.family import PixelFamily
from ..families.builtin.pixel.jobs import PixelJob
from ..families.builtin.quilting.family import QuiltFamily
from ..families.builtin.quilting.jobs import Quilt
from ..families.builtin.sources import Source
from ..family import Job, Ladder, Request
from ..measuring.bench import Contender
from ..measuring.experiment import Point
from .catalogue import PICTURES

# gcc's -fno-tree-vectorize covers both of its vectorisers, and clang's only one.
_NO_VECTORS = "-fno-tree-vectorize -fno-tree-slp-vectorize"
_STEINER_FLAGS = "-O3 -ffast-math -march=native"
# Their clang 13 fused no multiply with an add unless it was told to.
_LEUTENEGGER_FLAGS = f"-O3 -mfma -ffp-contract=off {_NO_VECTORS}"
_DATRI_FLAGS = f"-O3 -march=native {_NO_VECTORS}"


@dataclass(frozen=True)
class Setting:
    """One point of a study. `crop` is the source's side, or None for all of it. With no block it
    is of pixel synthesis: the source is scaled to a side of `value`, and grown to twice that."""

    value: int | str
    block: int = 0
    overlap: int = 0
    blocks: int = 0
    crop: int | None = None
    min_jump: int = 0

    def job(self, source: Source) -> Job:
        """The job of this point on a picture."""
        if not self.block:
            return PixelJob(source.resized(int(self.value)), (2 * int(self.value),) * 2)
        grid = self.blocks, self.blocks
        return Quilt(source.cropped(self.crop), self.block, self.overlap, grid, self.min_jump)


@dataclass(frozen=True)
class Study:
    """The timings behind one or more figures. The first stage is that paper's baseline."""

    param: str
    axis: str
    picture: str
    variants: tuple[str, ...]
    settings: Sequence[Setting]
    #: The paper's, or None for the build's own.
    flags: str | None
    #: What the authors measured on, and how our flags differ from theirs.
    their_machine: str = ""
    flag_departure: str = ""
    #: Whether its role's photograph is the one that they used.
    has_their_picture: bool = False
    needs_avx512: bool = False
    #: The stages whose execution is simulated too.
    observed: tuple[str, ...] = ()
    #: The stages for which the authors left the compiler's vectors on.
    vectorised: tuple[str, ...] = ()

    @property
    def family(self) -> str:
        """The name of the family whose stages it times."""
        return QuiltFamily.name if self.settings[0].block else PixelFamily.name

    def departures(self, timings: pd.DataFrame) -> list[str]:
        """Where a run of it departs from the paper's set-up, in sentences."""
        run = timings.iloc[0]
        processor = run["machine"].partition(" (family")[0]
        found = [f"{processor} and {run['compiler']}, for {self.their_machine}."]
        if not self.has_their_picture or run["image"] != PICTURES[self.picture][1]:
            found.append(f"{run['image']}, for their picture.")
        if lacking := [
            flag for flag in (self.flags or "").split() if flag not in run["flags"].split()
        ]:
            return [*found, f"Built with {run['flags']}, which lacks {' '.join(lacking)}."]
        return [*found, self.flag_departure]

    def points(self, picture: str, ladder: Ladder, own_flags: bool) -> list[Point]:
        """The study's points. Stages get the paper's flags, as far as this compiler has them, or
        with `own_flags` the ladder's."""
        names, source = runnable(ladder, self.variants), Source.load(picture)
        ladders = dict.fromkeys(names, ladder)
        if self.flags and not own_flags:
            known = " ".join(f for f in self.flags.split() if toolchain.macros(f"{ladder.cc} {f}"))
            for flags, chosen in (
                (known, [name for name in names if name not in self.vectorised]),
                (known.removesuffix(f" {_NO_VECTORS}"), {*names} & {*self.vectorised}),
            ):
                if chosen:
                    ladders |= dict.fromkeys(chosen, ladder.family.build(Request(ladder.cc, flags)))
        contenders = [Contender(name, name, built) for name, built in ladders.items()]
        return [Point(str(s.value), s.job(source), contenders) for s in self.settings]


_BLOCK, _SOURCE = "block size (pixels)", "source side (pixels)"


def _steiner(picture: str, blocks: Sequence[int]) -> Study:
    settings = [Setting(block, block, block // 2, 12) for block in blocks]
    variants = ("steiner_baseline", "steiner")
    return Study(
        "block",
        _BLOCK,
        picture,
        variants,
        settings,
        _STEINER_FLAGS,
        "a Ryzen 9 3900X and gcc",
        has_their_picture=True,
    )


def _leutenegger(param: str, axis: str, settings: Sequence[Setting], *more: str) -> Study:
    return Study(
        param,
        axis,
        "large",
        ("leutenegger", *more),
        settings,
        _LEUTENEGGER_FLAGS,
        "a Core i9-9880H and clang 13",
        "No auto-vectorisation, as in their Makefile, and no fused multiply-adds.",
    )


STUDIES: Mapping[str, Study] = {
    "steiner-red": _steiner("red", (16, 32, 64, 128)),
    "steiner-blue": _steiner("blue", (16, 32, 64, 128)),
    "steiner-large": _steiner("large", (64, 128)),
    "steiner-avx512": replace(
        _steiner("red", (16, 32, 64, 128)),
        flags=f"{_STEINER_FLAGS} -mprefer-vector-width=512",
        their_machine="a Core i5-1135G7 and icx",
        flag_departure="-mprefer-vector-width=512, for -qopt-zmm-usage=high.",
        needs_avx512=True,
    ),
    "steiner-roofline": replace(
        _steiner("blue", ()), settings=[Setting(64, 64, 16, 12)], observed=("all",)
    ),
    "leutenegger-input": _leutenegger(
        "input", _SOURCE, [Setting(side, 48, 8, 8, side) for side in range(63, 240, 16)]
    ),
    "leutenegger-block": _leutenegger(
        "block/overlap",
        "block size / overlap (pixels)",
        [Setting(f"{32 + 2 * o}/{o}", 32 + 2 * o, o, 8, 239) for o in range(8, 57, 8)],
        "integral_areas",
    ),
    "leutenegger-blocks": _leutenegger(
        "blocks",
        "blocks per side of the output",
        [Setting(n, 48, 8, n, 239) for n in range(5, 31, 5)],
    ),
    "datri": Study(
        "input",
        _SOURCE,
        "red",
        ("datri",),
        [*map(Setting, (32, 64, 128, 256))],
        _DATRI_FLAGS,
        "a Core i7-10850H",
        "We add -march=native. Scalar versions are not auto-vectorised, as in their build.",
        vectorised=("pixel_vector", "pixel_vector_loop", "pixel_vector_inlined"),
    ),
    "ladder": Study(
        "block",
        _BLOCK,
        "red",
        ("all",),
        [Setting(32, 32, 16, 12, min_jump=8)],
        None,
        observed=("all",),
    ),
    "ladder-pixel": Study(
        "input", _SOURCE, "red", ("all",), [Setting(64)], None, observed=("all",)
    ),
}
