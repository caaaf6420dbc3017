"""A first tour: verify, a quick sweep, the roofline, and a quilted picture."""

from __future__ import annotations

import argparse
from pathlib import Path

import quilting
from quilting import samples
from quilting.pictures import Picture, write_picture
from quilting.terminal import FINE

from .. import cli
from ..measuring.results import Folders


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="use DIR/results and DIR/plots"
    )


def run(options: argparse.Namespace) -> int:
    """Run the steps in order, and stop at the first that fails."""
    quick = ["--blocks", "3", "--rounds", "3", f"--out={options.out}"]
    for step in (
        ["verify", "--cases", "20"],
        ["sweep", "--param", "block", "--values", "16,32,48", *quick],
        ["roofline", *quick],
    ):
        print(f"\n== python -m harness {' '.join(step)}", flush=True)
        if code := cli.run(step):
            return code
    folders = Folders.under(options.out)
    picture = folders.plots / "quilt.png"
    texture = quilting.synthesize(samples.load("flowers"), (512, 768), min_jump=12)
    write_picture(picture, Picture(texture))
    print(f"\n== Done\nQuilted picture: {picture}")
    print(f"Plots: {folders.plots}/\nMeasurements: {folders.results}/")
    return FINE
