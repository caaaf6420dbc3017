"""Where every output pixel came from: a quilt that can be stored, and replayed on other maps."""

from __future__ import annotations

import math
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ._types import Array, PictureLike
from .core import painting
from .errors import InputError
from .options.features import FLIP_X, FLIP_Y, TRANSPOSE, Blend, check_choice
from .options.limits import MAX_OUTPUT_BYTES, check_output_bytes, check_source_size, describe
from .options.numbers import thread_count
from .sources.arrays import as_sources
from .sources.atlas import Atlas
from .system.files import replacing, unreadable

NormalMap = Literal["opengl", "directx"]
_FORMAT, _VERSION = "quiltbench-layout", 1
_SEAM_COLOUR = (255, 0, 255)


def _turned_normals(normals: Array, orientation: int, green_is_up: bool, zero: float) -> Array:
    """Tangent-space normals as they point once their picture is in this orientation."""

    def negated(samples: Array) -> Array:
        return ~samples if samples.dtype.kind == "u" else 2 * zero - samples

    x, y = normals[..., 0], normals[..., 1]
    if orientation & TRANSPOSE:
        x, y = (negated(y), negated(x)) if green_is_up else (y, x)
    x, y = negated(x) if orientation & FLIP_X else x, negated(y) if orientation & FLIP_Y else y
    return np.dstack([x, y, normals[..., 2:]])


def _stored_arrays(path: Path) -> dict[str, Array]:
    """Each array's size is checked in its header, before it is allocated."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in ("format", "version", "origins", "sizes", "orientations", "wraps"):
            with archive.open(f"{name}.npy") as file:
                np.lib.format.read_magic(file)
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                if math.prod(shape) * dtype.itemsize > min(
                    MAX_OUTPUT_BYTES, archive.getinfo(file.name).file_size
                ):
                    raise ValueError(f"{name} is too large")
                file.seek(0)
                arrays[name] = np.lib.format.read_array(file)
            if name == "version" and (str(arrays["format"]), int(arrays[name])) != (
                _FORMAT,
                _VERSION,
            ):
                raise InputError(
                    f"{path} is {arrays['format']} version {arrays[name]}, and this quiltbench "
                    f"reads {_FORMAT} version {_VERSION}; upgrade it"
                )
    return arrays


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
        source, turn, top, height, width = panels.T[
            :, np.searchsorted(panels[:, 2], y, "right") - 1
        ]
        y, x = (
            np.where(turn & FLIP_Y, top + height - 1 - y, y - top),
            np.where(turn & FLIP_X, width - 1 - x, x),
        )
        return source, np.where(turn & TRANSPOSE, x, y), np.where(turn & TRANSPOSE, y, x), turn

    def apply(
        self,
        source: PictureLike | Sequence[PictureLike],
        *,
        normal_map: NormalMap | None = None,
        blend: Blend | None = None,
        threads: int | None = None,
    ) -> Array:
        """Quilt other maps of the same sources, of any depth and channels, with no loss.

        A flipped or turned piece of a normal map would be lit from the wrong side. `normal_map`
        corrects that: green points up for "opengl", and down for "directx".
        """
        check_choice("blend", blend)
        maps = as_sources(source)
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
            zero = 0.5 if maps[0].dtype.kind == "f" and all(m.min() >= 0 for m in maps) else 0
            atlas = self.atlas.stack(
                maps,
                lambda pixels, turn: _turned_normals(pixels, turn, normal_map == "opengl", zero),
            )
        if blend is None:
            return painting.gather(atlas, self.origins)
        regions, workers = self.atlas.regions(), thread_count(threads)
        bands = painting.blended(atlas, regions, lambda: [self.origins], blend, self.wraps, workers)
        return painting.joined(bands, len(self.origins))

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
            arrays = _stored_arrays(Path(path))
            origins, turns = arrays["origins"], tuple(map(int, arrays["orientations"]))
            sizes = tuple((int(height), int(width)) for height, width in arrays["sizes"])
            down, across = map(bool, arrays["wraps"])
            for size in sizes:
                check_source_size(*size, name=f"a source of {path}")
            atlas = Atlas(sizes, turns)
            is_sound = origins.dtype == np.uint32 and origins.ndim == 2 and origins.size
            if not (
                is_sound and set(turns) <= set(range(8)) and atlas.regions().take(origins).all()
            ):
                raise ValueError("its positions are wrong")
        except InputError:
            raise
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            raise unreadable(path, error) from error
        except (
            zipfile.BadZipFile,
            zlib.error,
            LookupError,
            ValueError,
            TypeError,
            EOFError,
        ) as error:
            raise InputError(f"{path} is not an intact layout ({error}); save it again") from error
        return cls(np.ascontiguousarray(origins), atlas, (down, across))
