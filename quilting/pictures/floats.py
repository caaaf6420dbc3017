"""The formats of high dynamic range: OpenEXR, Radiance HDR, and DDS with BC6H."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from ..errors import InputError
from ..options.limits import MAX_CHANNELS, MAX_SOURCE_PIXELS
from .decoding import UnsupportedError, check_size
from .picture import Picture

#: The attributes of an EXR that still hold once it is quilted.
_KEPT = (
    *("chromaticities", "whiteLuminance", "adoptedNeutral", "colorInteropID"),
    *("pixelAspectRatio", "xDensity", "owner", "comments"),
)
_REC709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Hides what OpenEXR prints of an error, since it raises that too."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    kept = {number: os.dup(number) for number in (1, 2)}
    try:
        with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
            for number in kept:
                os.dup2(nowhere.fileno(), number)
            yield
    finally:
        for number, copy in kept.items():
            os.dup2(copy, number)
            os.close(copy)


def _colours_among(names: Sequence[str]) -> list[str]:
    """The channels of an EXR's main layer, which is the unnamed one, or else the first."""
    layers = sorted({name[: name.rfind(".") + 1] for name in names})
    for letters in ("RGB", "rgb", "XYZ", "xyz", "Y"):
        for layer in layers:
            if {*(found := [layer + letter for letter in letters])} <= {*names}:
                return found
    return [min(names, key=lambda name: (name.rpartition(".")[2] == "A", name))]


def read_exr(file: BinaryIO, name: object) -> Picture:
    """Reads the first part of an EXR file. Its colours are multiplied by alpha, so that stays a
    band like any other."""
    import OpenEXR

    with _silenced():
        parts = OpenEXR.File(file, header_only=True).parts
        samples = 0
        for index, header in enumerate(part.header for part in parts):
            (left, top), (right, bottom) = (map(int, corner) for corner in header["dataWindow"])
            size = bottom - top + 1, right - left + 1
            check_size(name, *size, 1 if index else len(header["channels"]))
            samples += size[0] * size[1] * len(header["channels"])
        if samples > MAX_SOURCE_PIXELS * MAX_CHANNELS:  # the library decodes every part
            raise InputError(f"{name} has {samples:,} samples in all; save its first part alone")
        attributes = tuple((key, parts[0].header[key]) for key in _KEPT if key in parts[0].header)
        if "deep" in str(parts[0].header["type"]):
            raise UnsupportedError("deep samples")
        file.seek(0)
        channels = OpenEXR.File(file, separate_channels=True).channels()
    if any(each.xSampling * each.ySampling > 1 for each in channels.values()) or "RY" in channels:
        raise UnsupportedError("subsampled colour")
    colours = _colours_among(sorted(channels))
    alpha = f"{colours[0][:-1]}A".lower()
    others = sorted(channels.keys() - {*colours}, key=lambda key: (key.lower() != alpha, key))
    pixels = np.dstack([channels[key].pixels for key in (*colours, *others)])
    return Picture(
        pixels if pixels.shape[2] > 1 else pixels[..., 0],
        bands=len(others),
        channel_names=(*colours, *others),
        exr_attributes=attributes,
    )


def is_like_rec709(picture: Picture) -> bool:
    """True unless an EXR names other primaries than those that files without any are taken for."""
    primaries = np.ravel(dict(picture.exr_attributes).get("chromaticities", _REC709))
    return bool(np.allclose(primaries, _REC709, atol=0.006))


def _channel_names(picture: Picture) -> Sequence[str]:
    if len(picture.channel_names) == picture.channels:
        return picture.channel_names
    colours = "RGB" if picture.colours == 3 else "Y"
    extras = range(1, 1 + picture.channels - len(colours))
    return [*colours, *("A" if picture.has_alpha else f"band{index}" for index in extras)]


def write_exr(file: BinaryIO, picture: Picture) -> None:
    """Writes an EXR file, with lossless compression."""
    import OpenEXR

    pixels = np.atleast_3d(picture.pixels)
    if picture.has_alpha:
        pixels = np.dstack([pixels[..., :-1] * pixels[..., -1:], pixels[..., -1]])
    channels = {key: pixels[..., i].copy() for i, key in enumerate(_channel_names(picture))}
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    OpenEXR.File(header | dict(picture.exr_attributes), channels).write(file)


def _without_old_runs(data: bytes, pixels: int) -> bytes:
    """Radiance's first run-length code, expanded: a pixel of (1, 1, 1, n) repeats the last one n
    times, and each further such pixel gives a higher byte of that count."""
    words = np.frombuffer(data, np.uint8, len(data) // 4 * 4).reshape(-1, 4)
    is_run = (words[:, :3] == 1).all(1) if data[:2] != b"\2\2" else np.zeros(0, bool)
    if not is_run.any() or is_run[0]:
        return data
    places = np.arange(len(words))
    last = np.maximum.accumulate(np.where(is_run, 0, places))
    repeats = np.where(is_run, words[:, 3] * 256.0 ** (places - last - 1).clip(0, 4), 1)
    ends = np.minimum(repeats.cumsum(), pixels).astype(np.int64)
    return bytes(words[last].repeat(np.diff(ends, prepend=0), 0).tobytes())


def read_radiance(file: BinaryIO, name: object) -> Picture:
    """Reads a Radiance file, in any of its eight orientations."""
    import imagecodecs

    head = file.read(1 << 16)
    if not (
        found := re.search(rb"\n\r?\n([-+])([XY]) (\d{1,9}) ([-+])([XY]) (\d{1,9})\r?\n", head)
    ):
        raise ValueError("it gives no size")
    if b"rle_xyze" in head[: found.start()]:
        raise UnsupportedError("XYZ colours")
    rows, length = int(found[3]), int(found[6])
    check_size(name, rows, length)
    plain = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % (rows, length)
    pixels = imagecodecs.rgbe_decode(
        plain + _without_old_runs(head[found.end() :] + file.read(), rows * length)
    )
    steps = [
        1 if sign + axis in (b"-Y", b"+X") else -1
        for sign, axis in (found.group(1, 2), found.group(4, 5))
    ]
    pixels = pixels[:: steps[0], :: steps[1]]
    return Picture(np.ascontiguousarray(pixels if found[2] == b"Y" else pixels.swapaxes(0, 1)))


def write_radiance(file: BinaryIO, picture: Picture) -> None:
    """Writes a Radiance file, whose three samples share an exponent and have eight bits each."""
    import imagecodecs

    colours = np.broadcast_to(np.atleast_3d(picture.pixels), (*picture.shape, 3))
    most = 1024 + len(colours) * (12 + 5 * colours.shape[1])  # grain grows under run-length coding
    samples = np.ascontiguousarray(colours, np.float32)
    file.write(imagecodecs.rgbe_encode(samples, header=True, out=most))


def read_bc6h(file: BinaryIO) -> Picture:
    """Reads a DDS file with BC6H, which Pillow would cut down to 8 bits."""
    import imagecodecs

    file.seek(0)
    pixels = imagecodecs.dds_decode(file.read())
    return Picture(pixels.reshape(-1, *pixels.shape[-3:])[0])
