"""The roofline's roofs: measuring and storing them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from quilting import InputError

from ..csv_files import CsvFormat
from . import machine

_PEAK, _BANDWIDTH, _ISSUE = "operations/cycle", "bytes/cycle", "instructions/cycle"
ROOFS = CsvFormat(
    "quiltbench-roofs",
    1,
    {"roof": str, "unit": str, "value": float, "machine": str, "clock_source": str},
)


@dataclass(frozen=True)
class Roofs:
    """For one cycle: operations by kind, bytes by level, and instructions or loads that start."""

    peaks: dict[str, float]
    bandwidths: dict[str, float]
    issue: dict[str, float]

    def known_as(self, peak: str) -> str:
        """The name under which a peak is stored. Older files have no peak for each width."""
        return next((n for n in (peak, peak.partition(",")[0]) if n in self.peaks), machine.FLOAT)

    def distinct_peaks(self) -> dict[str, float]:
        """The peaks, less each that only repeats the best of its widths."""
        repeats = {name.partition(",")[0] for name in self.peaks if "," in name}
        return {name: value for name, value in self.peaks.items() if name not in repeats}

    @classmethod
    def measure(cls, path: Path, rounds: int) -> Roofs:
        """Measure this machine's as the best of so many rounds, and store them."""
        facts = {"machine": machine.description(), "clock_source": machine.CLOCK_SOURCE}
        peaks, bandwidths = machine.roofs(rounds)
        issue = {name: peaks.pop(name) for name in (machine.INSTRUCTIONS, machine.LOADS)}
        rows = [
            {"roof": roof, "unit": unit, "value": value, **facts}
            for unit, roofs in ((_PEAK, peaks), (_BANDWIDTH, bandwidths), (_ISSUE, issue))
            for roof, value in roofs.items()
        ]
        ROOFS.write(path, rows)
        return cls.read(path)

    @classmethod
    def read(cls, path: Path) -> Roofs:
        """Stored roofs."""
        rows = ROOFS.read(path)
        peaks, bandwidths, issue = (
            {row["roof"]: row["value"] for row in rows if row["unit"] == unit}
            for unit in (_PEAK, _BANDWIDTH, _ISSUE)
        )
        if not bandwidths or not {machine.VECTOR, machine.FLOAT} <= peaks.keys():
            raise InputError(f"{path} lacks some roofs; measure them again")
        return cls(peaks, dict(sorted(bandwidths.items())), issue)
