"""What a stage really executes in a job's typical piece, in a simulation."""

from __future__ import annotations

from .. import toolchain
from ..family import Ladder, Recording, Request
from . import callgrind
from .drivers import Observation, UnobservableError

_PACKAGES = {"valgrind": "valgrind", "objdump": "binutils"}


def missing_tool() -> str | None:
    """What to install before anything can be simulated."""
    missing = [package for tool, package in _PACKAGES.items() if not toolchain.is_installed(tool)]
    return f"it needs the package {' and '.join(missing)}" if missing else None


def simulable(ladder: Ladder) -> Ladder:
    """The ladder, or if it was built for what Valgrind lacks, one built without that."""
    defined = toolchain.macros(f"{ladder.cc} {ladder.cflags}")
    lacking = [f for f in ("avx512f", "avxvnni", "gfni") if toolchain.feature_macro(f) in defined]
    if not lacking:
        return ladder
    cflags = " ".join([ladder.cflags, *(f"-mno-{feature}" for feature in lacking)])
    own = tuple(stage.source for stage in ladder.stages.values() if stage.is_own and stage.source)
    return ladder.family.build(Request(ladder.cc, cflags, own, will_verify=False))


def simulate(ladder: Ladder, name: str, recording: Recording, caches: bool = True) -> Observation:
    """The same every time. Without `caches` it is quicker, and knows only instructions."""
    if obstacle := ladder.stages[name].obstacle:
        raise UnobservableError(f"it {obstacle}")
    if missing := missing_tool():
        raise UnobservableError(missing)
    return callgrind.simulate(ladder.driver(name, recording), recording, caches)


def attempt(
    ladder: Ladder, name: str, recording: Recording, caches: bool = True
) -> Observation | str:
    """A simulation, or why there is none."""
    try:
        return simulate(ladder, name, recording, caches)
    except UnobservableError as reason:
        return str(reason)
