"""Temporary folders that the harness and its workers share."""

from __future__ import annotations

import atexit
import functools
import shutil
import tempfile
import threading
import weakref
from pathlib import Path

_root_lock = threading.Lock()


@functools.cache
def _new_root() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="quiltbench-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _scratch_root() -> Path:
    with _root_lock:  # or two threads could each make one
        return _new_root()


def scratch_folder(owner: object = None) -> Path:
    """A new folder that goes when its `owner` does, or else when this process ends."""
    folder = Path(tempfile.mkdtemp(dir=_scratch_root()))
    if owner is not None:
        weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    return folder


def is_scratch(path: Path) -> bool:
    """Whether a path is in a folder that `scratch_folder` made."""
    return path.resolve().is_relative_to(_scratch_root().resolve())
