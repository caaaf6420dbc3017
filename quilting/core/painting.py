"""From each pixel's origin to its value, at the source's own depth, with seams blended or not."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from .._types import Array
from ..errors import InputError
from ..options.features import Blend
from .builds import open_build

#: Gives the origins from the top down, in bands. It is called twice if the picture wraps down.
OriginBands = Callable[[], Iterable[Array]]
_WINDOW_ROWS, _MOST_PIXELS_AT_ONCE = 192, 10 << 20


def gather(atlas: Array, origins: Array) -> Array:
    """The atlas's pixels at these indexes."""
    return atlas.reshape(-1, *atlas.shape[2:]).take(origins, axis=0)


def joined(bands: Iterable[Array], height: int) -> Array:
    """Bands of rows as one contiguous array."""
    whole, done = None, 0
    for band in bands:
        if len(band) == height:
            whole = np.ascontiguousarray(band)
            continue
        if whole is None:
            whole = np.empty((height, *band.shape[1:]), band.dtype)
        whole[done : (done := done + len(band))] = band
    assert whole is not None
    return whole


def _ends(bands: Iterable[Array], reach: int) -> tuple[Array, Array]:
    """The `reach` rows before the first and after the last, of a picture that wraps."""
    first: list[Array] = []
    last: collections.deque[Array] = collections.deque(maxlen=reach)
    for band in bands:
        first += list(band[: reach - len(first)].copy())
        last.extend(band[-reach:].copy())
    return np.take(last, range(-reach, 0), 0, mode="wrap"), np.take(
        first, range(reach), 0, mode="wrap"
    )


def _windows(bands: OriginBands, reach: int, wraps: bool) -> Iterator[tuple[Array, slice]]:
    """Runs of rows with `reach` more on either side, and which rows are the run's own."""
    before, after = _ends(bands(), reach) if wraps else (None, None)
    rows, start = before, reach * wraps
    for band in bands():
        rows = band if rows is None else np.concatenate([rows, band])
        while len(rows) >= start + _WINDOW_ROWS + reach:
            yield rows[: start + _WINDOW_ROWS + reach], slice(start, start + _WINDOW_ROWS)
            rows, start = rows[start + _WINDOW_ROWS - reach :], reach
    assert rows is not None
    yield rows if after is None else np.concatenate([rows, after]), slice(start, len(rows))


def _added(pixels: Array, changes: Array) -> Array:
    if pixels.dtype.kind == "f":
        return np.asarray(pixels + changes, pixels.dtype)
    low, high = (
        (0, 1) if pixels.dtype == bool else (np.iinfo(pixels.dtype).min, np.iinfo(pixels.dtype).max)
    )
    sums = np.rint(pixels + changes)
    return np.asarray(np.clip(sums, low, high, out=sums), pixels.dtype)


def blended(
    atlas: Array,
    regions: NDArray[np.uint8],
    bands: OriginBands,
    blend: Blend,
    wraps: tuple[bool, bool],
    threads: int,
) -> Iterator[Array]:
    """The output from the top down. Windows are blended side by side, with the GIL released."""
    if atlas.dtype.kind == "f" and float(np.abs(atlas).max()) > 1e30:
        raise InputError("samples beyond 1e30 cannot be blended; scale them down")
    ffi, core = open_build().ffi, open_build().core
    kind = getattr(core, f"QB_{blend.upper()}")
    reach, values = core.qb_blend_reach(kind), np.atleast_3d(atlas).astype(np.float32)
    margin = reach * wraps[1]

    def work(origins: Array, own_rows: slice) -> Array:
        padded = np.ascontiguousarray(np.pad(origins, ((0, 0), (margin, margin)), mode="wrap"))
        changes = np.empty(padded.shape + atlas.shape[2:], np.float32)
        buffers = (
            ("float[]", values),
            ("uint8_t[]", regions),
            ("uint32_t[]", padded),
            ("float[]", changes),
        )
        c_values, c_regions, c_origins, c_changes = (ffi.from_buffer(*pair) for pair in buffers)
        window = ffi.new(
            "qb_window *", (c_values, c_regions, *values.shape, c_origins, *padded.shape)
        )
        if not core.qb_blend(kind, window, c_changes):
            raise MemoryError
        own = changes[own_rows, margin : margin + origins.shape[1]]
        return _added(gather(atlas, origins[own_rows]), own)

    with ThreadPoolExecutor(threads) as pool:
        running: collections.deque[Future[Array]] = collections.deque()
        for origins, own_rows in _windows(bands, reach, wraps[0]):
            running.append(pool.submit(work, origins, own_rows))
            if len(running) >= min(threads, _MOST_PIXELS_AT_ONCE // origins.size):
                yield running.popleft().result()
        yield from (future.result() for future in running)
