"""Regenerate the papers' figures, and set their claims beside our measurements."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from quilting import InputError
from quilting.system.terminal import FINE

from .. import families
from ..building.stage_tree import select
from ..explaining import observing, simulators
from ..measuring import probes
from ..measuring.bench import Bench, Effort
from ..measuring.experiment import Experiment, Point, measure
from ..papers import causes, claims, claims_file, figures
from ..papers.figures import FIGURES
from ..papers.studies import PICTURES, STUDIES, Study
from ..storage import observations, tables
from ..storage.runs import Folders
from . import options as shared
from . import running

_FULL, _QUICK = running.Pace(0.07), running.Pace(0.04, seeds=1)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument(
        "names",
        nargs="*",
        metavar="FIGURE",
        help=f"a paper or a figure: {', '.join(FIGURES)} (default: all)",
    )
    parser.add_argument(
        "--from", dest="stored", type=Path, metavar="DIR", help="redraw the results in DIR"
    )
    parser.add_argument(
        "--textures",
        type=Path,
        metavar="DIR",
        help=f"a folder with {', '.join(photo for _, photo in PICTURES.values())}",
    )
    for role, (sample, _) in PICTURES.items():
        parser.add_argument(
            f"--{role}", metavar="PATH", help=f"the {role} source (default: {sample})"
        )
    shared.add_build(parser, own_stages=False)
    shared.add_run(parser)


def _picture(options: argparse.Namespace, role: str) -> str:
    sample, photo = PICTURES[role]
    return str(getattr(options, role) or (options.textures / photo if options.textures else sample))


def _observe(study: Study, points: Sequence[Point], path: Path) -> None:
    if missing := simulators.missing_tool():
        print(f"Traffic is as declared. To observe it, {missing}.", file=sys.stderr)
        observations.store(path, [])
        return
    wanted = select(points[0].contenders[0].ladder, study.observed)
    chosen = [
        replace(p, contenders=[c for c in p.contenders if c.variant in wanted]) for p in points
    ]
    observations.store(path, observing.observe(Bench(Effort(budget=1)), chosen))


def _measure(
    options: argparse.Namespace, names: list[str], folders: Folders
) -> tuple[list[str], list[str]]:
    """Time what the figures need. Returns those that this machine can make, and any faults."""
    ladders = {each.family.name: each for each in families.ladders(None, shared.request(options))}
    possible, plans, faults = [], {}, []
    for name in names:
        study = STUDIES[FIGURES[name].study]
        if study.needs_avx512 and ladders[study.family].level != "avx512":
            print(
                f"Skipping {name}: it needs AVX-512, which this processor lacks.", file=sys.stderr
            )
            continue
        possible.append(name)
        if FIGURES[name].study not in plans:
            picture, own_flags = _picture(options, study.picture), options.cflags is not None
            plans[FIGURES[name].study] = study.points(picture, ladders[study.family], own_flags)
    if not possible:
        raise InputError("this machine can make none of these figures; name another")
    how_long = running.rounds(options, _FULL, _QUICK)
    print(
        f"Measuring {len(plans)} of {len(STUDIES)} studies; --resume goes on after a stop.",
        flush=True,
    )
    for name, points in plans.items():
        study, path = STUDIES[name], folders.timings(name)
        experiment = Experiment(study.param, points, **how_long, axis=study.axis)
        faults += measure(experiment, path, options.resume).faults
        if faults:
            return [], faults
        if study.observed:
            _observe(study, points, path)
    if "steiner-red" in plans:
        causes.measure(plans["steiner-red"], how_long["seeds"], folders.results)
    if plans.keys() & {each.study for each in FIGURES.values() if each.kind == "roofline"}:
        probes.measure_roofs(folders.results / figures.ROOFS_FILE, 4 if options.quick else 20)
    return possible, faults


def _stored(names: list[str], folder: Path, all_wanted: bool) -> tuple[list[str], Path]:
    for results in (folder, folder / "results"):
        if found := [name for name in names if figures.is_stored(name, results)]:
            for name in (name for name in names if name not in found and not all_wanted):
                print(f"Skipping {name}: {results} has no timings for it.", file=sys.stderr)
            return found, results
    raise InputError(f"{folder} has no timings for these figures; try --from results/reference")


def run(options: argparse.Namespace) -> int:
    """Measure unless --from is given, then draw, and write the table of claims."""
    names, results = figures.named(options.names) or list(FIGURES), None
    if options.stored:
        names, results = _stored(names, options.stored, all_wanted=not options.names)
    with running.folders(options) as folders:
        if not results:
            results, (names, faults) = folders.results, _measure(options, names, folders)
            if faults:
                return running.exit_code(faults)
        plots = [figures.draw(name, results, folders.plots) for name in names]
        rows, studies = claims.table(results), {FIGURES[name].study for name in names}
        judged = zip(claims.CLAIMS, rows, strict=True)
        if shown := [[row[0], *row[3:5]] for claim, row in judged if claim.study in studies]:
            print(tables.plain(["claim", "measured", "verdict"], shown))
        claims_file.write(rows, results, folders.results / "claims.md")
        running.print_files([folders.results / "claims.md"], plots)
    return FINE
