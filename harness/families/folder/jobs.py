"""A call of a user's kernel as a job."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ...family import Counting, Job, Ladder, Recording, Settings
from . import checking, work
from .calling import blank_slots
from .definition import Definition
from .pool import Pool, fresh_problems
from .problems import make_problem, warn_of_tolerances

_MOST_GUESSED = 6e10


@dataclass(frozen=True, eq=False)
class KernelJob(Job):
    """A call with some parameters, on warm or cold caches, and on fresh inputs or the same."""

    definition: Definition
    settings: Settings
    is_cold: bool
    is_fresh: bool
    threads: int
    #: The operations and the bytes of the first seed's problem.
    declared: int
    size: int

    @classmethod
    def of(
        cls, definition: Definition, settings: Settings, is_cold: bool, is_fresh: bool, threads: int
    ) -> KernelJob:
        """The job for some settings. Its bytes are found by making one problem."""
        problem = make_problem(definition, settings, 0)
        warn_of_tolerances(definition, settings, problem)
        checking.vet(definition, settings, problem)
        size = sum(array.nbytes for array in blank_slots(definition, problem).values())
        operations = work.operations(definition, settings, problem.inputs)
        return cls(definition, settings, is_cold, is_fresh, threads, operations, size)

    @property
    def operations(self) -> float:
        """Five times the work or the bytes, since an operation that misses every cache takes tens
        of nanoseconds. Work that is not declared may grow as a matrix product's does."""
        if self.counting is Counting.OBSERVED:
            return float(min(max(self.declared, self.size**1.5), _MOST_GUESSED))
        return 5 * max(self.declared, self.size, 1)

    @property
    def counting(self) -> Counting:
        return Counting.DECLARED if self.definition.declares_operations else Counting.OBSERVED

    @property
    def data_bytes(self) -> int:
        return self.size

    @property
    def cores(self) -> int:
        return self.threads

    @property
    def suffix(self) -> str:
        return "-cold" if self.is_cold else ""

    @property
    def _inputs(self) -> str:
        return "fresh" if self.is_fresh else "same"

    def facts(self) -> list[str]:
        sizes = [f"{name} {value}" for name, value in self.settings.items()]
        return [
            *sizes,
            f"{'cold' if self.is_cold else 'warm'} caches",
            f"{self._inputs} inputs",
            f"{self.threads} threads" if self.is_threaded else "one thread",
        ]

    def columns(self) -> dict[str, Any]:
        settings = {f"set_{name.lower()}": value for name, value in self.settings.items()}
        return {**settings, "inputs": self._inputs, "threads": self.threads}

    def record(self, ladder: Ladder, seed: int) -> Recording:
        return self._recording(seed, is_rough=False)

    def record_roughly(self, ladder: Ladder, seed: int) -> Recording:
        return self._recording(seed, is_rough=True)

    def _recording(self, seed: int, is_rough: bool) -> Recording:
        definition, settings = self.definition, self.settings
        if self.is_fresh:
            problems = fresh_problems(definition, settings, seed, is_rough)
        else:
            problems = [make_problem(definition, settings, seed)]
        recording = KernelRecording(
            job=self, seed=seed, pool=Pool.of(problems), is_cold=self.is_cold
        )
        if self.counting is Counting.OBSERVED:
            return recording
        return replace(
            recording,
            counts=work.counts(definition, settings, problems[:1]),
            mean_counts=work.counts(definition, settings, problems),
        )


@dataclass(frozen=True, kw_only=True)
class KernelRecording(Recording):
    """A pool of inputs for a job, with the reference's outputs."""

    job: KernelJob
    pool: Pool
    #: How many of its problems a driver observes, one after another.
    observed_calls: int = 1
