"""What a worker does. Bytes go in and bytes come out, so it needs none of the caller's files."""

from __future__ import annotations

import hashlib
import inspect
import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._types import Pair, PairLike
from ..errors import InputError
from ..options.features import Features
from ..options.limits import check_output_bytes
from ..options.numbers import as_pair, whole_number
from ..options.sizes import output_shape
from ..pictures import EXTENSIONS, check_format, decode_picture, encode_quilt, losses
from ..prepared import PreparedSource, check_options
from ..sources.arrays import as_array, as_list
from ..system.terminal import one_line

#: A task's outputs are held in memory until it ends, so it leaves the rest to later tasks.
MOST_PIXELS_A_TASK = 8 << 20
_REAL = ("tolerance", "structure", "spread")


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that decides an output, besides its source and its seed."""

    size: Pair | None
    scale: float | None
    extension: str | None
    options: Mapping[str, Any]
    compression: int

    @classmethod
    def checked(
        cls,
        size: PairLike | None,
        scale: float | None,
        extension: str | None,
        compression: int,
        **options: Any,
    ) -> Recipe:
        """A recipe from the user's options. What would be wrong for every picture is refused
        now."""
        shape = output_shape(size, scale, (1, 1))
        check_output_bytes(shape, 1)
        check_options(**options)
        compression = whole_number("compression", compression, 0, 9)
        if extension is not None and f".{extension}" not in EXTENSIONS:
            choices = ", ".join(choice[1:] for choice in EXTENSIONS)
            raise InputError(f"format is {extension!r}; choose from {choices}")
        if options.get("avoid") is not None:
            if len(masks := as_list(options["avoid"])) != 1:
                raise InputError(f"there are {len(masks)} masks; a batch takes one for all sources")
            options["avoid"] = as_array(masks[0], "the mask", keep_cmyk=False)
        if size is None:
            return cls(None, float(scale or 2), extension, options, compression)
        return cls(shape, None, extension, options, compression)

    def description(self) -> dict[str, Any]:
        """For the manifest: the size, and the options that depart from their defaults."""
        parameters = inspect.signature(PreparedSource).parameters
        defaults = {name: each.default for name, each in parameters.items()}
        defaults |= vars(Features.of({"preset": self.options.get("preset", "classic")}))
        defaults["preset"] = "classic"
        described: dict[str, Any] = (
            {"size": list(self.size)} if self.size else {"scale": self.scale}
        )
        for name, value in sorted(self.options.items()):
            if (value is None and defaults[name] is None) or name == "variant":
                continue
            if name == "avoid":
                digest = hashlib.sha256(f"{value.dtype}{value.shape}".encode() + value.tobytes())
                described[name] = f"sha256:{digest.hexdigest()}"
            elif name in ("block", "overlap"):
                described[name] = list(as_pair(name, value, 1))
            elif value != defaults[name]:
                described[name] = float(value) if name in _REAL else np.asarray(value).item()
        return described | ({"compression": self.compression} if self.compression != 1 else {})


class Outputs(NamedTuple):
    """Encoded files, and what their format has lost."""

    files: list[bytes]
    notes: list[str]


def make_outputs(
    recipe: Recipe, name: str, data: bytes, orders: list[tuple[str, int]]
) -> Outputs | str:
    """The files for the first few of `orders`, each a name and a seed; or why there are none."""
    try:
        like = decode_picture(io.BytesIO(data), name)
        like = like.without_cmyk() if recipe.options.get("metric") == "luminance" else like
        shape = output_shape(recipe.size, recipe.scale, like.shape)
        check_output_bytes(shape, like.pixels[0, 0].nbytes)
        kind = check_format(Path(orders[0][0]), like, shape, recipe.compression)
        options: dict[str, Any] = {"has_alpha": like.has_alpha, **recipe.options}
        # The manifest cannot tell the preset's blend from the same one asked for.
        if like.has_palette and "blend" not in recipe.description():
            options["blend"] = None
        prepared, files = PreparedSource(like.pixels, **options), []
        for _, seed in orders[: max(1, MOST_PIXELS_A_TASK // math.prod(shape))]:
            file = io.BytesIO()
            encode_quilt(file, kind, like, prepared, shape, seed=seed, threads=1)
            files.append(file.getvalue())
        return Outputs(
            files, [f"the outputs of {name} cannot hold {x}" for x in losses(kind, like)]
        )
    except (InputError, MemoryError) as error:
        return one_line(error) if name in str(error) else f"{name}: {one_line(error)}"
