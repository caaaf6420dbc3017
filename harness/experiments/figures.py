"""Measures the papers' studies, draws their figures, and judges their claims."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from quilting import InputError

from .. import families
from ..building.stage_tree import select
from ..explaining import observing
from ..family import Request
from ..measuring import probes
from ..measuring.bench import Bench, Effort
from ..measuring.experiment import Experiment, Point, measure
from ..papers import catalogue, causes, claims, claims_file, figures
from ..papers.catalogue import FIGURES, PICTURES
from ..papers.studies import STUDIES, Study
from ..storage import observations
from ..storage.runs import Folders
from .run import NothingTimedError
from .run_options import Pace, RunOptions

_FULL, _QUICK = Pace(0.07), Pace(0.04, seeds=1)


class Figures(NamedTuple):
    """Each claim of the studies with its figure and verdict, the file of all, and the plots."""

    claims: list[list[str]]
    claims_file: Path
    plots: list[Path]


def _observe(study: Study, points: Sequence[Point], path: Path) -> None:
    wanted = select(points[0].contenders[0].ladder, study.observed)
    chosen = [
        replace(p, contenders=[c for c in p.contenders if c.variant in wanted]) for p in points
    ]
    observations.store(path, observing.traffic(Bench(Effort(budget=1)), chosen))


def _planned(
    names: Sequence[str], request: Request, pictures: Mapping[str, str]
) -> tuple[list[str], dict[str, list[Point]]]:
    """The figures that this machine can make, and the points of their studies."""
    ladders = {each.family.name: each for each in families.ladders(None, request)}
    possible, plans, has_own_flags = [], {}, request.cflags is not None
    for name in names:
        study = STUDIES[FIGURES[name].study]
        ladder = ladders[study.family]
        if study.needs_avx512 and ladder.level != "avx512":
            print(
                f"Skipping {name}: it needs AVX-512, which this processor lacks.", file=sys.stderr
            )
            continue
        possible.append(name)
        if FIGURES[name].study not in plans:
            plans[FIGURES[name].study] = study.points(
                pictures[study.picture], ladder, has_own_flags
            )
    if not possible:
        raise InputError("this machine can make none of these figures; name another")
    return possible, plans


def _measure(plans: Mapping[str, list[Point]], how: RunOptions, folders: Folders) -> None:
    length = how.length(_FULL, _QUICK)
    print(
        f"Measuring {len(plans)} of {len(STUDIES)} studies; --resume goes on after a stop.",
        flush=True,
    )
    for name, points in plans.items():
        study, path = STUDIES[name], folders.timings(name)
        experiment = Experiment(study.param, points, **length, axis=study.axis)
        if faults := measure(experiment, path, how.resume).faults:
            raise NothingTimedError(faults)
        if study.observed:
            _observe(study, points, path)
    if "steiner-red" in plans:
        causes.measure(plans["steiner-red"], length["seeds"], folders.results)
    if plans.keys() & {each.study for each in FIGURES.values() if each.kind == "roofline"}:
        probes.measure_roofs(folders.results / figures.ROOFS_FILE, 4 if how.quick else 20)


def _stored(names: list[str], folder: Path, all_wanted: bool) -> tuple[list[str], Path]:
    for results in (folder, folder / "results"):
        if found := [name for name in names if figures.is_stored(name, results)]:
            for name in (name for name in names if name not in found and not all_wanted):
                print(f"Skipping {name}: {results} has no timings for it.", file=sys.stderr)
            return found, results
    raise InputError(f"{folder} has no timings for these figures; try --from results/reference")


def regenerate(
    names: Sequence[str] = (),
    stored: Path | None = None,
    textures: Path | None = None,
    cc: str | None = None,
    cflags: str | None = None,
    **options: Any,
) -> Figures:
    """Measures, unless the results in a `stored` folder are to be used, and then draws. `options`
    has those of a run, and a picture for any role in PICTURES."""
    how = RunOptions.taken_from(options)
    pictures = {
        role: str(options.get(role) or (textures / photo if textures else sample))
        for role, (sample, photo) in PICTURES.items()
    }
    wanted, results = catalogue.named(names) or list(FIGURES), None
    if stored:
        wanted, results = _stored(wanted, stored, all_wanted=not names)
    with how.folders() as folders:
        if not results:
            wanted, plans = _planned(wanted, Request(cc, cflags), pictures)
            _measure(plans, how, folders)
            results = folders.results
        plots = [figures.draw(name, results, folders.plots) for name in wanted]
        rows, studies = claims.table(results), {FIGURES[name].study for name in wanted}
        claims_file.write(rows, results, path := folders.results / "claims.md")
    judged = zip(claims.CLAIMS, rows, strict=True)
    return Figures([[row[0], *row[3:5]] for c, row in judged if c.study in studies], path, plots)
