"""The jobs that the gate times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..family import Family, Job, Purpose, Settings


@dataclass(frozen=True)
class GatedJobs:
    """The user's settings, and what each job adds to them."""

    family: Family
    given: Settings
    variations: Sequence[Settings]

    def by_name(self, purpose: Purpose) -> dict[str, Job]:
        """On the family's defaults for floors or against."""
        defaults = self.family.defaults(purpose)
        jobs: dict[str, Job] = {}
        for settings in ({**self.given, **variation} for variation in self.variations):
            job = self.family.job(defaults, settings)
            jobs.setdefault(self.family.job_name(job, settings), job)
        return jobs

    def unnamed(self) -> Job:
        """The job of a floor that names none."""
        return self.family.job(self.family.defaults(Purpose.FLOORS), self.family.unnamed_floor)
