"""Regenerate the papers' figures, and set their claims beside our measurements."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from quilting import InputError
from quilting.files import write_text
from quilting.terminal import FINE

from .. import tables
from ..measuring import summary
from ..measuring.experiment import measure
from ..measuring.results import Folders, read_timings
from ..measuring.roofs import Roofs
from ..measuring.workload import Quilt, Source
from ..papers import claims, figures, seams
from ..papers.figures import FIGURES
from ..papers.studies import PICTURES, STUDIES, expected_seconds
from . import measuring
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument(
        "names",
        nargs="*",
        metavar="FIGURE",
        help=f"a paper or a figure: {', '.join(FIGURES)} (default: all but the ladders)",
    )
    parser.add_argument("--quick", action="store_true", help="fewer blocks, and three rounds")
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


def _source(options: argparse.Namespace, role: str) -> Source:
    sample, photo = PICTURES[role]
    default = str(options.textures / photo) if options.textures else sample
    return Source.load(getattr(options, role) or default)


def _measure(options: argparse.Namespace, names: list[str], folders: Folders) -> list[str]:
    """Time what the figures need, and return those that this machine can make."""
    toolkit, rounds = shared.toolkit(options), options.rounds or (3 if options.quick else 5)
    experiments, possible = {}, []
    for name in names:
        study = STUDIES[FIGURES[name].study]
        if study.needs_avx512 and toolkit.open().level != "avx512":
            print(
                f"Skipping {name}: it needs AVX-512, which this processor lacks.", file=sys.stderr
            )
            continue
        possible.append(name)
        if FIGURES[name].study not in experiments:
            contenders = measuring.contenders(toolkit, study.variants, study.family)
            experiments[FIGURES[name].study] = study.experiment(
                _source(options, study.picture), contenders, options.quick, rounds
            )
    if not possible:
        raise InputError("this machine can make none of these figures; name another")
    minutes = max(1, round(expected_seconds(experiments) / 60))
    print(
        f"From the start this takes about {minutes} min; --resume goes on after a stop.", flush=True
    )

    for name, experiment in experiments.items():
        measure(experiment, folders.timings(name), options.resume)
    if "steiner-red" in experiments:
        workload = experiments["steiner-red"].points[1].workload
        assert isinstance(workload, Quilt)
        seams.measure(toolkit, workload, rounds, folders.results)
    if any(FIGURES[name].kind == "roofline" for name in possible):
        Roofs.measure(toolkit, folders.results / figures.ROOFS_FILE)
    return possible


def _stored(names: list[str], folder: Path, all_wanted: bool) -> tuple[list[str], Path]:
    for results in (folder, folder / "results"):
        if found := [name for name in names if figures.is_stored(name, results)]:
            for name in (name for name in names if name not in found and not all_wanted):
                print(f"Skipping {name}: {results} has no timings for it.", file=sys.stderr)
            return found, results
    raise InputError(f"{folder} has no timings for these figures; try --from results/reference")


def _write_claims(results: Path, path: Path) -> None:
    rows = claims.table(results)
    print(tables.plain(["claim", "measured", "verdict"], [[row[0], *row[3:]] for row in rows]))
    studies = [
        [name, "; ".join(summary.conditions(read_timings(results / f"{name}.csv")))]
        for name in STUDIES
        if not name.startswith("ladder") and (results / f"{name}.csv").exists()
    ]
    parts = (
        "# Claims\n",
        f"Written by `python -m harness figures`. {claims.METHOD}\n",
        tables.markdown(claims.HEADER, rows),
        tables.markdown(["Study", "Conditions"], studies),
    )
    write_text(path, "\n".join(parts))


def run(options: argparse.Namespace) -> int:
    """Measure unless --from is given, then draw, and write the table of claims."""
    everything = [name for name in FIGURES if options.stored or FIGURES[name].kind != "ladder"]
    names = figures.named(options.names) or everything
    if options.stored:
        names, results = _stored(names, options.stored, all_wanted=not options.names)
        folders = measuring.folders(options)
    else:
        folders = measuring.folders(options)
        names, results = _measure(options, names, folders), folders.results
    plots = [figures.draw(name, results, folders.plots) for name in names]
    _write_claims(results, folders.results / "claims.md")
    measuring.print_files([folders.results / "claims.md"], plots)
    return FINE
