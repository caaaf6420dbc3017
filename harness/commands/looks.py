"""Measure how good quilts look, for the presets side by side."""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting import samples
from quilting.pictures import read_picture
from quilting.system.terminal import FAILED, FINE, at_least

from ..families.builtin.quilting import looks
from ..storage import tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument(
        "pictures",
        type=Path,
        nargs="*",
        metavar="PICTURE",
        help="samples to measure beside the generated walls (default: the bundled ones)",
    )
    parser.add_argument("--seeds", type=at_least(1), default=3, metavar="N", help="default: 3")


def run(options: argparse.Namespace) -> int:
    """Exit with 1 if `natural` misses a target."""
    paths = options.pictures or map(samples.path, samples.names())
    pictures = {
        str(path) if options.pictures else path.stem: read_picture(path).as_rgb() for path in paths
    }
    classic, natural = (
        looks.measured(pictures, options.seeds, preset=p) for p in ("classic", "natural")
    )
    rows = [
        [
            name,
            *(f"{classic[name][m]:.2f} / {row[m]:.2f}" if m in row else "" for m in looks.MEASURES),
        ]
        for name, row in natural.items()
    ]
    print(tables.markdown(["classic / natural", *looks.MEASURES], rows), end="\n\n")
    before, after = looks.summary(classic), looks.summary(natural)
    met = {name: after[name] <= measure.target for name, measure in looks.MEASURES.items()}
    rows = [
        [
            name,
            "worst" if measure.summary is max else "median",
            *(f"{figure:.3f}" for figure in (before[name], after[name])),
            f"{measure.target}" + (", missed" if not met[name] else ""),
        ]
        for name, measure in looks.MEASURES.items()
    ]
    print(tables.markdown(["Measure", "Sample", "classic", "natural", "Target"], rows))
    return FINE if all(met.values()) else FAILED
