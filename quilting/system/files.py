"""Atomic writing: a file is whole, or as it was before."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError


def refusal(path: Path, error: OSError) -> InputError:
    """The error to raise when writing failed."""
    reason = (error.strerror or str(error)).lower()
    return InputError(f"cannot write {path}: {reason}; fix that, or choose another place")


def unreadable(path: object, error: OSError) -> InputError:
    """The error to raise when reading failed."""
    return InputError(f"cannot read {path}: {str(error.strerror).lower()}; check the path")


def _temporary_beside(path: Path) -> Path:
    return path.parent / f".{os.urandom(8).hex()}.part"


def remove_leftovers(folder: Path) -> None:
    """Removes the temporary files of writes under `folder` that a kill cut short. Nothing else may
    be writing there."""
    for path in folder.rglob(f".{'[0-9a-f]' * 16}.part"):
        path.unlink()


def check_writable(path: Path) -> None:
    """Fail now if `path` cannot be written, and not after the long work."""
    target = path.resolve()
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: it is read-only or no plain file; name another")
    try:
        trial = _temporary_beside(target)
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise refusal(path, error) from error


def make_folder(path: Path) -> None:
    """Create a folder and its parents, if they are not there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refusal(path, error) from error


@contextlib.contextmanager
def replacing(path: Path, sync: bool = True) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path`, or of what it links to, once it is complete."""
    target = path.resolve() if os.path.islink(path) else path
    temporary = _temporary_beside(target)
    try:
        with temporary.open("x+b") as file:
            yield file
            file.flush()
            if sync:
                os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(temporary, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        if isinstance(error, OSError):
            raise refusal(path, error) from error
        raise


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as file:
        file.write(text.encode("utf-8", "replace"))
