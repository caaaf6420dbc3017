"""Lets a family's Python file import the modules that lie beside it."""

from __future__ import annotations

import contextlib
import importlib
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

_lock = threading.RLock()
#: The last family's entry on the path, and the file of each module that it imported from there.
_entries: list[str] = []
_modules: dict[str, Path] = {}


def _forget() -> None:
    for name in _modules:
        sys.modules.pop(name, None)
    _modules.clear()
    while _entries:
        if (entry := _entries.pop()) in sys.path:  # the last, since the user may have it too
            del sys.path[-1 - sys.path[::-1].index(entry)]


@contextlib.contextmanager
def admitted(folder: Path) -> Iterator[list[Path]]:
    """A context to run a family's file in. Afterwards its list has the neighbours' files.

    The folder stays at the end of the path, where it hides no installed module, until the next
    family comes. That one imports its own, which may have the same names, or newer code.
    """
    with _lock:
        _forget()
        folder, known, files = folder.resolve(), set(sys.modules), list[Path]()
        _entries.append(str(folder))
        sys.path.append(str(folder))
        importlib.invalidate_caches()
        try:
            yield files
        finally:
            for name in sys.modules.keys() - known:
                file = Path(getattr(sys.modules[name], "__dict__", {}).get("__file__") or "")
                top = folder / name.partition(".")[0]
                if file.is_relative_to(top) or file.parent / file.stem == top:
                    _modules[name] = file
            files += sorted(_modules.values())
