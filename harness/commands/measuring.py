"""What the commands that time things share: from options to workloads, and printing results."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from quilting import InputError
from quilting.native import PIXEL, QUILTING
from quilting.settings import check_source_size, output_shape

from .. import ladder, tables
from ..builds import Toolkit
from ..measuring import summary
from ..measuring.contender import Contender
from ..measuring.results import Folders
from ..measuring.workload import PixelWorkload, Quilt, Source, Transfer, Workload

_OPTIONS = {
    QUILTING: ("image", "crop", "block", "overlap", "blocks", "min_jump"),
    PIXEL: ("image", "crop", "output"),
}


def chosen(options: argparse.Namespace, family: str, **defaults: Any) -> dict[str, Any]:
    """The workload's options: the user's where given, else the defaults."""
    names = (*_OPTIONS[QUILTING], *_OPTIONS[PIXEL])
    given = {name: value for name in names if (value := getattr(options, name, None))}
    if strangers := given.keys() - set(_OPTIONS[family]):
        option = min(strangers).replace("_", "-")
        raise InputError(f"--{option} means nothing to the {family} family; leave it out")
    # A default crop belongs to the default picture, and a default overlap to the default block.
    for leader, follower in (("image", "crop"), ("block", "overlap")):
        if leader in given:
            defaults.pop(follower, None)
    return {**defaults, **given}


def _source(image: str | Source, crop: int | None) -> Source:
    source = Source.load(image) if isinstance(image, str) else image
    return source if crop is None else source.cropped(crop)


def quilt(
    image: str | Source,
    block: int,
    blocks: int,
    overlap: int | None = None,
    crop: int | None = None,
    min_jump: int = 0,
    threads: int = 1,
) -> Quilt:
    """A square quilt. The overlap is half the block by default, as in Steiner et al."""
    overlap = block // 2 if overlap is None else overlap
    return Quilt(_source(image, crop), block, overlap, (blocks, blocks), min_jump, threads)


def pixels(
    image: str | Source, crop: int | None = None, output: int | None = None
) -> PixelWorkload:
    """Pixel synthesis, by default to twice the size, as on the slides."""
    source = _source(image, crop)
    return PixelWorkload(source, output_shape(output, None, source.size))


def workload(options: argparse.Namespace, family: str, sizes: dict[str, Any]) -> Workload:
    """What `chosen` describes."""
    if family == QUILTING:
        return as_task(options, quilt(**sizes))
    if getattr(options, "target", None) or getattr(options, "target_side", None):
        raise InputError("transfer is of the quilting family; leave out --target")
    return pixels(**sizes)


def as_task(options: argparse.Namespace, plain: Quilt) -> Quilt:
    """The quilt itself, or with --target a transfer of its source."""
    if getattr(options, "target", None) is None:
        if getattr(options, "target_side", None):
            raise InputError("--target-side scales the target; give --target too")
        return plain
    if options.blocks or getattr(options, "param", "") == "blocks":
        raise InputError("the target decides how many blocks a transfer has; use --target-side")
    target = Source.load(options.target)
    if options.target_side:
        check_source_size(options.target_side, options.target_side, name="the target")
        target = target.resized(options.target_side)
    return Transfer.onto(target, plain)


def contenders(toolkit: Toolkit, wanted: Sequence[str], family: str) -> list[Contender]:
    """The variants asked for that run here."""
    return [Contender(name, name, toolkit) for name in ladder.runnable(toolkit, wanted, family)]


def run_name(name: str, family: str) -> str:
    """What a run's files are called, so that one family's do not replace the other's."""
    return name if family == QUILTING else f"{name}-{family}"


def folders(options: argparse.Namespace) -> Folders:
    """The run's folders, ready to be written to."""
    result = Folders.under(options.out, options.reference)
    result.create()
    return result


def print_table(header: Sequence[str], rows: tables.Rows, frame: pd.DataFrame) -> None:
    """A table, and the conditions that it was measured under."""
    print(tables.plain(header, rows), "", *summary.conditions(frame), sep="\n")


def print_files(results: Sequence[Path], plots: Sequence[Path]) -> None:
    """Where everything went."""
    print("Results:", *results)
    print("Plots, also as SVG:", *plots)
