"""From each pixel's origin to its value, at the source's own depth, with seams blended or not."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._types import Array
from ..errors import InputError
from ..options.features import Blend
from ..options.limits import MOST_BLENDED
from .loops import any_build, call

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

#: Gives the origins from the top down, in bands. It is called twice if the picture wraps down.
OriginBands = Callable[[], Iterable[Array]]
#: Multiples of 8, so that the coarse grids of `mend` lie alike in every window.
_WINDOW_ROWS, _NARROW_WINDOW_ROWS = 192, 512
_NARROW, _MOST_PIXELS_AT_ONCE = 2048, 10 << 20


def gather(atlas: Array, origins: Array) -> Array:
    """The atlas's pixels at these indexes."""
    area = atlas.shape[0] * atlas.shape[1]
    if origins.dtype != np.uint32 or origins.max(initial=0) >= area:
        return atlas.reshape(-1, *atlas.shape[2:]).take(origins, axis=0)
    pixels = np.empty(origins.shape + atlas.shape[2:], atlas.dtype)
    source, target = (np.ascontiguousarray(each).view(np.uint8) for each in (atlas, pixels))
    call("gather", source, atlas.nbytes // area, origins, origins.size, target)
    return pixels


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
        run = _WINDOW_ROWS if band.shape[1] > _NARROW else _NARROW_WINDOW_ROWS
        while len(rows) >= start + run + reach:
            yield rows[: start + run + reach], slice(start, start + run)
            rows, start = rows[start + run - reach :], reach
    assert rows is not None
    yield rows if after is None else np.concatenate([rows, after]), slice(start, len(rows))


def is_light(pixels: Array) -> bool:
    """True for floats of which none is negative, as light never is."""
    return pixels.dtype.kind == "f" and bool(pixels.min(initial=0) >= 0)


def added(pixels: Array, changes: Array, stays_positive: bool = False) -> Array:
    """The sums in the pixels' type, rounded and clipped; floats only if each `stays_positive`. It
    may reuse their memory."""
    is_plain = changes.dtype == np.float32 and changes[0].flags.c_contiguous
    if pixels.dtype == np.uint8 and pixels.flags.c_contiguous and is_plain:
        first = any_build().ffi.cast("float *", changes.__array_interface__["data"][0])
        call("add_changes", pixels, len(pixels), pixels[0].size, first, changes.strides[0] // 4)
        return pixels
    if pixels.dtype.kind == "f":
        sums = np.asarray(pixels + changes, pixels.dtype)
        return np.maximum(sums, 0, out=sums) if stays_positive else sums
    low, high = (
        (0, 1) if pixels.dtype == bool else (np.iinfo(pixels.dtype).min, np.iinfo(pixels.dtype).max)
    )
    sums = np.rint(pixels + changes)
    return np.asarray(np.clip(sums, low, high, out=sums), pixels.dtype)


def _opaque_level(atlas: Array, regions: Array) -> float | None:
    """The value of full opacity, if the picture has an alpha channel that is not opaque
    throughout."""
    if atlas.shape[2:] not in ((2,), (4,)) or atlas.dtype.kind not in "uf":
        return None
    opaque = 1 if atlas.dtype.kind == "f" else np.iinfo(atlas.dtype).max
    alpha = atlas[..., -1][regions > 0]
    return opaque if 0 <= alpha.min() < alpha.max() <= opaque else None


def _unweighted(pixels: Array, changes: Array, opaque: float, blend: Blend) -> Array:
    """Converts changes to opacity, and to colours times opacity, into changes to the plain
    samples."""
    before, change = pixels[..., -1:] / np.float32(opaque), changes[..., -1:]
    # These fields reach far, so in alpha they would be a haze.
    is_field = blend in ("poisson", "mend")
    after = np.maximum(before + change, before / 2) if is_field else before + change
    shows = (before if is_field else after) > 1e-4
    colours = (changes[..., :-1] - pixels[..., :-1] * change) / np.where(shows, after, np.inf)
    return np.dstack([colours, change * (opaque * (not is_field))]).astype(np.float32)


def _started(
    pool: ThreadPoolExecutor, work: Callable[..., Array], *arguments: object
) -> Future[Array]:
    try:
        return pool.submit(work, *arguments)
    except RuntimeError as error:  # a thread needs memory for its stack
        raise MemoryError("out of memory or threads in the blend; use fewer threads") from error


def blended(
    atlas: Array,
    regions: NDArray[np.uint8],
    bands: OriginBands,
    blend: Blend,
    wraps: tuple[bool, bool],
    threads: int,
    has_alpha: bool = True,
) -> Iterator[Array]:
    """The output from the top down. Windows are blended side by side, with the GIL released."""
    if atlas.dtype.kind == "f" and float(np.abs(atlas).max()) > MOST_BLENDED:
        raise InputError(f"samples beyond {MOST_BLENDED:g} cannot be blended; scale them down")
    ffi, core = any_build().ffi, any_build().core
    kind = getattr(core, f"QB_{blend.upper()}")
    reach, values = core.qb_blend_reach(kind), np.atleast_3d(atlas)
    margin, opaque = reach * wraps[1], _opaque_level(atlas, regions) if has_alpha else None
    # The other blends are the papers' rules, whatever those give.
    stays_positive = (
        blend == "mend"
        and atlas.dtype.kind == "f"
        and (is_light(atlas) or is_light(atlas[regions > 0]))
    )
    are_bytes = atlas.dtype == np.uint8 and not opaque
    values = np.ascontiguousarray(values) if are_bytes else values.astype(np.float32, "C")
    if opaque:
        # A colour counts as much as it shows.
        values[..., -1] /= opaque
        values[..., :-1] *= values[..., -1:]

    def work(origins: Array, own_rows: slice) -> Array:
        padded = np.pad(origins, ((0, 0), (margin, margin)), mode="wrap") if margin else origins
        padded = np.ascontiguousarray(padded)
        changes = np.empty(padded.shape + atlas.shape[2:], np.float32)
        buffers = (
            ("uint8_t[]" if are_bytes else "float[]", values),
            ("uint8_t[]", regions),
            ("uint32_t[]", padded),
            ("float[]", changes),
        )
        c_values, c_regions, c_origins, c_changes = (ffi.from_buffer(*pair) for pair in buffers)
        samples = (ffi.NULL, c_values) if are_bytes else (c_values, ffi.NULL)
        window = ffi.new(
            "qb_window *", (*samples, c_regions, *values.shape, c_origins, *padded.shape)
        )
        if not core.qb_blend(kind, window, c_changes):
            raise MemoryError
        own = changes[own_rows, margin : margin + origins.shape[1]]
        pixels = gather(atlas, origins[own_rows])
        return added(
            pixels, _unweighted(pixels, own, opaque, blend) if opaque else own, stays_positive
        )

    windows = _windows(bands, reach, wraps[0])
    first = list(itertools.islice(windows, 2))
    windows = itertools.chain(first, windows)
    if threads == 1 or len(first) == 1:
        yield from itertools.starmap(work, windows)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        running: collections.deque[Future[Array]] = collections.deque()
        for origins, own_rows in windows:
            running.append(_started(pool, work, origins, own_rows))
            if len(running) >= min(threads, _MOST_PIXELS_AT_ONCE // origins.size):
                yield running.popleft().result()
        yield from (future.result() for future in running)
