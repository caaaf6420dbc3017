"""Finds a batch's pictures, and names and seeds their outputs."""

from __future__ import annotations

import hashlib
import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..pictures import READABLE_EXTENSIONS
from ..system.files import unreadable

MAX_FILE_BYTES = 1 << 30
#: Sources that a PNG may not hold keep their format.
_DEEP_FORMATS = {"tif": "tif", "tiff": "tif", "exr": "exr", "hdr": "hdr"}


@dataclass(frozen=True)
class Source:
    """A picture file. `name` is its path from the folder that was given, with forward slashes."""

    path: Path
    name: str

    def read(self) -> bytes:
        """The file's bytes."""
        try:
            if not self.path.is_file() or self.path.stat().st_size > MAX_FILE_BYTES:
                raise InputError(
                    f"{self.name} is no plain file up to {MAX_FILE_BYTES >> 30} GiB; replace it"
                )
            return self.path.read_bytes()
        except OSError as error:
            raise unreadable(self.name, error) from error

    def output_name(self, index: int, extension: str | None) -> str:
        """The name of one of its outputs. It keeps the source's extension, so a.jpg and a.png
        cannot collide."""
        default = _DEEP_FORMATS.get(self.name.lower().rpartition(".")[2], "png")
        return f"{self.name}.{index:04}.{extension or default}"

    def seed(self, base_seed: int, index: int) -> int:
        """The seed of one of its outputs. It has 53 bits, which any reader of JSON keeps whole."""
        text = f"{base_seed}/{index}/{unicodedata.normalize('NFC', self.name)}"
        digest = hashlib.sha256(text.encode("utf-8", "surrogateescape")).digest()
        return int.from_bytes(digest[:8], "big") >> 11


def _walk(top: Path, skipped: Path, report: Callable[[str, str], None]) -> Iterator[Source]:
    """The files under a folder, but for hidden ones. Linked folders are followed, but not in
    circles."""

    def visit(folder: Path, ancestors: frozenset[Path]) -> Iterator[Source]:
        if (real := folder.resolve()) in ancestors:
            return
        try:
            entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        except OSError as error:
            report(str(folder), str(unreadable(folder, error)))
            return
        for path in entries:
            if os.path.isdir(path):
                yield from visit(path, ancestors | {real})
            elif path.suffix.lower() in READABLE_EXTENSIONS:
                yield Source(path, path.relative_to(top).as_posix())

    return visit(top, frozenset([skipped]))


def find_sources(
    inputs: Sequence[Path], output: Path, report: Callable[[str, str], None]
) -> list[Source]:
    """The files named, and the pictures in the folders named, but for those under `output`."""
    found: dict[str, Source] = {}
    for path in inputs:
        if not path.exists():
            raise InputError(f"there is no {path}; check the path")
        if path.resolve() == output.resolve():
            raise InputError(f"{path} is both an input and the output; name another output folder")
        is_folder = path.is_dir()
        for source in (
            _walk(path, output.resolve(), report) if is_folder else [Source(path, path.name)]
        ):
            other = found.setdefault(source.name, source)
            if other.path.resolve() != source.path.resolve():
                raise InputError(
                    f"{other.path} and {source.path} would have the same outputs; "
                    "give the folder that holds both"
                )
    if not found:
        raise InputError(
            f"found no pictures; give files, or folders with {' '.join(READABLE_EXTENSIONS)}"
        )
    return [found[name] for name in sorted(found)]
