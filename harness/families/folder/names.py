"""The names that a user's Python file may define, and those that it defines in vain."""

from __future__ import annotations

import ast
import difflib
from collections.abc import Collection

from . import tolerance

KNOWN = (
    *("DECLARATION", "PARAMETERS", "DEFAULTS", "BASELINE", "PEERS", "ALIGNMENT", "WORKSPACE"),
    *("ORDER", "FIXED", "CFLAGS", "LIBRARIES", *tolerance.NAMES),
    *("inputs", "reference", "operations", "accepts", "capacity", "check"),
)
#: How alike a name has to be to a known one, for a suggestion, and to count as its misspelling.
_ALIKE, _MISSPELT = 0.6, 0.85


def read_by(tree: ast.Module) -> set[str]:
    """The names that the file uses itself."""
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def unknown(tree: ast.Module, defined: Collection[str]) -> list[str]:
    """A warning for each constant that neither the harness nor the file reads, and for each name
    that looks like a misspelling of one that is missing."""
    imported = {node.asname or node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}
    missing = {name.lower(): name for name in KNOWN if name not in defined}
    written = {getattr(node, "id", None) or getattr(node, "name", None) for node in ast.walk(tree)}
    read, warnings = read_by(tree), []
    for name in defined:
        if name in KNOWN or name in imported or name not in written or name.startswith("_"):
            continue
        is_idle = name.isupper() and name not in read
        meant = difflib.get_close_matches(
            name.lower(), missing, 1, _ALIKE if is_idle else _MISSPELT
        )
        if is_idle or (meant and name not in read) or (meant and name.isupper()):
            fix = (
                f"did you mean {missing[meant[0]]}?"
                if meant
                else "remove it, or see docs/kernels.md"
            )
            warnings.append(f"{name} means nothing to the harness, and is ignored; {fix}")
    return warnings
