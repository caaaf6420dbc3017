"""Finds the commits of a range at which stages became slower or faster."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from quilting import InputError

from ..building import rebuilds, revisions
from ..building.stage_tree import runnable
from ..family import Ladder, Purpose
from ..gate.gates import RANDOM_CASES, SEED
from ..gate.jobs import GatedJobs
from ..history import commit_range, steps, survey
from ..history.search import Search, first_points
from ..history.timeline import Timeline
from ..measuring.bench import Effort
from ..storage import commits
from ..storage.csv_files import Row
from ..storage.stored_run import StoredRun
from ..verification import runner
from .choice import Choice
from .run import Run
from .run_options import RunOptions

#: Seconds for one commit in one round.
_BUDGET = 0.02


def _timelines(choice: Choice, today: Ladder, words: str, timeout: float | None) -> list[Timeline]:
    names = runnable(today, choice.variants_or(today.family.history_variants))
    if not (names := [name for name in names if not today.stages[name].is_peer]):
        raise InputError("a peer has no history; name a stage with --variants")
    folders = [rebuilds.source_of(today, name).parent for name in names]
    if len({revisions.repository_of(folder) for folder in set(folders)}) > 1:
        raise InputError("these stages are in several git repositories; name those of one")
    logged, family = commit_range.commits_of(words, folders[0]), today.family
    cases = runner.Cases(family, family.case_list(RANDOM_CASES, False, {}).names, SEED, {})
    seconds = math.ceil(timeout) if timeout else None
    return [Timeline(today, name, logged, cases, seconds) for name in names]


def _any_build(timelines: Sequence[Timeline]) -> Ladder:
    """A commit that builds and is right. If there is none, the last one's failure is raised."""
    for timeline in timelines:
        if found := timeline.pick(2):
            return timeline.ladders[found[0]]
    state, cause = timelines[0].failures[max(timelines[0].failures)]
    reason = f"{timelines[0].name} {state}" + (f" ({cause})" if cause else "")
    raise InputError(f"no commit of this range can be timed: at its end {reason}; give another")


def _store_commits(
    path: Path,
    searches: Sequence[Search],
    rounds: survey.Survey,
    found: Sequence[Mapping[int, Row] | None],
) -> None:
    rows = [
        row
        for index, (search, own) in enumerate(zip(searches, found, strict=True))
        for row in steps.commit_rows(search.timeline, rounds.seconds(index).columns, own)
    ]
    commits.COMMITS.write(commits.beside(path), rows)


def history(revision_range: str, margin: int = 3, **options: Any) -> Run:
    """Builds and times the commits of OLD..NEW, and measures each suspected step afresh. A step is
    a change whose whole interval lies beyond `margin` percent."""
    how = RunOptions.taken_from(options)
    choice, least = Choice.of("history", **options), math.log1p(margin / 100)
    today = choice.ladder()
    timelines = _timelines(choice, today, revision_range, how.timeout)
    choice.job(today.family, Purpose.AGAINST)  # refuses bad settings before the long work
    with how.folders() as folders:
        survey.prepare(timelines)
        gated = GatedJobs(today.family, choice.given, [{}])
        (job,) = gated.between_revisions(_any_build(timelines)).values()
        path = folders.timings(f"history{job.suffix}{today.family.suffix}")
        searches = [Search(timeline, least, first_points(timelines)) for timeline in timelines]
        effort = Effort(how.budget or _BUDGET, timeout=how.timeout)
        rounds = survey.Survey(searches, job, effort, path, how.resume)
        while rounds.run_round():
            _store_commits(path, searches, rounds, [None] * len(searches))
        found = [
            {
                gap.after: steps.measured_afresh(search.timeline, gap, job, least)
                for gap in search.suspects(rounds.seconds(index))
            }
            for index, search in enumerate(searches)
        ]
        _any_build(timelines)  # the rounds may have found every commit wrong
        _store_commits(path, searches, rounds, found)
        for index, search in enumerate(searches):
            if warning := search.warning(rounds.seconds(index)):
                print(f"warning: {warning}", file=sys.stderr)
        if shared := sorted({file for timeline in timelines for file in timeline.shared_headers}):
            names = ", ".join(map(os.path.relpath, shared))
            print(f"warning: some commits read today's {names}, which git lacks", file=sys.stderr)
        run = Run(StoredRun.read(path))
        run.files = [path, commits.beside(path)]
        run.write_plots(folders.plots)
    return run
