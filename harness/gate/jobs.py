"""The jobs that the gate times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..family import Family, Job, Ladder, Purpose, Settings


@dataclass(frozen=True)
class GatedJobs:
    """The user's settings, and what each job adds to them."""

    family: Family
    given: Settings
    #: None for those that the family chooses.
    variations: Sequence[Settings] | None = None

    @property
    def are_usual(self) -> bool:
        """True if the user has said nothing of the jobs."""
        return self.variations is None and not self.given

    def by_name(self, purpose: Purpose) -> dict[str, Job]:
        """The jobs by their names, on the family's defaults for that purpose."""
        defaults = self.family.defaults(purpose)
        jobs: dict[str, Job] = {}
        variations = self.variations or self.family.gated_settings(self.given)
        for settings in ({**self.given, **variation} for variation in variations):
            job = self.family.job(defaults, settings)
            jobs.setdefault(self.family.job_name(job, settings), job)
        return jobs

    def unnamed(self) -> Job:
        """The job of a floor that names none."""
        return self.family.job(self.family.defaults(Purpose.FLOORS), self.family.unnamed_floor)

    def between_revisions(self, ladder: Ladder) -> dict[str, Job]:
        """The jobs that compare a ladder with another revision. Whole jobs have to be short, to be
        finely interleaved."""
        return self.by_name(Purpose.AGAINST if ladder.runs_pieces else Purpose.FLOORS)
