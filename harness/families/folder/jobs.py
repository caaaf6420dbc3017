"""A call of a user's kernel as a job."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...family import Counts, Job, Ladder, Recording, Settings
from . import checking
from .calling import blank_slots
from .definition import Definition
from .pool import Pool, fresh_pool
from .problems import make_problem, warn_of_tolerances


@dataclass(frozen=True, eq=False)
class KernelJob(Job):
    """A call with some parameters, on warm or cold caches, and on fresh inputs or the same."""

    definition: Definition
    settings: Settings
    is_cold: bool
    is_fresh: bool
    threads: int
    declared: int
    #: The bytes that have to be read, and to be written.
    traffic: tuple[int, int]
    size: int

    @classmethod
    def of(
        cls, definition: Definition, settings: Settings, is_cold: bool, is_fresh: bool, threads: int
    ) -> KernelJob:
        """The job for some settings. Its bytes are found by making one problem."""
        problem = make_problem(definition, settings, 0)
        warn_of_tolerances(definition, settings, problem)
        checking.vet(definition, settings, problem)
        blank = blank_slots(definition, problem)
        slots = {name: array.nbytes for name, array in blank.items()}
        read = sum(slots[name] for name, array in problem.inputs.items() if array.ndim)
        written = (wanted.size * blank[name].itemsize for name, wanted in problem.outputs.items())
        traffic = read, sum(written)
        operations = definition.operations(settings)
        return cls(
            definition,
            settings,
            is_cold,
            is_fresh,
            threads,
            operations,
            traffic,
            sum(slots.values()),
        )

    @property
    def operations(self) -> float:
        """Five times the work or the bytes, since an operation that misses every cache takes tens
        of nanoseconds."""
        return 5 * max(self.declared, self.size, 1)

    @property
    def counts(self) -> Counts:
        """The declared operations and the compulsory bytes. The family counts no kinds apart, so
        all stand as adds."""
        return Counts(self.declared, 0, 0, sum(self.traffic))

    @property
    def data_bytes(self) -> int:
        return self.size

    @property
    def is_threaded(self) -> bool:
        return self.threads > 1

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
        if self.is_fresh:
            pool = fresh_pool(self.definition, self.settings, seed, is_rough)
        else:
            pool = Pool.of([make_problem(self.definition, self.settings, seed)])
        return KernelRecording(job=self, seed=seed, pool=pool, is_cold=self.is_cold)


@dataclass(frozen=True, kw_only=True)
class KernelRecording(Recording):
    """A pool of inputs for a job, with the reference's outputs."""

    job: KernelJob
    pool: Pool
