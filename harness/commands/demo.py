"""A first tour: verify, a short sweep, the roofline, and a quilted picture."""

from __future__ import annotations

import argparse
from pathlib import Path

from quilting.system.terminal import FINE, run_subcommand

from .. import families
from ..workers import program_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="use DIR/results and DIR/plots"
    )


def run(options: argparse.Namespace) -> int:
    """Run the steps in order, and stop at the first that fails."""
    from quilting.pictures import Picture, write_picture

    from ..storage.runs import Folders

    # `verify` would first compile the fastest stages' emulation. A timed answer is always checked.
    timing = ["--variants", "short,fastest", f"--out={options.out}"]
    for step in (
        ["verify", "--variants", "short", "--cases", "20"],
        ["sweep", "--param", "block", "--values", "16,32,48", "--seeds", "3", *timing],
        ["roofline", "--crop", "128", "--seeds", "2", *timing],
    ):
        print(f"\n== {program_name()} {' '.join(step)}", flush=True)
        if code := run_subcommand(program_name(), "", str(__package__), step[:1], step):
            return code
    folders = Folders.under(options.out)
    picture = folders.plots / "quilt.png"
    _, (_, texture) = families.built_in()[0].pictures()[0]
    write_picture(picture, Picture(texture))
    print(f"\n== Done\nQuilted picture: {picture}")
    print(f"Plots: {folders.plots}/\nMeasurements: {folders.results}/")
    return FINE
