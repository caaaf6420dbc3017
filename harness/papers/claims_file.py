"""claims.md: the table of claims, and the conditions of the studies behind it."""

from __future__ import annotations

from pathlib import Path

from quilting.system.files import write_text

from ..statistics import summary
from ..storage import tables
from ..storage.runs import read_timings
from . import claims, verdicts

_NOT_RUN = f"| {verdicts.NOT_RUN} |"


def _first_cell(line: str) -> str:
    return line.partition(" | ")[0]


def write(rows: tables.Rows, results: Path, path: Path) -> None:
    """Writes the claims' rows. Where the results lack a study, the file keeps its lines of it."""
    studies = []
    for name in dict.fromkeys(claim.study for claim in claims.CLAIMS):
        file = results / f"{name}.csv"
        studies.append(
            [
                name,
                "; ".join(summary.conditions(read_timings(file)))
                if file.exists()
                else verdicts.NOT_RUN,
            ]
        )
    of_claims = tables.markdown(verdicts.HEADER, rows)
    parts = (
        "# Claims\n",
        f"Written by `quiltbench figures`. {verdicts.METHOD}\n",
        of_claims,
        tables.markdown(["Study", "Conditions"], studies),
    )
    before = path.read_text("utf-8", "replace").splitlines() if path.is_file() else []
    # An earlier release's table has other columns, and judged by other rules.
    kept = {_first_cell(line): line for line in before if of_claims.splitlines()[0] in before}
    lines = "\n".join(parts).splitlines()
    write_text(
        path,
        "".join(f"{kept.get(_first_cell(x), x) if _NOT_RUN in x else x}\n" for x in lines),
    )
