"""The roofline's roofs: measuring, storing, and the ceiling that they set for a variant."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from quilting import InputError

from ..builds import Toolkit
from ..csv_files import CsvFormat
from . import machine

_PEAK, _BANDWIDTH = "operations/cycle", "bytes/cycle"
ROOFS = CsvFormat(
    "quiltbench-roofs",
    1,
    {"roof": str, "unit": str, "value": float, "machine": str, "clock_source": str},
)


@dataclass(frozen=True)
class Roofs:
    """Peaks in operations per cycle, and bandwidths in bytes per cycle."""

    peaks: dict[str, float]
    bandwidths: dict[str, float]

    @classmethod
    def measure(cls, toolkit: Toolkit, path: Path) -> Roofs:
        """Measure this machine's, and store them."""
        facts = {"machine": machine.description(), "clock_source": machine.CLOCK_SOURCE}
        measured = zip((_PEAK, _BANDWIDTH), machine.Probes(toolkit).roofs(), strict=True)
        rows = [
            {"roof": roof, "unit": unit, "value": value, **facts}
            for unit, roofs in measured
            for roof, value in roofs.items()
        ]
        ROOFS.write(path, rows)
        return cls.read(path)

    @classmethod
    def read(cls, path: Path) -> Roofs:
        """Stored roofs."""
        rows = ROOFS.read(path)
        peaks, bandwidths = (
            {row["roof"]: row["value"] for row in rows if row["unit"] == unit}
            for unit in (_PEAK, _BANDWIDTH)
        )
        if not bandwidths or not {machine.VECTOR, machine.FLOAT} <= peaks.keys():
            raise InputError(f"{path} lacks some roofs; measure them again")
        return cls(peaks, bandwidths)

    def ceiling(self, intensity: float, uses_floats: bool) -> float:
        """The most operations per cycle at this intensity. Compilers may vectorise any stage, and
        bytes are counted at the first-level cache, so the vector peak and its bandwidth apply."""
        peak = self.peaks[machine.FLOAT if uses_floats else machine.VECTOR]
        return min(peak, intensity * max(self.bandwidths.values()))
