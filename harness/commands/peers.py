"""Time `auto` beside each paper's best stage, and quilters built on OpenCV and SciPy."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from quilting import SetupError
from quilting.native import QUILTING
from quilting.terminal import FINE

from ..families.quilts.peers import PEERS, missing_package
from ..measuring import summary
from ..measuring.contender import Contender
from ..measuring.experiment import Experiment, Point, measure
from ..measuring.workload import Quilt
from ..plotting import curves
from . import measuring
from . import options as shared

#: The photograph of Steiner et al., the sample and crop that stand in for it, and its quilt.
ROWS = (
    ("radishes.jpg", None, "berries", None, 32, 16, 12),
    ("blueflowers.jpg", None, "flowers", None, 64, 16, 12),
    ("dandelions-512.jpg", 239, "meadow", 239, 48, 8, 8),
    ("dandelions-512.jpg", None, "meadow", 418, 48, 8, 12),
    ("dandelions.jpg", None, "meadow", None, 64, 32, 12),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser, None)
    parser.add_argument(
        "--peers", nargs="+", choices=PEERS, default=list(PEERS), help="default: all installed"
    )
    parser.add_argument(
        "--textures",
        type=Path,
        metavar="DIR",
        help="a folder with the photographs of Steiner et al., in place of the bundled samples",
    )
    parser.add_argument(
        "--no-copying", action="store_true", help="set min_jump to a quarter of each block"
    )
    shared.add_workload(parser)
    shared.add_target(parser)
    shared.add_build(parser)
    shared.add_run(parser)


def _workloads(options: argparse.Namespace) -> list[Quilt]:
    """The five standard quilts, or the one that the options describe."""
    if (
        options.target
        or options.target_side
        or measuring.chosen(options, QUILTING).keys() - {"min_jump"}
    ):
        chosen = measuring.chosen(options, QUILTING, image="berries", block=32, blocks=12)
        return [measuring.as_task(options, measuring.quilt(**chosen))]
    workloads = []
    for photo, photo_crop, sample, sample_crop, block, overlap, blocks in ROWS:
        image, crop = sample, sample_crop
        if options.textures:
            image, crop = str(options.textures / photo), photo_crop
        workloads.append(measuring.quilt(image, block, blocks, overlap, crop, options.min_jump))
    return workloads


def run(options: argparse.Namespace) -> int:
    """Measure in one interleaved run. Speedups are over the first peer."""
    toolkit, peers = shared.toolkit(options), []
    for peer in dict.fromkeys(options.peers):
        if package := missing_package(peer):
            print(f"Skipping {peer}: it needs `pip install {package}`.", file=sys.stderr)
        else:
            peers.append(Contender(peer, peer, toolkit))
    if not peers:
        raise SetupError("no peer is installed; run `pip install opencv-python-headless scipy`")
    # Which paper is ahead depends on the picture, so the last stage of each runs.
    integral = "integral" if toolkit.open().level == "portable" else "integral_avx2"
    wanted = options.variants or [*([] if options.target else [integral, "predicted_min"]), "auto"]
    contenders = peers + measuring.contenders(toolkit, wanted, QUILTING)

    points = []
    for workload in _workloads(options):
        if options.no_copying:
            workload = replace(workload, min_jump=workload.block // 4)
        value = "{image} {source_width}x{source_height} {block}/{overlap}".format(
            **workload.columns()
        )
        note = "Peers: the search alone. Variants: the whole call."
        note += " min_jump is a quarter of the block." * options.no_copying
        points.append(Point(value, workload, contenders, note))
    name = "peers" + "-transfer" * bool(options.target) + "-no-copying" * options.no_copying
    folders = measuring.folders(options)
    experiment = Experiment("source and block/overlap", points, options.rounds or 5, counted=False)
    frame = measure(experiment, folders.timings(name), options.resume)

    header, rows = summary.table(summary.with_ratios(frame))
    same = frame["output"].eq("identical").groupby([frame["value"], frame["label"]], sort=False)
    rows = [
        [*row[:-1], f"{matches.sum()} of {len(matches)}"]
        for row, (_, matches) in zip(rows, same, strict=True)
    ]
    measuring.print_table([*header[:-1], "exact pictures"], rows, frame)
    plot = curves.draw(frame, "speedup", "Beside other libraries", folders.plots / name)
    measuring.print_files([folders.timings(name)], [plot])
    return FINE
