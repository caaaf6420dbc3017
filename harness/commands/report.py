"""Write one self-contained HTML page: machine, ladder, claims, plots and sample pictures."""

from __future__ import annotations

import argparse
import base64
import io
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd
from PIL import Image

import quilting
from quilting import InputError, samples
from quilting.files import write_text
from quilting.native import FAMILIES
from quilting.terminal import FINE

from .. import builds, ladder, tables
from ..measuring import summary
from ..measuring.results import Folders, read_timings
from ..papers import claims
from . import options as shared

_TEMPLATE = Path(__file__).parent.parent / "report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_output(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: DIR/results/report.html"
    )


def _table(header: Sequence[str], rows: tables.Rows) -> str:
    def cell(text: str) -> str:
        kinds = ["short"] * (len(text) < 32) + [text.replace(" ", "-")] * text.endswith(
            "reproduced"
        )
        return f'<td class="{escape(" ".join(kinds))}">{escape(text)}</td>'

    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "\n".join(f"<tr>{''.join(cell(str(text)) for text in row)}</tr>" for row in rows)
    return f'<div class="scroll"><table><tr>{head}</tr>\n{body}</table></div>'


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _image(png: bytes, description: str) -> str:
    address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<img alt="{escape(description)}" src="{address}">'


def _machine(frames: dict[str, pd.DataFrame]) -> str:
    every = pd.concat([frame.assign(run=name) for name, frame in frames.items()])
    keys = ["machine", "compiler", "flags", "source_hash", "clock_source"]
    rows = [
        [
            *key[:4],
            f"{rows['clock_hz'].median() / 1e9:.2f} GHz by {key[4]}",
            ", ".join(rows["run"].unique()),
        ]
        for key, rows in every[every["compiler"] != ""].groupby(keys, sort=False)
    ]
    return _table(["Machine", "Compiler", "Flags", "C sources", "Clock", "Runs"], rows)


def _ladder(frames: dict[str, pd.DataFrame], family: str) -> str:
    """With the gains of the run that has the most of its variants, at its last point."""
    stages = [stage for stage in ladder.stages(builds.get()) if stage.family == family]
    names = {stage.name for stage in stages}
    frame = max(frames.values(), key=lambda frame: len(names & set(frame["variant"])))
    if names.isdisjoint(frame["variant"]):
        return ""
    frame = frame[frame["value"] == frame["value"].iloc[-1]]
    seconds = frame.pivot(index="seed", columns="label", values="seconds")

    def gain(name: str, over: str | None) -> str:
        is_measured = name in seconds and over in seconds
        return summary.estimate(seconds[over] / seconds[name]).text("x") if is_measured else ""

    first = frame["label"].iloc[0]
    rows = [
        [s.name, s.parent or "", s.citation, s.summary, gain(s.name, s.parent), gain(s.name, first)]
        for s in stages
    ]
    header = ["Variant", "Parent", "From", "Change", "Over its parent", f"Over {first}"]
    return _table(header, rows) + _note(". ".join(summary.conditions(frame)))


def _plots(folder: Path) -> str:
    def natural_order(path: Path) -> list[str]:
        return [part.zfill(4) if part.isdigit() else part for part in re.split(r"(\d+)", path.stem)]

    return "\n".join(
        f"<figure>{_image(svg.with_suffix('.png').read_bytes(), svg.stem)}"
        f"<figcaption>{escape(svg.stem)}</figcaption></figure>"
        for svg in sorted(folder.glob("*.svg"), key=natural_order)
        if svg.with_suffix(".png").exists()
    )


def _sample(name: str) -> str:
    def png(pixels: Any) -> bytes:
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, "PNG")
        return file.getvalue()

    source = samples.load(name)[:192, :192]
    quilt = quilting.synthesize(source, (256, 336))
    return (
        f'<figure><div class="pair">{_image(png(source), name)}'
        f"{_image(png(quilt), 'its quilt')}</div>"
        f"<figcaption>{name}, and a quilt of it with the default options</figcaption></figure>"
    )


def run(options: argparse.Namespace) -> int:
    """Gather what earlier commands stored. Nothing is timed."""
    folders = Folders.under(options.out, options.reference)
    runs = [raw.name.removesuffix(".pyperf.json") for raw in folders.results.glob("*.pyperf.json")]
    frames = {name: read_timings(folders.timings(name)) for name in sorted(runs)}
    if not frames:
        raise InputError(
            f"{folders.results} has no timings; run sweep or figures, or pass --reference"
        )
    page = Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(
        machine=_machine(frames),
        ladder="".join(_ladder(frames, family) for family in FAMILIES),
        claims=_table(claims.HEADER, claims.table(folders.results)) + _note(claims.METHOD),
        plots=_plots(folders.plots),
        samples="\n".join(map(_sample, ("berries", "flowers", "brick", "gravel"))),
    )
    path = options.output or Folders.under(options.out).results / "report.html"
    write_text(path, page)
    print(f"Report: {path}")
    return FINE
