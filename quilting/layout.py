"""Where every output pixel came from: a quilt that can be stored, and replayed on other maps."""

from __future__ import annotations

import math
import os
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ._types import Array, PairLike, PictureLike, Progress
from .core import painting
from .core.loops import call
from .errors import InputError
from .options.features import FLIP_X, FLIP_Y, TRANSPOSE, Blend, NormalMap, check_choice
from .options.limits import (
    MAX_OUTPUT_BYTES,
    MAX_SOURCES,
    check_output_bytes,
    check_source_size,
    describe,
)
from .options.numbers import as_pair, thread_count
from .sources.arrays import as_masks, as_sources, check_finite, is_cmyk, without_gaps
from .sources.atlas import Atlas
from .sources.light import evenly_lit
from .sources.normals import level_normal, oriented_normals, unit_normals
from .system.files import replacing, unreadable
from .system.progress import counted

_FORMAT, _VERSION = "quiltbench-layout", 1
#: Each array, in the order of reading, and how many numbers it may hold.
_MOST_NUMBERS = {
    "format": 1,
    "version": 1,
    "sizes": 2 * MAX_SOURCES,
    "orientations": 8,
    "wraps": 2,
    "origins": MAX_OUTPUT_BYTES // 4,
}
#: Deflate cannot pack tighter.
_MOST_PACKING = 1032
_SEAM_COLOUR = (255, 0, 255)


def _stored_array(archive: zipfile.ZipFile, name: str, file_bytes: int) -> Array:
    """Its size is checked in its header, before it is allocated."""
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        count = math.prod(shape)
        if count * dtype.itemsize + file.tell() != member.file_size:
            raise ValueError(f"{name} has another size than it says")
        most_bytes = MAX_OUTPUT_BYTES + 1024 if name == "origins" else 32 * MAX_SOURCES
        if count > _MOST_NUMBERS[name] or member.file_size > min(
            most_bytes, _MOST_PACKING * file_bytes
        ):
            raise ValueError(f"{name} is too large")
        file.seek(0)
        return np.lib.format.read_array(file)


def _stored_arrays(path: Path, file: BinaryIO) -> dict[str, Array]:
    arrays, file_bytes = {}, file.seek(0, os.SEEK_END)
    with zipfile.ZipFile(file) as archive, warnings.catch_warnings(action="ignore"):
        for name in _MOST_NUMBERS:
            arrays[name] = _stored_array(archive, name, file_bytes)
            if name == "version" and (str(arrays["format"]), int(arrays[name])) != (
                _FORMAT,
                _VERSION,
            ):
                raise InputError(
                    f"{path} is {arrays['format']} version {arrays[name]}, and this quiltbench "
                    f"reads {_FORMAT} version {_VERSION}; upgrade it"
                )
    return arrays


def _with_unit_normals(
    bands: Iterable[Array], atlas: Array, origins: Array, zero: float
) -> Iterator[Array]:
    done = 0
    for band in bands:
        own = origins[done : (done := done + len(band))]
        yield unit_normals(band, painting.gather(atlas, own), zero)


@dataclass(frozen=True, eq=False)
class Layout:
    """The source position of every output pixel. `quilting.find_layout` makes one.

    >>> import quilting
    >>> colour = np.random.default_rng(0).integers(0, 256, (40, 40, 3), dtype=np.uint8)
    >>> height = colour.mean(axis=2, dtype=np.float32)
    >>> layout = quilting.find_layout(colour, (64, 96), block=16)
    >>> layout.apply(height).shape
    (64, 96)
    """

    #: For each output pixel, ``y * atlas width + x``.
    origins: NDArray[np.uint32]
    atlas: Atlas
    #: Whether it tiles down, and across.
    wraps: tuple[bool, bool] = (False, False)

    @property
    def shape(self) -> tuple[int, int]:
        """Its height and width."""
        return self.origins.shape[0], self.origins.shape[1]

    def positions(self) -> tuple[Array, Array, Array, Array]:
        """For each output pixel: its source, y and x there as it was given, and its orientation."""
        y, x = np.divmod(self.origins.astype(np.int32), self.atlas.shape[1])
        panels = np.array(list(self.atlas.panels()), np.int32)
        source, orientation, top, height, width = panels.T[
            :, np.searchsorted(panels[:, 2], y, "right") - 1
        ]
        y, x = (
            np.where(orientation & FLIP_Y, top + height - 1 - y, y - top),
            np.where(orientation & FLIP_X, width - 1 - x, x),
        )
        return (
            source,
            np.where(orientation & TRANSPOSE, x, y),
            np.where(orientation & TRANSPOSE, y, x),
            orientation,
        )

    def apply(
        self,
        source: PictureLike | Sequence[PictureLike],
        *,
        normal_map: NormalMap | None = None,
        blend: Blend | None = None,
        threads: int | None = None,
        avoid: PictureLike = None,
        has_alpha: bool = True,
        even_light: bool = False,
        progress: Progress | None = None,
    ) -> Array:
        """Quilt other maps of the same sources, of any depth and channels, with no loss.

        A flipped or rotated patch of a normal map would be lit from the wrong side. `normal_map`
        corrects that: green points up for "opengl", and down for "directx". `avoid` keeps a
        blend off the maps' gaps, and `has_alpha` and `even_light` are as in `synthesize`.
        `progress` is called with the number of rows that are blended, and their total.
        """
        check_choice("blend", blend)
        maps = as_sources(source, allows_gaps=True)
        masks = as_masks(avoid, maps)
        if blend or even_light:
            maps = list(map(without_gaps, maps, masks))
        if even_light:
            maps = evenly_lit(maps, masks)
        if tuple(picture.shape[:2] for picture in maps) != self.atlas.sizes:
            wanted = "; ".join(map(describe, self.atlas.sizes))
            raise InputError(f"the layout was made from other sizes ({wanted}); give such maps")
        check_output_bytes(self.shape, maps[0][0, 0].nbytes)
        if normal_map is None:
            atlas = self.atlas.stack(maps)
        else:
            if normal_map not in ("opengl", "directx") or math.prod(maps[0].shape[2:]) < 2:
                raise InputError(
                    "a normal map is opengl or directx, with x and y channels; give one"
                )
            zero = level_normal(maps)
            atlas = self.atlas.stack(
                maps,
                lambda pixels, orientation: oriented_normals(
                    pixels, orientation, normal_map == "opengl", zero
                ),
            )
        if blend is None:
            check_finite(pixels := painting.gather(atlas, self.origins), "what the layout uses")
            return pixels
        regions, workers = self.atlas.regions(masks), thread_count(threads)
        has_alpha = has_alpha and not (normal_map or is_cmyk(source))
        bands = painting.blended(
            atlas, regions, lambda: [self.origins], blend, self.wraps, workers, has_alpha
        )
        if normal_map and blend == "mend":
            bands = _with_unit_normals(bands, atlas, self.origins, zero)
        return painting.joined(counted(bands, self.shape[0], progress), self.shape[0])

    def resized(self, size: PairLike, shape: PairLike | None = None) -> Layout:
        """The layout for a map of another resolution, whose (height, width) is `size`.

        Each patch moves by whole pixels of that map. `shape` is the output's, by default in
        proportion; it may be a little less.

        >>> import quilting
        >>> layout = quilting.find_layout(np.eye(32), 48, block=16)
        >>> layout.resized(64).apply(np.eye(64)).shape
        (96, 96)
        """
        if len(self.atlas.sizes) > 1:
            raise InputError("the layout has several sources; resize the maps instead")
        before, size = self.atlas.sizes[0], as_pair("the map's size", size, 2)
        check_source_size(*size, name="the map")
        scales = [size[i] / before[i] for i in (0, 1)]
        if shape is None:
            shape = [max(round(self.shape[i] * scales[i]), 1) for i in (0, 1)]
        shape = as_pair("the output's size", shape, 1)
        check_output_bytes(shape, 4)
        atlas = Atlas((size,), self.atlas.orientations)
        old, new = (np.array(list(each.panels()), np.int32) for each in (self.atlas, atlas))
        ys, xs = (
            np.minimum(
                ((np.arange(shape[i]) + 0.5) / scales[i]).astype(np.int32), self.shape[i] - 1
            )
            for i in (0, 1)
        )
        panels = np.column_stack([old[:, 2], new[:, 2:]]).repeat(old[:, 3], 0)
        given = (self.origins.astype(np.uint32, copy=False), self.shape[1], self.atlas.shape[1])
        origins = np.empty(shape, np.uint32)
        if self.origins.max() >= math.prod(self.atlas.shape) or self.origins.min() < 0:
            raise InputError("the layout has positions outside its source; find it again")
        call("resize_origins", *given, panels, *scales, ys, xs, *shape, atlas.shape[1], origins)
        return Layout(origins, atlas, self.wraps)

    def seams(self) -> NDArray[np.bool_]:
        """The pixels whose right or lower neighbour comes from somewhere else."""
        seams = np.zeros(self.origins.shape, bool)
        for axis, step in enumerate((self.atlas.shape[1], 1)):
            is_parted = np.roll(self.origins, -1, axis) != self.origins + step
            is_parted.swapaxes(0, axis)[-1] &= self.wraps[axis]
            seams |= is_parted
        return seams

    def draw_seams(self, output: PictureLike) -> NDArray[np.uint8]:
        """An RGB copy of the quilt that this layout gives, with the seams in magenta."""
        from .pictures import Picture

        picture = Picture(np.asarray(output)).as_rgb()
        if picture.shape[:2] != self.origins.shape:
            raise InputError(
                f"the layout is {describe(self.origins.shape)}; give a quilt of that size"
            )
        picture[self.seams()] = _SEAM_COLOUR
        return picture

    def save(self, path: str | Path) -> None:
        """Write a NumPy ``.npz`` archive, atomically. docs/formats.md describes it."""
        with replacing(Path(path)) as file:
            np.savez_compressed(
                file,
                format=_FORMAT,
                version=_VERSION,
                origins=self.origins,
                sizes=self.atlas.sizes,
                orientations=self.atlas.orientations,
                wraps=self.wraps,
            )

    @classmethod
    def load(cls, path: str | Path) -> Layout:
        """Read what `save` wrote."""
        try:
            with open(path, "rb") as file:
                return cls._read(Path(path), file)
        except OSError as error:
            raise unreadable(path, error) from error

    @classmethod
    def _read(cls, path: Path, file: BinaryIO) -> Layout:
        try:
            arrays = _stored_arrays(path, file)
            origins, orientations = arrays["origins"], tuple(map(int, arrays["orientations"]))
            sizes = tuple((int(height), int(width)) for height, width in arrays["sizes"])
            down, across = map(bool, arrays["wraps"])
            for size in sizes:
                check_source_size(*size, name=f"a source of {path}")
            atlas = Atlas(sizes, orientations)
            is_sound = origins.dtype == np.uint32 and origins.ndim == 2 and origins.size
            if not (
                is_sound
                and set(orientations) <= set(range(8))
                and atlas.regions().take(origins).all()
            ):
                raise ValueError("its positions are wrong")
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib and NumPy each have many kinds
            cause = " ".join(str(error).split())[:100]
            raise InputError(f"{path} is not an intact layout ({cause}); save it again") from error
        return cls(np.ascontiguousarray(origins), atlas, (down, across))
