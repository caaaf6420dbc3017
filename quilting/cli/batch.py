"""Make many quilts from files or folders of pictures. A rerun skips what is finished."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..batches import batch
from ..batches.manifest import NAME
from ..pictures import EXTENSIONS
from ..system.terminal import BAD_USAGE, FINE, at_least
from . import executors, output
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("inputs", type=Path, nargs="+", metavar="INPUT", help="pictures or folders")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--count", type=at_least(1), metavar="N", help="outputs for each picture (default: 1)"
    )
    parser.add_argument(
        "--seed", type=at_least(0), metavar="N", help="each output's seed is derived from it"
    )
    parser.add_argument(
        "--format",
        choices=[extension[1:] for extension in EXTENSIONS],
        help="default: that of a TIFF, EXR or HDR source, and else png",
    )
    parser.add_argument(
        "--workers",
        "--threads",
        type=at_least(1),
        metavar="N",
        help="tasks at once (default: all cores, or all of the cluster's threads)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    shared.add_compression(parser)
    shared.add_synthesis(parser)


def run(options: argparse.Namespace) -> int:
    """Runs the batch. If any picture could not be used, it exits with 2 once the others are
    done."""
    given = shared.given(options, ("count", "seed", "format", "size", "scale", *shared.SYNTHESIS))
    if options.scheduler is None:
        pool = executors.processes(options.workers)
    else:
        pool = executors.dask_cluster(options.scheduler, options.workers)
    with (
        pool as (executor, workers),
        output.progress_bar("picture", "more --workers or a --scheduler shortens it") as progress,
    ):
        try:
            result = batch(
                options.inputs,
                options.output,
                executor=executor,
                workers=workers,
                compression=options.compression,
                progress=progress,
                on_failure=lambda line: print(f"error: {line}", file=sys.stderr),
                **given,
            )
        except KeyboardInterrupt:
            raise KeyboardInterrupt("the same command goes on from here") from None
    for text in sorted(result.notes):
        output.note(text)
    failed = f", {len(result.failures)} of the inputs could not be used" if result.failures else ""
    print(
        f"{result.made} made, {result.skipped} finished before{failed}; see {options.output / NAME}"
    )
    return BAD_USAGE if result.failures else FINE
