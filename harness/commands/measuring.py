"""What the commands that time things share: from options to workloads, and printing results."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from quilting import InputError
from quilting.settings import check_source_size

from .. import ladder, tables
from ..builds import Toolkit
from ..measuring import summary
from ..measuring.contender import Contender
from ..measuring.results import Folders
from ..measuring.workload import Source, Transfer, Workload


def chosen(options: argparse.Namespace, **defaults: Any) -> dict[str, Any]:
    """The workload's options: the user's where given, else the defaults."""
    names = ("image", "crop", "block", "overlap", "blocks", "min_jump")
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    # A default crop belongs to the default picture, and a default overlap to the default block.
    for leader, follower in (("image", "crop"), ("block", "overlap")):
        if leader in given:
            defaults.pop(follower, None)
    return {**defaults, **given}


def workload(
    image: str | Source,
    block: int,
    blocks: int,
    overlap: int | None = None,
    crop: int | None = None,
    min_jump: int = 0,
    threads: int = 1,
) -> Workload:
    """A square quilt. The overlap is half the block by default, as in Steiner et al."""
    source = Source.load(image) if isinstance(image, str) else image
    source = source if crop is None else source.cropped(crop)
    overlap = block // 2 if overlap is None else overlap
    return Workload(source, block, overlap, (blocks, blocks), min_jump, threads)


def as_task(options: argparse.Namespace, quilt: Workload) -> Workload:
    """The quilt itself, or with --target a transfer of its source."""
    if options.target is None:
        if options.target_side:
            raise InputError("--target-side scales the target; give --target too")
        return quilt
    if options.blocks or getattr(options, "param", "") == "blocks":
        raise InputError("the target decides how many blocks a transfer has; use --target-side")
    target = Source.load(options.target)
    if options.target_side:
        check_source_size(options.target_side, options.target_side, name="the target")
        target = target.resized(options.target_side)
    return Transfer.onto(target, quilt)


def contenders(toolkit: Toolkit, wanted: Sequence[str]) -> list[Contender]:
    """The variants asked for that run here."""
    return [Contender(name, name, toolkit) for name in ladder.runnable(toolkit, wanted)]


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
