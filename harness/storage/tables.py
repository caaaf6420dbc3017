"""Tables for people: aligned for a terminal, or in Markdown."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

Rows = Sequence[Sequence[object]]


def plain(header: Sequence[str], rows: Rows) -> str:
    """A table whose columns are padded with spaces. Those that hold only numbers are set to the
    right."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    columns = []
    for column in zip(*cells, strict=True):
        is_numeric = all(re.fullmatch(r"~?[\d,.]*( ?(%|x|[mµn]?s))?", cell) for cell in column[1:])
        width = max(map(len, column))
        columns.append([cell.rjust(width) if is_numeric else cell.ljust(width) for cell in column])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def as_markdown_text(text: object) -> str:
    """Text on one line, in which nothing is read as Markdown's markup."""
    return re.sub(r"([\\|<>*`&]|\](?=[(\[]))", r"\\\1", " ".join(str(text).split()))


def markdown(header: Sequence[str], rows: Rows) -> str:
    """A Markdown table in which every cell stays text."""
    lines = (header, ["---"] * len(header), *rows)
    return "".join(f"| {' | '.join(map(as_markdown_text, line))} |\n" for line in lines)


def figure(value: float) -> str:
    """A number in three significant digits, with no exponent."""
    if not math.isfinite(value):
        return ""
    value = float(f"{value:.3g}")
    digits = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(digits, 0)}f}"


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit in which a time has one to three digits, and its seconds."""
    units = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6))
    return next((unit for unit in units if seconds >= 0.9995 * unit[1]), ("ns", 1e-9))


def duration(seconds: float) -> str:
    """A time with its unit, such as ``4.12 ms``."""
    name, size = time_unit(seconds)
    return f"{figure(seconds / size)} {name}" if math.isfinite(seconds) else ""
