"""Pieces of HTML in which all text stays text."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import Any

from PIL import Image

from ..storage import tables


def tag(name: str, text: str, kind: str = "") -> str:
    """An element of plain text, or nothing if there is none."""
    attribute = f' class="{escape(kind)}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>" if text else ""


def table(header: Sequence[str], rows: tables.Rows) -> str:
    """An HTML table. Each cell carries its heading, which a narrow screen shows in place of the
    header."""

    def cell(heading: str, text: str) -> str:
        kinds = ["short"] if len(text) < 26 else []
        if heading == "Verdict":
            kinds.append(text.replace(" ", "-"))
        return (
            f'<td class="{escape(" ".join(kinds))}" title="{escape(heading)}">{escape(text)}</td>'
        )

    head = "".join(tag("th", name) for name in header)
    body = "\n".join(f"<tr>{''.join(map(cell, header, map(str, row)))}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead>\n{body}</table>"


def image(png: bytes, description: str) -> str:
    """An HTML image that has its bytes in the page."""
    address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<img alt="{escape(description)}" src="{address}">'


def pictures(caption: str, arrays: Sequence[Any]) -> str:
    """An HTML figure of some pictures side by side, at one scale."""
    images = []
    for array in arrays:
        Image.fromarray(array).save(file := io.BytesIO(), "PNG")
        images.append(
            f'<div style="flex: {array.shape[1]}">{image(file.getvalue(), caption)}</div>'
        )
    return f'<figure><div class="pair">{"".join(images)}</div>{tag("figcaption", caption)}</figure>'
