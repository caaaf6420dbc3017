"""Write one self-contained HTML page: the result, the ladder, the figures and the claims."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from string import Template

import pandas as pd
from PIL import Image

from quilting import InputError
from quilting.system.files import make_folder, write_text
from quilting.system.terminal import FINE

from .. import report
from ..papers import claims, verdicts
from ..papers.figures import ROOFS_FILE
from ..papers.studies import STUDIES
from ..plotting import steps as steps_plot
from ..plotting import style
from ..report import markup, steps
from ..storage.roofs import Roofs
from ..storage.runs import Folders, read_timings, roofs_path, runs_in
from ..workers.scratch import scratch_folder
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_family(parser)
    shared.add_build(parser)
    shared.add_output(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: DIR/results/report.html"
    )


def _machine(frames: Mapping[Path, pd.DataFrame]) -> str:
    every = pd.concat([frame.assign(run=path.stem) for path, frame in frames.items()])
    keys = ["machine", "compiler", "flags", "clock_source"]
    rows = [
        [
            *key[:3],
            ", ".join(rows["source_hash"].unique()),
            f"{rows['clock_hz'].median() / 1e9:.2f} GHz by {key[3]}",
            ", ".join(rows["run"].unique()),
        ]
        for key, rows in every[every["compiler"] != ""].groupby(keys, sort=False)
    ]
    return markup.table(["Machine", "Compiler", "Flags", "C sources", "Clock", "Runs"], rows)


def _result(family: str, runs: steps.Runs) -> str:
    """The main run in a sentence, and as a plot."""
    run = next(iter(runs.values()))
    figure = steps_plot.draw(run, f"The ladder of {family}")
    plot = style.save(figure, scratch_folder() / "ladder", ["png"])
    sentence = steps.result(family, run)
    image = markup.image(plot.read_bytes(), sentence)
    return f'{markup.tag("p", sentence, "result")}<figure class="ladder">{image}</figure>'


def _roofs(results: Path, runs: Iterable[Path]) -> dict[Path, Roofs]:
    """Those that were measured with each run."""
    files = {
        path: results / ROOFS_FILE if path.stem in STUDIES else roofs_path(path) for path in runs
    }
    return {path: Roofs.read(file) for path, file in files.items() if file.exists()}


def _figures(folder: Path) -> str:
    def natural_order(path: Path) -> list[str]:
        return [part.zfill(4) if part.isdigit() else part for part in re.split(r"(\d+)", path.stem)]

    figures = []
    for png in (svg.with_suffix(".png") for svg in sorted(folder.glob("*.svg"), key=natural_order)):
        if png.exists():
            with Image.open(png) as picture:
                kind = "wide" if picture.width > 1400 else ""
            image, caption = (
                markup.image(png.read_bytes(), png.stem),
                markup.tag("figcaption", png.stem),
            )
            figures.append(f'<figure class="{kind}">{image}{caption}</figure>')
    return "\n".join(figures)


def _claims(results: Path) -> str:
    rows = claims.table(results)
    has_some = any(verdicts.NOT_RUN not in row for row in rows)
    return (
        markup.table(verdicts.HEADER, rows) + markup.tag("p", verdicts.METHOD, "note")
        if has_some
        else ""
    )


def run(options: argparse.Namespace) -> int:
    """Gather what earlier commands stored. Nothing is timed."""
    folders = Folders.under(options.out, options.reference)
    frames = {path: read_timings(path) for path in runs_in(folders.results).values()}
    if not frames:
        raise InputError(
            f"{folders.results} has no timings; run sweep or figures, or pass --reference"
        )
    ladders = shared.ladders(options, shared.request(options))
    roofs = _roofs(folders.results, frames)
    timed = {ladder: runs for ladder in ladders if (runs := steps.runs_of(ladder, frames))}
    samples = [markup.pictures(*each) for ladder in ladders for each in ladder.family.pictures()]
    grids = [
        f'<div class="grid">{part}</div>' if part else ""
        for part in (_figures(folders.plots), "\n".join(samples))
    ]
    parts = {
        "Result": "".join(_result(ladder.family.name, runs) for ladder, runs in timed.items()),
        "Ladder": "".join(steps.section(ladder, runs, roofs) for ladder, runs in timed.items()),
        "Figures": grids[0],
        "Claims": _claims(folders.results),
        "Machine": _machine(frames),
        "Samples": grids[1],
    }
    parts = {title: part for title, part in parts.items() if part}
    template = Path(report.__file__).with_name("page.html").read_text(encoding="utf-8")
    page = Template(template).substitute(
        links=" ".join(f'<a href="#{title.lower()}">{title}</a>' for title in parts),
        sections="\n".join(
            f'<h2 id="{title.lower()}">{title}</h2>\n{part}' for title, part in parts.items()
        ),
    )
    path = options.output or Folders.under(options.out).results / "report.html"
    make_folder(path.parent)
    write_text(path, page)
    print(f"Report: {path}")
    return FINE
