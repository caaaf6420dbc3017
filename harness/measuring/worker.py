"""One fresh pyperf worker: times one variant on one quilt, from pixel array to pixel array.

It uses only the library's public calls, so it can time another revision's library too.
"""

from __future__ import annotations

import hashlib
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyperf

MOST_VALUES = 25
#: Makes a quilt with these options, and returns its pixels and the seconds that count.
Quilter = Callable[[dict[str, Any]], tuple[Any, float]]


def _variant(order: dict[str, Any], pictures: list[Any]) -> Quilter:
    if order["tree"]:
        sys.path.insert(0, order["tree"])
    import quilting

    if order["own"]:
        from quilting.native import open_build

        open_build().adopt(Path(order["own"]))

    task = getattr(quilting, order["task"])

    def quilt(options: dict[str, Any]) -> tuple[Any, float]:
        start = time.perf_counter()
        pixels = task(*pictures, **options, variant=order["variant"], **order["running"])
        return pixels, time.perf_counter() - start

    return quilt


def main(order: dict[str, Any]) -> None:
    """Write the pyperf benchmark, with the output's hash among its metadata."""
    pictures = list(np.load(order["pictures"]).values())
    if order["is_peer"]:
        from ..families.quilts.peers import quilter

        quilt = quilter(order["variant"], *pictures)
    else:
        quilt = _variant(order, pictures)
    options = order["options"]
    # A trivial quilt loads the libraries, which no later call pays for.
    quilt(options | order["warm_up"])
    hashes = set()

    def one_value(loops: int) -> float:
        pixels, seconds = quilt(options)
        hashes.add(hashlib.sha256(pixels.tobytes()).hexdigest())
        return seconds

    # A long quilt is timed once. A short one is its own warm-up, and is then repeated.
    first = [one_value(1)]
    values = min(int(order["min_seconds"] / first[0]), MOST_VALUES)
    warmups = int(values > 0)
    runner = pyperf.Runner()
    runner.parse_args(f"--worker -q --loops 1 --warmups {warmups} --values {values or 1}".split())
    benchmark = runner.bench_time_func(
        order["name"], lambda loops: first.pop() if first else one_value(loops)
    )
    benchmark.update_metadata({"output_hash": " ".join(sorted(hashes))})
    benchmark.dump(order["output"], replace=True)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
