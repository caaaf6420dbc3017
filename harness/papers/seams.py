"""The share of the baseline's time that goes into seams."""

from __future__ import annotations

from pathlib import Path

from quilting import job

from ..builds import Toolkit
from ..csv_files import CsvFormat
from ..measuring.workload import Quilt

SEAMS_FILE = "steiner-seams.csv"
SEAMS = CsvFormat(
    "quiltbench-seams", 1, {"seed": int, "search_seconds": float, "seam_seconds": float}
)


def measure(toolkit: Toolkit, workload: Quilt, rounds: int, results: Path) -> None:
    """Store the core's own timers for each seed."""
    rows = []
    for seed in range(rounds):
        outcome = job.run(
            toolkit.stage("baseline"), workload.source.pixels, workload.settings(seed)
        )
        rows.append({"seed": seed, **vars(outcome)})
    SEAMS.write(results / SEAMS_FILE, rows)
