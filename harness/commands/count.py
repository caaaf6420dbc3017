"""Count the adds, multiplies, compares and bytes that each variant really executes."""

from __future__ import annotations

import argparse
from typing import Any

from tqdm import tqdm

from quilting.native import PIXEL, QUILTING
from quilting.terminal import FINE, at_least

from .. import tables
from ..measuring import summary
from . import measuring
from . import options as shared

_DEFAULTS: dict[str, dict[str, Any]] = {
    QUILTING: {"image": "berries", "block": 32, "blocks": 4},
    PIXEL: {"image": "berries", "crop": 32},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser, ["all"])
    shared.add_family(parser)
    shared.add_workload(parser)
    shared.add_pixel_output(parser)
    parser.add_argument("--seed", type=at_least(0), default=0)
    shared.add_build(parser)


def run(options: argparse.Namespace) -> int:
    """Print one row for each variant."""
    toolkit = shared.toolkit(options)
    family = shared.family(options, toolkit)
    sizes = measuring.chosen(options, family, **_DEFAULTS[family])
    workload = measuring.workload(options, family, sizes)
    contenders = measuring.contenders(toolkit, options.variants, family)
    counted = [
        (contender.label, contender.count(workload, options.seed))
        for contender in tqdm(contenders, "counting", leave=False, disable=None)
    ]
    first, base = counted[0]
    rows = [
        [
            name,
            *(f"{count:,}" for count in counts),
            f"{counts.operations / max(counts.bytes, 1):.2f}",
            f"{counts.operations / max(base.operations, 1):.4f}",
        ]
        for name, counts in counted
    ]
    print(tables.plain(["variant", *base._fields, "ops/byte", f"ops/{first}"], rows))
    print(
        "",
        ", ".join([*summary.workload_facts([workload.columns()]), f"seed {options.seed}"]),
        sep="\n",
    )
    return FINE
