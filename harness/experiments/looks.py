"""Measures how good the quilts of each preset look."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from quilting import samples
from quilting.pictures import read_picture

from ..families.builtin.quilting import looks
from ..storage import tables


def presets_side_by_side(given: Sequence[Path], seeds: int) -> tuple[list[str], bool]:
    """Two Markdown tables on some pictures, or on the bundled samples, and whether `natural`
    meets every target."""
    paths = given or map(samples.path, samples.names())
    pictures = {str(path) if given else path.stem: read_picture(path).as_rgb() for path in paths}
    classic, natural = (looks.measured(pictures, seeds, preset=p) for p in ("classic", "natural"))
    rows = [
        [
            name,
            *(f"{classic[name][m]:.2f} / {row[m]:.2f}" if m in row else "" for m in looks.MEASURES),
        ]
        for name, row in natural.items()
    ]
    by_sample = tables.markdown(["classic / natural", *looks.MEASURES], rows)
    before, after = looks.summary(classic), looks.summary(natural)
    met = {name: after[name] <= measure.target for name, measure in looks.MEASURES.items()}
    rows = [
        [
            name,
            "worst" if measure.summary is max else "median",
            *(f"{figure:.3f}" for figure in (before[name], after[name])),
            str(measure.target) if met[name] else f"{measure.target}, missed",
        ]
        for name, measure in looks.MEASURES.items()
    ]
    by_measure = tables.markdown(["Measure", "Sample", "classic", "natural", "Target"], rows)
    return [by_sample, by_measure], all(met.values())
