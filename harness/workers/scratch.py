"""Temporary folders that the harness and its workers share."""

from __future__ import annotations

import atexit
import functools
import shutil
import tempfile
from pathlib import Path


@functools.cache
def _scratch_root() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="quiltbench-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def scratch_folder() -> Path:
    """A new folder that goes when this process ends."""
    return Path(tempfile.mkdtemp(dir=_scratch_root()))


def is_scratch(path: Path) -> bool:
    """Whether a path is in a folder that `scratch_folder` made."""
    return path.resolve().is_relative_to(_scratch_root().resolve())
