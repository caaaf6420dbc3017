"""What the comments of a stage's file say: its idea, and fields such as `Parent:`."""

from __future__ import annotations

import re
from pathlib import Path


def opening_comment(source: Path) -> str:
    """The words of a C file's first comment, which says what the stage changes."""
    text = source.read_text("utf-8-sig", "replace")
    found = re.match(r"\s*(?:/\*(.*?)\*/|((?://[^\n]*\n\s*)+))", text, re.DOTALL)
    lines = (found[1] or found[2] or "").splitlines() if found else []
    return "\n".join(re.sub(r"^\s*(\*+|//+)?\s*", "", line) for line in lines).strip()
