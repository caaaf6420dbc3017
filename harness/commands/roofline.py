"""Measure this machine's roofs, and place each variant by its counted operations and bytes."""

from __future__ import annotations

import argparse
from typing import Any

from quilting.native import PIXEL, QUILTING
from quilting.terminal import FAILED, FINE

from .. import tables
from ..measuring import summary
from ..measuring.experiment import Experiment, Point, measure
from ..measuring.roofs import Roofs
from ..plotting import roofline
from . import measuring
from . import options as shared

_DEFAULTS: dict[str, dict[str, Any]] = {
    QUILTING: {"image": "flowers", "block": 64, "overlap": 16, "blocks": 4},
    PIXEL: {"image": "flowers", "crop": 40},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser, ["main"])
    shared.add_family(parser)
    shared.add_workload(parser)
    shared.add_pixel_output(parser)
    shared.add_build(parser)
    shared.add_run(parser)


def run(options: argparse.Namespace) -> int:
    """Print the roofs and the points, and draw them. A point above its roof is a failure."""
    toolkit = shared.toolkit(options)
    family = shared.family(options, toolkit)
    sizes = measuring.chosen(options, family, **_DEFAULTS[family])
    workload = measuring.workload(options, family, sizes)
    contenders = measuring.contenders(toolkit, options.variants, family)
    point = Point(str(workload.source.size[1]), workload, contenders)
    folders, stem = measuring.folders(options), measuring.run_name("roofline", family)
    paths = [folders.timings(stem), folders.results / f"{stem}-roofs.csv"]
    frame = measure(Experiment("input", [point], options.rounds or 5), paths[0], options.resume)
    roofs = Roofs.measure(toolkit, paths[1])

    for unit, values in (("operations", roofs.peaks), ("bytes", roofs.bandwidths)):
        listed = ", ".join(f"{name} {tables.figure(value)}" for name, value in values.items())
        print(f"Roofs in {unit} per cycle: {listed}")
    rated = summary.with_ratios(frame)
    intensities, rows, above = summary.estimates(rated, "intensity"), [], []
    for key, rate in summary.estimates(rated, "per_cycle").items():
        intensity = intensities[key].middle
        share = rate.middle / roofs.ceiling(intensity, toolkit.stage(key[1]).uses_floats)
        rows.append([key[1], tables.figure(intensity), rate.text(), f"{100 * share:.1f}"])
        above += [key[1]] * (share > 1)
    print()
    measuring.print_table(["variant", "ops/byte", "ops/cycle", "% of its roof"], rows, frame)
    measuring.print_files(paths, [roofline.draw(frame, roofs, "Roofline", folders.plots / stem)])
    if above:
        print(f"Above the roof, so their counts or the roofs are wrong: {', '.join(above)}")
    return FAILED if above else FINE
