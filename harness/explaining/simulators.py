"""What the timed code of a stage executes in a job's typical piece, in a simulation."""

from __future__ import annotations

import contextlib
import os
import re

from quilting import SetupError

from ..building import toolchain
from ..family import Ladder, Recording
from . import assembly, callgrind, drivers, tracing
from .drivers import Observation, UnobservableError

_SIMULATORS = {"valgrind": callgrind.simulate, "tracer": tracing.simulate}
#: Valgrind cannot run these, and hides them from code that chooses its instructions at run time.
_BEYOND_VALGRIND = ("avx512f", "avxvnni", "gfni")
_HIDDEN = re.compile(r"zmm|\bk[0-7]\b|vpdp|gf2p8")


def _simulators() -> list[str]:
    """The names of the simulators to try, in order."""
    if forced := os.environ.get("QUILTBENCH_SIMULATOR"):
        if forced not in _SIMULATORS:
            raise SetupError(f"QUILTBENCH_SIMULATOR is {forced!r}; set it to valgrind or tracer")
        return [forced]
    if not drivers.CAN_TRACE:
        return ["valgrind"]
    suits = toolchain.is_installed("valgrind") and not any(
        map(toolchain.processor_has, _BEYOND_VALGRIND)
    )
    return ["valgrind", "tracer"] if suits else ["tracer"]


def _suits_valgrind(ladder: Ladder, name: str) -> bool:
    """Whether a stage has no code that Valgrind would hide from it."""
    files = [ladder.library(name), *ladder.recipe(name).prebuilt]
    code = (each.text for file in files for each in assembly.listing(file))
    return toolchain.is_installed("valgrind") and not any(map(_HIDDEN.search, code))


def missing_tool() -> str | None:
    """What to install before anything can be simulated."""
    packages = {"valgrind": "valgrind"} if _simulators() == ["valgrind"] else {}
    packages["objdump"] = "binutils"
    missing = [package for tool, package in packages.items() if not toolchain.is_installed(tool)]
    return f"it needs the package {' and '.join(missing)}" if missing else None


def simulate(ladder: Ladder, name: str, recording: Recording, caches: bool = True) -> Observation:
    """Observes a stage on a job's typical piece. Without `caches` it is quicker, and knows only
    instructions."""
    if obstacle := ladder.stages[name].obstacle:
        raise UnobservableError(f"it {obstacle}")
    if missing := missing_tool():
        raise UnobservableError(missing)
    driver, (*first, last) = ladder.driver(name, recording), _simulators()
    for simulator in first:
        with contextlib.suppress(callgrind.CannotRunError):
            return _SIMULATORS[simulator](driver, recording, caches)
    try:
        return _SIMULATORS[last](driver, recording, caches)
    except drivers.ThreadsError:
        if first or os.environ.get("QUILTBENCH_SIMULATOR") or not _suits_valgrind(ladder, name):
            raise
    return callgrind.simulate(driver, recording, caches)


def attempt(
    ladder: Ladder, name: str, recording: Recording, caches: bool = True
) -> Observation | str:
    """Observes a stage as `simulate` does, or says in words why it cannot."""
    try:
        return simulate(ladder, name, recording, caches)
    except UnobservableError as reason:
        return str(reason)
