"""A table as a figure."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from . import style


def draw(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    notes: Sequence[str],
    title: str,
) -> Figure:
    """Draws a table, with names on the left and numbers set to the right."""
    with style.styled():
        margins = style.Margins(left=0.1, bottom=0.1)
        (axes,) = style.page(title, notes, (7.1, 0.24 * (len(rows) + 1)), margins)
        axes.set(xlim=(-0.5, len(header) - 0.9), ylim=(len(rows) + 0.5, -0.6))
        axes.set_axis_off()
        axes.axhline(0.5, color=style.GREY, linewidth=0.8)
        for y, (name, *numbers) in enumerate([header, *rows]):
            axes.text(-0.5, y, name, va="center")
            for x, number in enumerate(numbers, 1):
                digits = number.rstrip("*")
                axes.text(x, y, digits, ha="right", va="center")
                axes.text(x, y, number[len(digits) :], va="center")
        return axes.figure.figure
