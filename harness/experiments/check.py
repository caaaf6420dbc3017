"""The regression gate: exact output, exact operation counts, and speedups above their floors."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from quilting import InputError
from quilting.system.files import check_writable, make_folder
from quilting.system.terminal import FINE

from .. import families
from ..building import toolchain
from ..building.flag_sets import INSTRUCTION_SETS
from ..building.rebuilds import described
from ..building.stage_tree import runnable
from ..family import Family, Job, Ladder, Purpose
from ..gate import builds, findings
from ..gate import floors as floors_file
from ..gate.against import Against
from ..gate.findings import PASS, SKIP, Finding
from ..gate.gates import Gates
from ..gate.jobs import GatedJobs
from ..statistics.intervals import Estimate
from . import arguments
from .arguments import PathLike, Words
from .check_result import Check, summary_paths
from .choice import Choice

#: Percent: how far new floors lie below the measurement, and how much slower a stage may get.
_BELOW_MEASURED, _SLOWER_THAN_BEFORE = 50, 10


class _Gate:
    """One call of the gate, from its widest build on."""

    def __init__(
        self,
        choice: Choice,
        floors: Path | None,
        instruction_set: str | None,
        update: bool,
        against: str | None,
    ) -> None:
        self._choice, self._updates, self._against = choice, update, against
        # Our families share their floors and their compiler, so the first can stand for them.
        family = families.named(choice.family) if choice.family else families.built_in()[0]
        self._read_from, self.write_to = (floors, floors) if floors else family.floors_paths()
        self._cc = choice.request.cc or family.usual_cc()
        self._compiler = toolchain.compiler_name(self._cc).split()[0]
        here, needs_floors = builds.instruction_sets(instruction_set), not (update or against)
        stored = builds.with_floors(here, self._read_from, self._compiler, needs_floors)
        self._levels = here[:1] if update else stored
        self.widest = self._ladder(family, self._levels[0])

    def _ladder(self, family: Family, level: str) -> Ladder:
        request = self._choice.request
        cflags = floors_file.FLAGS[level] if request.cflags is None else request.cflags
        request = replace(request, cc=self._cc, cflags=cflags, level=level)
        if self._choice.family and not request.own_files:
            return family.build(request)
        return self._choice.ladder(request)

    def _variants(self) -> list[str]:
        names = runnable(self.widest, self._choice.variants_or(["all"]))
        return [name for name in names if not self.widest.stages[name].is_peer]

    def update_floors(self, gated: GatedJobs, margin: int) -> Check:
        """Measures every stage and rewrites its floors, unless one fails."""
        ladder, level = self.widest, self._levels[0]
        gates = Gates(ladder, self._variants(), gated.by_name(Purpose.FLOORS))
        found = gates.output()
        if findings.exit_code(found) == FINE:
            rows, found = gates.new_floors(margin)
        if found:
            return Check(found, ladder.family.suffix, [("build", described(ladder))])
        build = {"instruction_set": level, "compiler": self._compiler}
        changed = {(level, self._compiler, *pair): row | build for pair, row in rows.items()}
        unnamed = [(level, self._compiler, name, "") for name, _ in rows if gated.are_usual]
        floors_file.update(self.write_to, self._read_from, changed, unnamed)
        found = [
            Finding("speed", name, PASS, "a new floor", job, Estimate(r["measured"]), r["floor"])
            for (name, job), r in rows.items()
        ]
        wrote = f"Wrote floors for {self._compiler} on {level}, {margin} % below those"
        return Check(found, ladder.family.suffix, update=f"{wrote}, to {self.write_to}")

    def _hold_build(
        self,
        ladder: Ladder,
        level: str,
        names: Sequence[str],
        gated: GatedJobs,
        margin: int,
        seconds: int,
    ) -> tuple[list[Finding], Mapping[str, Job]]:
        """Runs the gates on one build. Returns the findings, and the jobs of the gate of speed."""
        own = floors_file.of_build(self._read_from, level, self._compiler)
        jobs = due = gated.by_name(Purpose.FLOORS)
        if gated.are_usual and any(job == "" for _, job in own):
            jobs = {"": gated.unnamed()} | due
        gates = Gates(ladder, names, jobs)
        found = gates.output()
        found += [
            Finding(
                "floors", name, SKIP, f"{self._read_from.name} has a job that is not gated", job
            )
            for name, job in own
            if gated.are_usual and name in names and job not in jobs
        ]
        found += gates.counts(own)
        if not self._against:
            return found + gates.speed_over_floors(own, seconds, due), jobs
        sides = ladder.at_revision(self._against, gates.variants)
        against = Against(sides, gates.variants, self._against, gated.between_revisions(sides.new))
        return found + against.instructions() + against.speed(
            1 + margin / 100, seconds
        ), against.jobs

    def hold(self, gated: GatedJobs, margin: int, seconds: int) -> Check:
        """Holds every stage to its floors, or to its older self."""
        known = {*self.widest.stages, *families.siblings(self.widest)}
        shares, found = builds.shared_out(
            self._variants(), self._levels, self._read_from, self._compiler, known
        )
        conditions, jobs = [], dict[str, Job]()
        for level, names in shares.items():
            is_built = level == self._levels[0]
            ladder = self.widest if is_built else self._ladder(self.widest.family, level)
            more, its_jobs = self._hold_build(ladder, level, names, gated, margin, seconds)
            found, jobs = found + more, {**jobs, **its_jobs}
            whose = f", for {', '.join(names)}" if len(shares) > 1 else ""
            conditions.append(("build", described(ladder) + whose))
        timed = {f.job for f in found if f.gate == "speed" and f.status != SKIP}
        if not timed and findings.exit_code(found) == FINE:
            for skipped in (f for f in found if f.status == SKIP):
                print(f"Skipping {skipped.name}: {skipped.detail}.", file=sys.stderr)
            lacks = f"is in {self._against}" if self._against else "has a floor over the baseline"
            raise InputError(
                f"nothing was measured: no chosen stage {lacks}; choose others, or --update"
            )
        conditions += [("job", ", ".join(job.facts())) for n, job in jobs.items() if n in timed]
        return Check(found, self.widest.family.suffix, conditions)


def _gated_jobs(choice: Choice, family: Family, param: str | None, values: Any) -> GatedJobs:
    if not param:
        if values is not None:
            raise InputError("--values needs to know what varies; give --param")
        return GatedJobs(family, choice.given)
    if param == "compiler":
        raise InputError("check gates one build; choose it with --cc and --cflags")
    parameter, values = choice.varied(family, param, values)
    return GatedJobs(family, choice.given, [{parameter.setting: value} for value in values])


def _remove_summaries(folder: Path | None, suffixes: Sequence[str]) -> None:
    """CI must not take an earlier run's summary for this one's."""
    for path in (path for suffix in suffixes if folder for path in summary_paths(folder, suffix)):
        if path.is_file():
            path.unlink()


def check(
    family: PathLike | None = None,
    *,
    variants: Words | None = None,
    against: str | None = None,
    update: bool = False,
    margin: int | None = None,
    floors: PathLike | None = None,
    instruction_set: str | None = None,
    seconds: int = 160,
    param: str | None = None,
    values: Words | None = None,
    out: PathLike | None = None,
    **options: Any,
) -> Check:
    """Runs the regression gate: exact output, exact operation counts, and speed.

    Args:
        family: The name of one of ours, or your own folder. By default the stages imply it.
        variants: Stages, or groups of them. By default all.
        against: A git revision to hold each stage to, in place of its floors.
        update: Measure, and rewrite the floors.
        margin: Percent: how much slower a stage may get than at that revision (10), or how far new
            floors lie below the measurement (50).
        floors: The file of floors, in place of the family's.
        instruction_set: "portable", "avx2" or "avx512". By default the widest that has floors.
        seconds: How long to go on timing where there is doubt.
        param: A parameter whose values are each gated alone.
        values: The parameter's values, in place of the family's own.
        out: The folder for results/check.md and check.xml. Without it they are not written.
        options: Those of the build and of the family's job, as for `sweep`.
    """
    choice = Choice.of("check", family, variants, **options)
    folder, file = arguments.path("out", out), arguments.path("floors", floors)
    margin, seconds = (
        arguments.whole("margin", margin, 0),
        arguments.whole("seconds", seconds or 0, 1),
    )
    against, param = arguments.text("against", against), arguments.text("param", param)
    instruction_set = arguments.text("instruction_set", instruction_set, INSTRUCTION_SETS)
    if arguments.switch("update", update) and against:
        raise InputError("--update rewrites the floors, and --against uses none; give one of them")
    try:
        gate = _Gate(choice, file, instruction_set, update, against)
    except BaseException:
        _remove_summaries(folder, families.suffixes(choice.family))
        raise
    _remove_summaries(folder, [gate.widest.family.suffix])
    if margin is not None and (margin > 99 or not (update or against)):
        raise InputError(
            "--margin is a percentage for --update or --against; give 0 to 99 with one"
        )
    for target in filter(
        None, [folder and summary_paths(folder, "")[0], gate.write_to if update else None]
    ):
        make_folder(target.parent)
        check_writable(target)
    gated = _gated_jobs(choice, gate.widest.family, param, values)
    if update:
        found = gate.update_floors(gated, _BELOW_MEASURED if margin is None else margin)
    else:
        found = gate.hold(gated, _SLOWER_THAN_BEFORE if margin is None else margin, seconds)
    if folder and not found.update:
        found.save(folder)
    return found
