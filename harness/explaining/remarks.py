"""What the compiler says that it vectorised in a stage, and what not."""

from __future__ import annotations

import collections
import contextlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..building import languages, recipes, toolchain
from ..building.rebuilds import source_of
from ..family import Ladder
from ..workers.scratch import scratch_folder

_FLAGS = {
    False: ["-fopt-info-vec-optimized-missed"],
    True: [
        "-Rpass=loop-vectorize|slp",
        "-Rpass-missed=loop-vectorize",
        "-Rpass-analysis=loop-vectorize",
    ],
}
_REMARK = re.compile(
    r"^(.+?):(\d+):\d+: (?:optimized|missed|remark): +(.*?)(?: \[-Rpass.*)?$", re.MULTILINE
)
#: A loop's remark stands at most this many lines above its statements.
_REACH = 6
Place = tuple[str, int]


class Remark(NamedTuple):
    """What the compiler said in the end of one loop."""

    place: Place
    is_vectorised: bool
    text: str


class Annotated:
    """A stage compiled again, with remarks and with a table of lines."""

    def __init__(self, ladder: Ladder, name: str) -> None:
        self._source, self.library = source_of(ladder, name), scratch_folder() / f"{name}.so"
        recipe, self._messages = ladder.recipe(name), ""
        #: Why there can be no remarks, if there cannot.
        self.obstacle = ""
        if not recipe.units:
            self.library, self.obstacle = ladder.library(name), "it is built elsewhere"
            return
        if all(languages.is_assembly(unit.language) for unit in recipe.units):
            self.obstacle = "it is assembly"
        flags = [*_FLAGS[toolchain.is_clang(ladder.cc)], "-gdwarf-4", "-w"]
        with contextlib.suppress(toolchain.CompileError):  # it may be for another processor
            self._messages = recipes.build(recipe, self.library, flags, is_quiet=True)

    def places(self, addresses: Sequence[int]) -> list[Place]:
        """The lines that this code comes from, the most telling first."""
        if not toolchain.is_installed("addr2line"):
            return []
        command = ["addr2line", "-a", "-i", "-e", self.library, *map(hex, addresses)]
        weights: collections.Counter[Place] = collections.Counter()
        for frames in re.split(r"^0x\w+$", toolchain.output_of(command).stdout, flags=re.MULTILINE):
            lines = re.findall(r"^(.+?\.\w+):(\d+)", frames, re.MULTILINE)
            own = [(Path(file).name, int(line)) for file, line in lines if "intrin" not in file]
            # All of it is inlined into the same outer lines, which say least.
            weights.update({place: 4 ** max(0, 3 - depth) for depth, place in enumerate(own)})
        return [place for place, _ in weights.most_common()]

    def remarks(self, hot: Sequence[Place]) -> list[Remark]:
        """The compiler's remarks: those on the `hot` lines first, then those on the stage's own
        file."""
        found: dict[Place, Remark] = {}
        for file, line, text in _REMARK.findall(self._messages):
            place, is_done = (
                (Path(file).name, int(line)),
                bool(re.match(r"loop vectorized|vectorized loop", text)),
            )
            is_reason = re.match(
                r"(loop )?not vectorized: (?!loop nest)|the cost-model .* vectorization", text
            )
            if (is_done or is_reason) and (
                place not in found or is_done > found[place].is_vectorised
            ):
                found[place] = Remark(
                    place, is_done, re.sub(r"( for stmt)?: +[\w.*$]+ =.*", "", text)
                )

        def rank(remark: Remark) -> tuple[int, bool, bool, Place]:
            file, line = remark.place
            near = (i for i, (f, at) in enumerate(hot) if file == f and 0 <= at - line <= _REACH)
            return (
                next(near, len(hot)),
                not remark.is_vectorised,
                file != self._source.name,
                remark.place,
            )

        return sorted(found.values(), key=rank)
