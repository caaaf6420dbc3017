"""Quilters that search with OpenCV or SciPy, as someone who knows those libraries would.

They run on one thread inside the reference's block loop, and only their searches are timed: seams,
random draws and `min_jump` masks are free for them.
"""

from __future__ import annotations

import functools
import importlib.util
import time
from collections.abc import Callable

import numpy as np

from quilting._workbench import BlockPlan

from ....family import WHOLE, Done, Piece, Session, Stage
from ..jobs import BuiltinRecording, fingerprint
from . import extensions, reference
from .reference import Array

#: y, x, height, width, first channel, channels, weight
Rects = tuple[tuple[int, ...], ...]
#: Gives every candidate's error, near enough, from the target and the rectangles.
Scorer = Callable[[Array, Rects], Array]


def _energies(source: Array, block: tuple[int, ...]) -> Callable[[Rects], Array]:
    """Each candidate's sum of squares, from integral images, once for each shape of region."""
    rows, cols = source.shape[0] - block[0] + 1, source.shape[1] - block[1] + 1

    @functools.cache
    def integral(first: int, channels: int) -> Array:
        part = source[..., first : first + channels].astype(np.int32)
        squares = np.einsum("yxc,yxc->yx", part, part)
        return np.pad(squares.cumsum(0, dtype=np.int64).cumsum(1), ((1, 0), (1, 0)))

    @functools.cache
    def energies(rects: Rects) -> Array:
        total = np.zeros((rows, cols), np.int64)
        for y, x, height, width, first, channels, weight in rects:
            table = integral(first, channels)
            band = table[y + height : y + height + rows] - table[y : y + rows]
            total += weight * (band[:, x + width : x + width + cols] - band[:, x : x + cols])
        return total.astype(np.float32)

    return energies


def _opencv(source: Array, block: tuple[int, ...], correlate: bool) -> Scorer:
    import cv2

    cv2.setNumThreads(1)
    rows, cols = source.shape[0] - block[0] + 1, source.shape[1] - block[1] + 1
    energies = _energies(source, block)
    planes = functools.cache(lambda first, n: np.ascontiguousarray(source[..., first : first + n]))

    def score(target: Array, rects: Rects) -> Array:
        total = energies(rects).copy() if correlate else np.zeros((rows, cols), np.float32)
        for y, x, height, width, first, channels, weight in rects:
            area = planes(first, channels)[y : y + height + rows - 1, x : x + width + cols - 1]
            part = target[y : y + height, x : x + width, first : first + channels].copy()
            match = cv2.matchTemplate(area, part, cv2.TM_CCORR if correlate else cv2.TM_SQDIFF)
            cv2.scaleAdd(match, -2 * weight if correlate else weight, total, total)
            if correlate:
                total += weight * cv2.norm(part, cv2.NORM_L2SQR)
        return total

    return score


def _scipy(source: Array, block: tuple[int, ...]) -> Scorer:
    from scipy import fft

    rows, cols = source.shape[0] - block[0] + 1, source.shape[1] - block[1] + 1
    size = [fft.next_fast_len(side, real=True) for side in source.shape[:2]]
    spectra = fft.rfft2(np.moveaxis(source, 2, 0).astype(np.float32), size)
    energies = _energies(source, block)

    def score(target: Array, rects: Rects) -> Array:
        weights = np.zeros(target.shape, np.float32)
        for y, x, height, width, first, channels, weight in rects:
            weights[y : y + height, x : x + width, first : first + channels] += weight
        weighted = weights * target
        # Across first, so that the target's zero rows are never transformed.
        across = fft.rfft(np.moveaxis(weighted, 2, 0), size[1], axis=2)
        product = (spectra * fft.fft(across, size[0], axis=1).conj()).sum(0)
        correlation = fft.irfft(fft.ifft(product, axis=0)[:rows], size[1], axis=1)[:, :cols]
        return np.asarray(energies(rects) - 2 * correlation + (weighted * target).sum())

    return score


#: Each peer's module, the package that has it, and its search.
PEERS: dict[str, tuple[str, str, Callable[[Array, tuple[int, ...]], Scorer]]] = {
    "opencv": ("cv2", "opencv-python-headless", functools.partial(_opencv, correlate=False)),
    "opencv_ccorr": ("cv2", "opencv-python-headless", functools.partial(_opencv, correlate=True)),
    "scipy_fft": ("scipy", "scipy", _scipy),
}


def stages() -> list[Stage]:
    """Each peer, with what it lacks."""
    return [
        Stage(
            name,
            summary=f"a search built on {package}",
            obstacle=None if importlib.util.find_spec(module) else f"needs `pip install {package}`",
        )
        for name, (module, package, _) in PEERS.items()
    ]


class TimedSearch:
    """A search for the reference's block loop, which sums the seconds that it takes."""

    def __init__(self, peer: str, source: Array) -> None:
        self._scorer = functools.cache(lambda block: PEERS[peer][2](source, block))
        importlib.import_module("scipy.fft" if PEERS[peer][0] == "scipy" else PEERS[peer][0])
        self.seconds = 0.0

    def __call__(
        self, target: Array, region: reference.Region, allowed: Array, tolerance: int
    ) -> tuple[int, Array]:
        """The least error and the pool, as far as float32 can tell."""
        rects = tuple(tuple(rect) for rect in region if all(rect[2:4]) and rect[6])
        if not rects:
            return 0, allowed
        forbidden = np.nonzero(~allowed)
        start = time.perf_counter()
        error = self._scorer(target.shape)(target, rects)
        error[forbidden] = np.inf
        best = max(error.min(), np.float32(0))
        pool = error <= best + best * np.float32(tolerance / 10000)
        self.seconds += time.perf_counter() - start
        return int(best), pool


class PeerSession(Session):
    """A peer on a recorded quilt or transfer. It is not exact, so its answers may differ."""

    def __init__(self, peer: str, recording: BuiltinRecording) -> None:
        self._peer, self._recording = peer, recording
        self._search = TimedSearch(peer, recording.job.source.pixels)

    def _whole(self) -> Done:
        job = self._recording.job
        options, (source, *target) = (
            job.options(self._recording.seed),
            [p.pixels for p in job.pictures],
        )
        options |= {name: (options[name],) * 2 for name in ("block", "overlap")}
        if target:
            guide, wanted = extensions.intensities(source, target[0])
            search = TimedSearch(self._peer, np.dstack([source, guide]))
            pixels = extensions.guided(source, guide, wanted, **options, search=search)
        else:
            search = TimedSearch(self._peer, source)
            pixels = reference.quilt(source, **options, search=search).pixels
        is_same = fingerprint(pixels) == self._recording.output
        return Done(search.seconds, fault=None if is_same else "gave another picture")

    def run(self, piece: Piece) -> Done:
        """Times a piece, or the whole job. Only the search's seconds count."""
        if piece == WHOLE:
            return self._whole()
        _, first, count = piece
        tape, before = self._recording.tapes[0], self._search.seconds
        if not count:
            return Done(0)
        rule, frame = tape.rule, tape.frames[first]
        assert isinstance(rule, BlockPlan)
        place = divmod(int(frame["step"]), rule.grid[1])
        candidates = np.subtract(tape.source.shape[:2], rule.block) + 1
        neighbours = frame["above"]["pick"], frame["left"]["pick"]
        region, allowed = reference.question(
            place, rule.block, rule.overlap, (*candidates, 3), neighbours, rule.min_jump
        )
        _, pool = self._search(frame["before"], region, allowed, rule.tolerance)
        is_same = reference.pick(pool, rule.seed, place) == tuple(frame["answer"]["pick"])
        return Done(
            self._search.seconds - before, fault=None if is_same else "picked another block"
        )
