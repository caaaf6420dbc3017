"""The record of a folder's finished outputs. docs/formats.md describes it.

While a batch runs, records go to a journal. They join the manifest, sorted, when it ends or when
the next begins, so a finished folder has the same bytes however it was interrupted.
"""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError
from ..system.files import make_folder, refusal, remove_leftovers, replacing

Record = dict[str, Any]
FORMAT = "quiltbench-manifest/1"
NAME, _JOURNAL = "manifest.jsonl", ".manifest.journal"


def _line(record: Record) -> bytes:
    return json.dumps({"format": FORMAT, **record}).encode() + b"\n"


def _parsed(line: bytes) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and isinstance(record.get("output"), str) else None


class Manifest:
    """The record of a folder's finished outputs. Get one from `Manifest.opened`."""

    def __init__(self, folder: Path, journal: BinaryIO) -> None:
        self._folder, self._path, self._journal = folder, folder / NAME, journal
        self._lines: dict[str, bytes] = {}
        self._is_changed, self._last_folder = False, folder
        if self._path.exists():
            with self._path.open("rb") as file:
                for number, line in enumerate(file, 1):
                    if line.strip():
                        self._load(line, number)
        journal.seek(0)
        # A kill may tear the last line. That output is just made again.
        for record in filter(None, map(_parsed, journal)):
            self._lines[record["output"]], self._is_changed = _line(record), True

    def _load(self, line: bytes, number: int) -> None:
        record = _parsed(line)
        if record is None or record.get("format") != FORMAT:
            raise InputError(
                f"{self._path}, line {number} is no {FORMAT} record; upgrade quiltbench if a newer "
                "one wrote it, or else move the file away to start anew"
            )
        self._lines[record["output"]] = _line(record)

    @classmethod
    @contextlib.contextmanager
    def opened(cls, folder: Path) -> Iterator[Manifest]:
        """Opens a folder's manifest, and locks the folder so that no two batches write to it at
        once."""
        make_folder(folder)
        with contextlib.ExitStack() as stack:
            try:
                lock = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, lock)
                # Where a file system cannot lock a folder, as NFS cannot, the batch goes ahead.
                with contextlib.suppress(OSError):
                    try:
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)
                    except BlockingIOError:
                        raise InputError(
                            f"another batch is writing to {folder}; wait for it, or name another"
                        ) from None
                if (folder / _JOURNAL).exists():
                    remove_leftovers(folder)
                journal = stack.enter_context((folder / _JOURNAL).open("a+b", buffering=0))
                journal.write(b"\n")
                manifest = cls(folder, journal)
            except OSError as error:
                raise refusal(folder, error) from error
            try:
                yield manifest
            except BaseException:
                # The first error is the one to tell, and the journal stays for the next run.
                with contextlib.suppress(InputError):
                    manifest._close()
                raise
            manifest._close()

    def _close(self) -> None:
        if self._is_changed:
            with replacing(self._path) as file:
                file.writelines(self._lines[name] for name in sorted(self._lines))
        (self._folder / _JOURNAL).unlink()

    def has(self, record: Record) -> bool:
        """Whether this very output is recorded, and its file is still the one that was written."""
        line = self._lines.get(record["output"])
        stored = _parsed(line) if line else None
        if stored is None or any(stored.get(key) != value for key, value in record.items()):
            return False
        try:
            with (self._folder / record["output"]).open("rb") as file:
                return bool(hashlib.file_digest(file, "sha256").hexdigest() == stored.get("sha256"))
        except OSError:
            return False

    def store(self, record: Record, data: bytes) -> None:
        """Write an output, and then its record."""
        path = self._folder / record["output"]
        if path.parent != self._last_folder:
            make_folder(path.parent)
            self._last_folder = path.parent
        # The hash shows a file that a power cut damaged, so none has to wait for the disk.
        with replacing(path, sync=False) as file:
            file.write(data)
        line = _line({**record, "sha256": hashlib.sha256(data).hexdigest()})
        self._lines[record["output"]], self._is_changed = line, True
        try:
            self._journal.write(line)
        except OSError as error:
            raise refusal(self._path, error) from error
