"""The roofline's roofs, and the file that holds them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from quilting import InputError

from .csv_files import CsvFormat

SCALAR, VECTOR, FLOAT = "scalar integer", "vector integer", "vector float32"
DOUBLE, INSTRUCTIONS, LOADS = "vector float64", "instructions", "loads"


def at_width(peak: str, bits: int) -> str:
    """The name of a vector peak for one width of vector."""
    return f"{peak}, {bits}-bit"


_PEAK, _BANDWIDTH, _ISSUE = "operations/cycle", "bytes/cycle", "instructions/cycle"
ROOFS = CsvFormat(
    "quiltbench-roofs",
    1,
    {"roof": str, "unit": str, "value": float, "machine": str, "clock_source": str},
)


@dataclass(frozen=True)
class Roofs:
    """What a core can do in one cycle: operations by kind, bytes by level, and instructions or
    loads that start."""

    peaks: dict[str, float]
    bandwidths: dict[str, float]
    issue: dict[str, float]

    def known_as(self, peak: str) -> str:
        """The name under which a peak is stored. Older files have no peak for each width."""
        return next((n for n in (peak, peak.partition(",")[0]) if n in self.peaks), FLOAT)

    def distinct_peaks(self) -> dict[str, float]:
        """The peaks, less each that only repeats the best of its widths."""
        repeats = {name.partition(",")[0] for name in self.peaks if "," in name}
        return {name: value for name, value in self.peaks.items() if name not in repeats}

    def write(self, path: Path, machine: str, clock_source: str) -> None:
        """Stores them, with the machine and the way that its clock was measured."""
        facts = {"machine": machine, "clock_source": clock_source}
        units = {_PEAK: self.peaks, _BANDWIDTH: self.bandwidths, _ISSUE: self.issue}
        rows = [
            {"roof": roof, "unit": unit, "value": value, **facts}
            for unit, roofs in units.items()
            for roof, value in roofs.items()
        ]
        ROOFS.write(path, rows)

    @classmethod
    def read(cls, path: Path) -> Roofs:
        """Reads a file of roofs."""
        rows = ROOFS.read(path)
        peaks, bandwidths, issue = (
            {row["roof"]: row["value"] for row in rows if row["unit"] == unit}
            for unit in (_PEAK, _BANDWIDTH, _ISSUE)
        )
        if not bandwidths or not {VECTOR, FLOAT} <= peaks.keys():
            raise InputError(f"{path} lacks some roofs; measure them again")
        return cls(peaks, dict(sorted(bandwidths.items())), issue)
