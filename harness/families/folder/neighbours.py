"""Lets a family's Python file import the modules that lie beside it."""

from __future__ import annotations

import importlib
import sys
import threading
from pathlib import Path

_lock = threading.Lock()
#: The folder that is on the path, and the modules that there were before it came.
_current: tuple[Path, set[str]] | None = None


def _files() -> dict[str, Path]:
    """The file of each module that has come from the current folder."""
    if not _current:
        return {}
    folder, known = _current
    found = {}
    for name, module in list(sys.modules.items()):
        if name not in known and (file := getattr(module, "__dict__", {}).get("__file__")):
            path, top = Path(file), folder / name.partition(".")[0]
            if path.is_relative_to(top) or path.with_suffix("") == top:
                found[name] = path
    return found


def files() -> list[Path]:
    """The neighbours that the last family has imported."""
    return sorted(_files().values())


def admit(folder: Path) -> None:
    """Puts a folder at the end of the path, where it hides no installed module. The last family's
    modules are forgotten, since this one's may have the same names, or newer code."""
    global _current
    with _lock:
        for name in _files():
            del sys.modules[name]
        if _current and str(_current[0]) in sys.path:  # the last, since the user may have it too
            del sys.path[-1 - sys.path[::-1].index(str(_current[0]))]
        _current = folder.resolve(), set(sys.modules)
        sys.path.append(str(_current[0]))
        importlib.invalidate_caches()
