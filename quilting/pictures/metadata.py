"""What a photograph's file says beside its pixels: its print resolution, and EXIF."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from PIL import Image
from PIL.ExifTags import IFD, Base

#: The tags of text that TIFF has too.
_TEXTS = (Base.ImageDescription, Base.Make, Base.Model, Base.DateTime, Base.Artist, Base.Copyright)
EXIF_MARK = b"Exif\0\0"


def png_chunks(file: BinaryIO) -> Iterator[tuple[bytes, int, bytes]]:
    """Each chunk's name, its length, and up to 32 bytes of its data."""
    at = 8
    while file.seek(at) and len(head := file.read(40)) >= 8:
        length = int.from_bytes(head[:4])
        yield head[4:8], length, head[8:][:length]
        at += length + 12


def png_exif(file: BinaryIO, image: Image.Image) -> Image.Exif:
    """That of a PNG file, which `image` has open. Pillow would decode the pixels, to see if EXIF
    follows them."""
    for name, _, start in itertools.dropwhile(lambda each: each[0] != b"IDAT", png_chunks(file)):
        keyword = start.partition(b"\0")[0]
        is_text = name in (b"tEXt", b"zTXt", b"iTXt") and keyword.endswith((b"exif", b"xmp"))
        if is_text or name == b"eXIf":
            return image.getexif()
    return Image.Image.getexif(image)


class Metadata(NamedTuple):
    """It holds for an upright picture, and has no thumbnail, which would show what was removed."""

    #: Across and down.
    dpi: tuple[float, float] | None = None
    exif: bytes = b""

    @classmethod
    def read(cls, path: Path) -> Metadata:
        """That of a file. One that Pillow cannot open, or whose EXIF is damaged, has none."""
        dpi = None
        try:
            with (
                warnings.catch_warnings(action="ignore"),
                open(path, "rb") as file,
                Image.open(file) as image,
            ):
                exif = png_exif(file, image) if image.format == "PNG" else image.getexif()
                is_turned = exif.get(Base.Orientation, 1) in (5, 6, 7, 8)
                across, down = map(float, image.info.get("dpi", (0, 0))[:: -1 if is_turned else 1])
                dpi = (across, down) if 1 < across < 65536 and 1 < down < 65536 else None
                exif.pop(Base.Orientation, None)
                if image.format == "TIFF":  # its other tags say how the pixels are stored
                    for tag in exif.keys() - {*_TEXTS, IFD.Exif, IFD.GPSInfo}:
                        del exif[tag]
                return cls(dpi, exif.tobytes() if exif else b"")
        except Exception:  # each decoder has its own kinds
            return cls(dpi)

    def texts(self) -> tuple[dict[int, str], bool]:
        """The tags that TIFF can hold as they are, and whether those are all."""
        (exif := Image.Exif()).load(self.exif)
        kept = {int(tag): str(exif[tag]) for tag in _TEXTS if tag in exif}
        return kept, len(kept) == len(exif)
