"""Versioned CSV files that survive a trip through an editor or a spreadsheet, or say why not."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quilting import InputError
from quilting.system.files import unreadable, write_text

Row = dict[str, Any]
#: Rows of cells, each with the number of its line.
_Table = list[tuple[int, list[str]]]
MAX_BYTES = 64 << 20
_DELIMITERS = ",;\t|"
# A spreadsheet would run a cell that starts with one of the others, unless an apostrophe leads.
_GUARDED_STARTS = ("'", "=", "+", "-", "@", "\t", "\r")


def _decode(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES >> 20} MiB; name a file of this harness")
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from error
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text; save it again as CSV UTF-8")
    return text


def _number(text: str, kind: type, decimal_comma: bool) -> float:
    if kind is int:
        if not re.fullmatch(r"\d{1,30}", text, re.ASCII):
            raise ValueError("a whole number in plain digits")
        return int(text)
    mark = "," if decimal_comma else r"\."
    if re.fullmatch(rf"(\d+({mark}\d*)?|{mark}\d+)([eE][-+]?\d+)?", text, re.ASCII):
        value = float(text.replace(",", "."))
        if 0 < value < math.inf:
            return value
    raise ValueError(f"a positive number with a decimal {'comma' if decimal_comma else 'point'}")


def _table(path: Path, kind: str) -> tuple[_Table, str]:
    """The header and the rows, and their delimiter."""
    lines = io.StringIO(_decode(path), newline=None).readlines()
    start = next((i for i, line in enumerate(lines) if _is_header(line)), None)
    if start is None:
        raise InputError(f"{path} has no header with a format column; name a {kind} file")
    delimiter = max(_DELIMITERS, key=lines[start].count)
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    try:
        return [(start + reader.line_num, [c.strip() for c in row]) for row in reader], delimiter
    except csv.Error as error:
        raise InputError(f"{path} is not valid CSV ({error}); restore it") from error


def _is_header(line: str) -> bool:
    has_word = re.search(r"\bformat\b", line, re.IGNORECASE)
    return bool(has_word) and any(delimiter in line for delimiter in _DELIMITERS)


def _tags(table: _Table) -> list[tuple[int, str]]:
    header = [name.lower() for name in table[0][1]]
    column = header.index("format") if "format" in header else len(header)
    return [(line, cells[column]) for line, cells in table[1:] if any(cells) and cells[column:]]


def format_of(path: Path) -> str:
    """The ``<name>/<version>`` in a file's first row, or nothing if it has none."""
    try:
        return next((tag for _, tag in _tags(_table(path, "")[0])), "")
    except InputError:
        return ""


@dataclass(frozen=True)
class CsvFormat:
    """A kind of file. Its first column, ``format``, holds ``<name>/<version>`` in every row."""

    name: str
    version: int
    #: Each column's type: str, int (0 or more) or float (above 0).
    columns: Mapping[str, type]
    #: Number columns that may be empty, which is read as None.
    optional: frozenset[str] = frozenset()
    #: Whether other columns are kept, as text.
    is_open: bool = False
    #: Optional columns that earlier files of this version do not have.
    may_lack: frozenset[str] = frozenset()

    @property
    def tag(self) -> str:
        """The name and version, as the first column holds them."""
        return f"{self.name}/{self.version}"

    def write(self, path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
        """Write the rows atomically."""

        def cell(value: Any, kind: type) -> Any:
            if kind is str:
                return f"'{value}" if str(value).startswith(_GUARDED_STARTS) else value
            if value is None or (isinstance(value, float) and math.isnan(value)):
                return ""
            return int(value) if kind is int else f"{value:.7g}"

        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        others = [name for row in rows for name in row if name not in self.columns]
        columns = {**self.columns, **dict.fromkeys(others if self.is_open else (), str)}
        writer.writerow(["format", *columns])
        for row in rows:
            cells = (cell(row.get(name), kind) for name, kind in columns.items())
            writer.writerow([self.tag, *cells])
        write_text(path, text.getvalue())

    def read(self, path: Path) -> list[Row]:
        """The rows, with numbers parsed."""
        records, delimiter = self._records(path)
        decimal_comma = delimiter != "," and any(
            "," in record.get(name, "")
            for _, record in records
            for name, kind in self.columns.items()
            if kind is float
        )
        return [self._parse(f"{path}, line {n}", record, decimal_comma) for n, record in records]

    def _records(self, path: Path) -> tuple[list[tuple[int, dict[str, str]]], str]:
        table, delimiter = _table(path, self.name)
        for line, tag in _tags(table):
            if tag != self.tag:
                raise InputError(
                    f"{path}, line {line} has format {tag!r}, and this quiltbench reads "
                    f"{self.tag}; name the right file, or upgrade"
                )
        header = [name.lower() for name in table[0][1]]
        for name in ("format", *self.columns):
            if header.count(name) > 1 or (name not in header and name not in self.may_lack):
                raise InputError(f"{path} needs one column {name!r}; name a whole {self.name} file")
        records = []
        for line, cells in table[1:]:
            if any(cells[len(header) :]) or (any(cells) and len(cells) < len(header)):
                raise InputError(
                    f"{path}, line {line} has {len(cells)} cells and the header has "
                    f"{len(header)}; fix or remove that line"
                )
            if any(cells):
                records.append((line, dict(zip(header, cells, strict=False))))
        if not records:
            raise InputError(f"{path} has no rows; measure again")
        return records, delimiter

    def _parse(self, place: str, record: dict[str, str], decimal_comma: bool) -> Row:
        others = [name for name in record if self.is_open and name not in ("", "format")]
        row: Row = {}
        for name, kind in {**dict.fromkeys(others, str), **self.columns}.items():
            text = record.get(name, "")
            try:
                if kind is str:
                    row[name] = text.removeprefix("'")
                elif not text and name in self.optional:
                    row[name] = None
                else:
                    row[name] = _number(text, kind, decimal_comma)
            except ValueError as wanted:
                raise InputError(f"{place}: {name} is {text[:40]!r}; write {wanted}") from None
        return row
