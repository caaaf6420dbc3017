"""Who is measured, and how one timing or one count of them is taken."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyperf

from quilting import QuiltError, job
from quilting.native import SOURCE_TREE

from ..builds import Toolkit
from ..families.quilts.peers import PEERS
from ..processes import cause_of_death, run_module
from . import machine
from .workload import Workload

#: pyperf's metadata that would name the host or its folders.
_PRIVATE = ("hostname", "python_executable", "python_cflags", "python_config_args", "boot_time")


class MeasurementError(QuiltError):
    """A variant crashed, or gave another picture than the rule does."""


@dataclass(frozen=True, eq=False)
class Contender:
    """A variant of some build, or a peer. `label` tells it from the others at the same point."""

    label: str
    variant: str
    toolkit: Toolkit

    @property
    def is_peer(self) -> bool:
        """Whether it is another library's search."""
        return self.variant in PEERS and self.variant not in self.toolkit.own

    @property
    def is_another_revision(self) -> bool:
        """Whether it comes with a Python library of its own."""
        return self.toolkit.tree != SOURCE_TREE

    def columns(self) -> dict[str, Any]:
        """Its part of a row of results."""
        names = {"label": self.label, "variant": self.variant, "machine": machine.description()}
        if self.is_peer:
            return {**names, **dict.fromkeys(("compiler", "flags", "level", "source_hash"), "")}
        return {
            **names,
            "compiler": self.toolkit.compiler,
            "flags": self.toolkit.settings["cflags"],
            "level": self.toolkit.level or self.toolkit.open().level,
            "source_hash": self.toolkit.source_hash(self.variant),
        }

    def count(self, workload: Workload, seed: int) -> job.Counts:
        """The operations that it does, from the counting build, on one thread."""
        return workload.run(self.toolkit.stage(self.variant, "count"), seed)[1]

    def time(self, workload: Workload, seed: int, min_seconds: float, folder: Path) -> Any:
        """A pyperf run from one fresh worker. `folder` is for the files that pass."""
        np.savez(folder / "pictures.npz", *(picture.pixels for picture in workload.pictures))
        own = self.toolkit.own.get(self.variant)
        order = {
            "name": self.label,
            "variant": self.variant,
            "is_peer": self.is_peer,
            "own": own and str(own.library("timed")),
            "tree": self.is_another_revision and str(self.toolkit.tree),
            "task": workload.task,
            "pictures": str(folder / "pictures.npz"),
            "warm_up": workload.warm_up(),
            "options": workload.options(seed),
            "running": workload.running,
            "min_seconds": min_seconds,
            "output": str(folder / "benchmark.json"),
        }
        environment = {"QUILTBENCH_BUILD": str(self.toolkit.folder)}
        if self.toolkit.level:
            environment["QUILTBENCH_CPU"] = self.toolkit.level
        process = run_module("harness.measuring.worker", json.dumps(order), environment=environment)
        if process.returncode:
            raise MeasurementError(
                f"{self.label} {cause_of_death(process)}; `python -m harness verify` may say where"
            )
        (run,) = pyperf.Benchmark.load(str(order["output"])).get_runs()
        metadata = {key: value for key, value in run.get_metadata().items() if key not in _PRIVATE}
        return pyperf.Run(run.values, run.warmups or None, metadata, collect_metadata=False)


def true_hash(toolkit: Toolkit, workload: Workload, seed: int) -> str:
    """The hash of the witness's output."""
    pixels, _ = workload.run(toolkit.stage(workload.witness), seed)
    return hashlib.sha256(pixels.tobytes()).hexdigest()
