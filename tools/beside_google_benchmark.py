"""Times the same shared objects with the harness and with Google Benchmark, in alternating turns.

    python tools/beside_google_benchmark.py

It needs g++ and the package libbenchmark-dev. docs/kernels.md has its table.
"""

from __future__ import annotations

import os
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path
from subprocess import PIPE

from harness import families
from harness.family import WHOLE, Ladder, Request
from harness.measuring import machine
from harness.storage import tables
from harness.workers.scratch import scratch_folder

HERE, ROUNDS, TURNS = Path(__file__).parent, 10, 10
#: A family, its stage and kernel, and sizes.
STUDIES = [
    (
        families.examples() / "triad",
        "fused",
        "triad",
        [700, 1200, 2000, 2600, 20_000, 500_000, 12_000_000],
    ),
    (families.examples() / "starter", "lanes", "matvec", [16, 32, 64, 256]),
    (families.examples() / "filter", "branchless", "keep", [64, 256, 4096]),
    (families.examples() / "filter", "baseline", "keep", [16, 64, 256, 4096]),
]


def paired_times(
    program: Path, ladder: Ladder, stage: str, kernel: str, n: int
) -> Iterator[tuple[float, float]]:
    """The seconds of a call by each side, in turns that follow each other. Each round has new
    buffers on both sides."""
    recording = ladder.family.job({"n": n}, {}).record(ladder, 0)
    command = [program, ladder.library(stage), kernel, str(n), "--benchmark_min_time=0.01"]
    for _ in range(ROUNDS):
        session = ladder.open(stage, recording, False)
        with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True, bufsize=1) as google:
            for _ in range(TURNS):
                ours = statistics.fmean(session.run(WHOLE).seconds for _ in range(3))
                print(file=google.stdin)
                yield ours, 1e-9 * float(google.stdout.readline())


def main() -> None:
    """Print each side's median, and the median of the turns' ratios."""
    print(machine.description(), end="\n\n")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    program, source = scratch_folder() / "google", HERE / "beside_google_benchmark.cpp"
    subprocess.run(["g++", "-O2", source, "-o", program, "-lbenchmark", "-ldl"], check=True)
    rows = []
    for folder, stage, kernel, sizes in STUDIES:
        ladder = families.named(str(folder)).build(Request())
        for n in sizes:
            pairs = list(paired_times(program, ladder, stage, kernel, n))
            times = (tables.duration(statistics.median(side)) for side in zip(*pairs, strict=True))
            ratio = statistics.median(ours / theirs for ours, theirs in pairs)
            rows.append([f"{folder.name}, {stage}", f"{n:,}", *times, f"{ratio:.2f}"])
    print(tables.markdown(["Stage", "n", "Harness", "Google Benchmark", "Ratio"], rows))


if __name__ == "__main__":
    main()
