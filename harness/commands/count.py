"""Count the adds, multiplies, compares and bytes that each variant really executes."""

from __future__ import annotations

import argparse

from tqdm import tqdm

from quilting.terminal import FINE, at_least

from .. import tables
from . import measuring
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser, ["all"])
    shared.add_workload(parser)
    parser.add_argument("--seed", type=at_least(0), default=0)
    shared.add_build(parser)


def run(options: argparse.Namespace) -> int:
    """Print one row for each variant."""
    workload = measuring.workload(**measuring.chosen(options, image="berries", block=32, blocks=4))
    contenders = measuring.contenders(shared.toolkit(options), options.variants)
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
    facts = "\n{image} {source_width}x{source_height}, block {block}, overlap {overlap}, "
    facts += "{block_cols}x{block_rows} blocks, min_jump {min_jump}, seed {seed}"
    print(facts.format(**workload.columns(), seed=options.seed))
    return FINE
