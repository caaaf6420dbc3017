"""What the regression gate found, as a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from quilting.system.files import make_folder, write_text
from quilting.system.terminal import FINE, INCONCLUSIVE

from ..gate import findings
from ..gate.findings import PASS, Finding
from ..measuring import machine
from ..plotting import grid
from ..plotting import verdicts as plots
from ..storage import tables
from . import arguments
from .arguments import PathLike
from .result import Result


def summary_paths(folder: Path, suffix: str) -> list[Path]:
    return [folder / "results" / f"check{suffix}.{kind}" for kind in ("md", "xml")]


@dataclass(repr=False)
class Check(Result):
    """What the gate found."""

    findings: list[Finding]
    #: Ends the names of the family's files.
    suffix: str
    #: Pairs such as ("build", "gcc 12.2.0 -O3").
    conditions: list[tuple[str, str]] = field(default_factory=list)
    #: Says where new floors went, if there are any.
    update: str = ""
    #: The summaries that were written.
    files: list[Path] = field(default_factory=list)

    @property
    def exit_code(self) -> int:
        """0 if all passed, 1 if any failed, and 3 if the machine was too noisy to tell."""
        return findings.exit_code(self.findings)

    @property
    def ok(self) -> bool:
        """True if no gate failed, and none was inconclusive."""
        return self.exit_code == FINE

    @property
    def is_inconclusive(self) -> bool:
        """True if nothing failed, but the machine was too noisy to pass everything."""
        return self.exit_code == INCONCLUSIVE

    @property
    def table(self) -> pd.DataFrame:
        """A row for each finding: `gate`, `variant`, `job`, `result` and `detail`. Those that were
        timed have their `speedup`, its `low` and `high` ends, and its `floor`."""
        return pd.DataFrame(
            {
                "gate": found.gate,
                "variant": found.variant,
                "job": found.job,
                "result": found.status,
                "detail": found.detail,
                "speedup": found.speedup.middle,
                "low": found.speedup.low,
                "high": found.speedup.high,
                "floor": found.floor,
            }
            for found in self.findings
        )

    def plot(self) -> Figure:
        """A matplotlib figure of the speedups beside their floors, or if nothing had to be timed,
        of the findings."""
        if len(timed := self.table.dropna(subset="speedup")):
            return plots.speedups(timed, self._notes())
        rows = [[f"{f.gate}: {f.name}", f.status] for f in self.findings]
        return grid.draw(["gate", "result"], rows, self._notes(), "The gate")

    def _cells(self) -> tuple[Sequence[str], tables.Rows]:
        if self.update:
            return ["variant", "speedup", "floor"], [
                [f.name, f"{f.speedup.middle:g}", f"{f.floor:g}"] for f in self.findings
            ]
        routine = ("output", "counts")
        shown = [f.cells for f in self.findings if f.gate not in routine or f.status != PASS]
        return findings.HEADER, shown

    def _notes(self) -> list[str]:
        lines = [f"{name.capitalize()}: {text}" for name, text in self.conditions]
        return [self.update] if self.update else [*lines, findings.tally(self.findings)]

    def _failures(self) -> list[Finding]:
        return [f for f in self.findings if f.status in (findings.FAIL, findings.INCONCLUSIVE)]

    def __repr__(self) -> str:
        wrong = [f"{f.name} {f.gate} {f.status}: {f.detail}" for f in self._failures()]
        return f"<Check: {'; '.join(wrong) or findings.tally(self.findings)}>"

    def save(self, folder: PathLike) -> Path:
        """Writes the summary as Markdown and as JUnit XML into `folder`/results. Returns the
        first."""
        self.files = markdown, junit = summary_paths(
            arguments.path("folder", folder or ""), self.suffix
        )
        make_folder(markdown.parent)
        conditions = [("machine", machine.description()), *self.conditions]
        write_text(markdown, findings.markdown(self.findings, conditions))
        write_text(junit, findings.junit(self.findings))
        return markdown
