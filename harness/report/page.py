"""Puts the report together from stored runs and their plots."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

import pandas as pd
from PIL import Image

from ..family import Ladder
from ..plotting import steps as steps_plot
from ..plotting import style
from ..storage.roofs import Roofs
from ..workers.scratch import scratch_folder
from . import markup, steps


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


def _grid(figures: str) -> str:
    return f'<div class="grid">{figures}</div>' if figures else ""


def html(
    ladders: Sequence[Ladder],
    frames: Mapping[Path, pd.DataFrame],
    roofs: Mapping[Path, Roofs],
    plots: Path,
    claims: str,
) -> str:
    """The whole page. `frames` and `roofs` are by their run's file, and `claims` is markup."""
    timed = {ladder: runs for ladder in ladders if (runs := steps.runs_of(ladder, frames))}
    samples = [markup.pictures(*each) for ladder in ladders for each in ladder.family.pictures()]
    parts = {
        "Result": "".join(_result(ladder.family.name, runs) for ladder, runs in timed.items()),
        "Ladder": "".join(steps.section(ladder, runs, roofs) for ladder, runs in timed.items()),
        "Figures": _grid(_figures(plots)),
        "Claims": claims,
        "Machine": _machine(frames),
        "Samples": _grid("\n".join(samples)),
    }
    parts = {title: part for title, part in parts.items() if part}
    return Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8")).substitute(
        links=" ".join(f'<a href="#{title.lower()}">{title}</a>' for title in parts),
        sections="\n".join(
            f'<h2 id="{title.lower()}">{title}</h2>\n{part}' for title, part in parts.items()
        ),
    )
