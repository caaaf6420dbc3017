"""The formats of high dynamic range: OpenEXR, Radiance HDR, and DDS with BC6H."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from .decoding import UnsupportedError, check_size
from .picture import Picture

_EXR_CHANNELS = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}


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


def read_exr(file: BinaryIO, name: object) -> Picture:
    """Reads the first part of an EXR file. Its colours are multiplied by alpha, so that stays a
    band like any other."""
    import OpenEXR

    with _silenced():
        parts = OpenEXR.File(file, header_only=True).parts
        for header in (part.header for part in parts):
            (left, top), (right, bottom) = (map(int, corner) for corner in header["dataWindow"])
            check_size(
                name, bottom - top + 1, right - left + 1, len(header["channels"]) * len(parts)
            )
        if "deep" in str(parts[0].header["type"]):
            raise UnsupportedError("deep samples")
        file.seek(0)
        channels = OpenEXR.File(file, separate_channels=True).channels()
    if any(each.xSampling * each.ySampling > 1 for each in channels.values()) or "RY" in channels:
        raise UnsupportedError("subsampled colour")
    colours = (
        [*"RGB"] if channels.keys() >= {*"RGB"} else ["Y" if "Y" in channels else min(channels)]
    )
    others = sorted(channels.keys() - {*colours}, key=lambda key: (key != "A", key))
    pixels = np.dstack([channels[key].pixels for key in (*colours, *others)])
    return Picture(pixels if pixels.shape[2] > 1 else pixels[..., 0], bands=len(others))


def write_exr(file: BinaryIO, picture: Picture) -> None:
    """Writes an EXR file, with lossless compression."""
    import OpenEXR

    pixels = np.atleast_3d(picture.pixels)
    if picture.has_alpha:
        pixels = np.dstack([pixels[..., :-1] * pixels[..., -1:], pixels[..., -1]])
    channels = {key: pixels[..., i].copy() for i, key in enumerate(_EXR_CHANNELS[picture.channels])}
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    OpenEXR.File(header, channels).write(file)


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
