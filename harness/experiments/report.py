"""Gathers the stored runs and the papers' claims for the report."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from quilting import InputError
from quilting.system.files import make_folder, write_text

from ..papers import claims, verdicts
from ..papers.figures import ROOFS_FILE
from ..papers.studies import STUDIES
from ..report import markup, page
from ..storage.roofs import Roofs
from ..storage.runs import Folders, read_timings, roofs_path, runs_in
from .choice import Choice


def _roofs(results: Path, runs: Iterable[Path]) -> dict[Path, Roofs]:
    """The roofs that were measured with each run, where there are any."""
    files = {
        path: results / ROOFS_FILE if path.stem in STUDIES else roofs_path(path) for path in runs
    }
    return {path: Roofs.read(file) for path, file in files.items() if file.exists()}


def _claims(results: Path) -> str:
    rows = claims.table(results)
    if all(verdicts.NOT_RUN in row for row in rows):
        return ""
    return markup.table(verdicts.HEADER, rows) + markup.tag("p", verdicts.METHOD, "note")


def write_report(out: Path, reference: bool, output: Path | None, **options: Any) -> Path:
    """Writes the page of the runs under `out`, and returns its path. Nothing is timed."""
    folders = Folders.under(out, reference)
    frames = {path: read_timings(path) for path in runs_in(folders.results).values()}
    if not frames:
        raise InputError(
            f"{folders.results} has no timings; run sweep or figures, or pass --reference"
        )
    ladders, roofs = Choice.of("report", **options).ladders(), _roofs(folders.results, frames)
    text = page.html(ladders, frames, roofs, folders.plots, _claims(folders.results))
    path = output or Folders.under(out).results / "report.html"
    make_folder(path.parent)
    write_text(path, text)
    return path
