"""What quilting and pixel synthesis have in common."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quilting import InputError
from quilting._workbench import IS_INSTALLED, SOURCE_TREE

from ...family import Case, CaseList, Family, Ladder, Request, Settings, Stage
from ..option import Option
from . import builds
from .builds import Toolkit
from .ladder import BuiltinLadder
from .sources import Source

_FLOORS = Path("results", "reference", "floors.csv")


class BuiltinFamily(Family):
    """A family whose stages the Makefile builds."""

    options: Sequence[Option]
    #: Its module of cases, with FIXED, RANDOM, AT_LIMITS and ON_PICTURES.
    cases: Any

    def __init__(self) -> None:
        self._sources: dict[str, Source] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def build(self, request: Request) -> Ladder:
        """Runs make, and takes this family's stages of the build."""
        return self.ladder(builds.get(request))

    def ladder(self, toolkit: Toolkit) -> Ladder:
        """This family's stages of a build."""
        return BuiltinLadder.of(self, toolkit, self.peers())

    def usual_cc(self) -> str:
        """The compiler of the last `make variants`."""
        return builds.default_cc()

    def floors_paths(self) -> tuple[Path, Path]:
        """The committed floors. An installed copy reads its own until the user has written some."""
        own = _FLOORS if IS_INSTALLED else SOURCE_TREE / _FLOORS
        return own if own.exists() else SOURCE_TREE / _FLOORS, own

    def source(self, name: str) -> Source:
        """A picture, read once."""
        if name not in self._sources:
            self._sources[name] = Source.load(name)
        return self._sources[name]

    def merged(self, defaults: Settings, given: Settings) -> dict[str, Any]:
        """The user's settings where given, else the defaults."""
        if strangers := given.keys() - {option.name for option in self.options}:
            option = min(strangers).replace("_", "-")
            raise InputError(f"--{option} means nothing to the {self.name} family; leave it out")
        # A default crop belongs to the default picture, and a default overlap to the default block.
        followers = [b for a, b in (("image", "crop"), ("block", "overlap")) if a in given]
        return {**{key: value for key, value in defaults.items() if key not in followers}, **given}

    def case_list(self, random_cases: int, at_limits: bool, given: Settings) -> CaseList:
        """The fixed and the random cases, or with an image only the cases on it."""
        if "image" in self.merged({}, given):
            return CaseList(list(self.cases.ON_PICTURES))
        random = [
            f"{kind}/{index}"
            for kind, (_, share) in self.cases.RANDOM.items()
            for index in range(math.ceil(share * random_cases))
        ]
        usual, limits = [*self.cases.FIXED, *random], list(self.cases.AT_LIMITS)
        if at_limits or not limits:
            return CaseList(usual + limits)
        return CaseList(usual, [f"{' '.join(limits)}, of gigabytes; --limits adds them"])

    def case(self, name: str, seed: int, given: Settings) -> Case | None:
        """Makes a case from its name and a seed, which are all that it takes."""
        kind, _, index = name.partition("/")
        make = (self.cases.FIXED | self.cases.AT_LIMITS).get(name)
        if kind in self.cases.RANDOM and index.isdigit():
            make = self.cases.RANDOM[kind][0]
        elif name in self.cases.ON_PICTURES and "image" in given:
            make = functools.partial(
                self.cases.ON_PICTURES[name], self.source(given["image"]).pixels
            )
        return make(np.random.default_rng([seed, *name.encode()])) if make else None

    def peers(self) -> list[Stage]:
        """The other libraries that can do this family's jobs."""
        return []
