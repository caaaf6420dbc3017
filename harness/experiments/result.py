"""What all results share: how they show in a terminal and in a notebook."""

from __future__ import annotations

import abc
from collections.abc import Sequence
from typing import Any

from ..report import markup
from ..storage import tables


class Result(abc.ABC):
    """A table with notes under it."""

    @abc.abstractmethod
    def _cells(self) -> tuple[Sequence[str], tables.Rows]:
        """The header and the rows, as a reader gets them."""

    @abc.abstractmethod
    def _notes(self) -> list[str]:
        """The lines under the table."""

    def _problems(self) -> list[str]:
        """Warnings and failures. A command prints them apart from the table."""
        return []

    def __str__(self) -> str:
        return "\n".join([self.text(), *self._problems()])

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        notes = "<br>".join(markup.tag("small", note) for note in self._notes())
        problems = "".join(markup.tag("p", problem) for problem in self._problems())
        return f"{markup.table(*self._cells())}<p>{notes}</p>{problems}"

    def text(self) -> str:
        """The table and its notes, as the command prints them."""
        return "\n".join([tables.plain(*self._cells()), "", *self._notes()])
