"""The options that go beyond the plain rule."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, get_args

from .._types import PictureLike
from ..errors import InputError
from .numbers import real_number, whole_number

#: An orientation is a sum of these. Transposing comes first.
FLIP_X, FLIP_Y, TRANSPOSE = 1, 2, 4
ORIENTATIONS = {
    "none": (0,),
    "flip-x": (0, 1),
    "flip-y": (0, 2),
    "flips": (0, 1, 2, 3),
    "half-turns": (0, 3),
    "rotations": (0, 3, 5, 6),
    "all": (0, 1, 2, 3, 4, 5, 6, 7),
}
Method = Literal["cut", "match", "random"]
Corner = Literal["separate", "joint"]
Metric = Literal["ssd", "luminance"]
Blend = Literal["median", "feather", "poisson", "mend"]
Preset = Literal["classic", "natural"]
NormalMap = Literal["opengl", "directx"]
Tile = Literal["x", "y", "xy"]

CHOICES: dict[str, tuple[str | None, ...]] = {
    "preset": get_args(Preset),
    "method": get_args(Method),
    "corner": get_args(Corner),
    "metric": get_args(Metric),
    "blend": (None, *get_args(Blend)),
    "orientations": tuple(ORIENTATIONS),
    "tile": (None, *get_args(Tile)),
}
#: What each preset changes of the defaults. Released, they are part of what a seed means.
PRESETS: dict[str, dict[str, Any]] = {
    "classic": {},
    "natural": {"structure": 0.5, "spread": 1, "tries": 8, "keep_rows": True, "blend": "mend"},
}
MAX_STRUCTURE, MAX_SPREAD, MAX_TRIES = 8, 100, 256
LEAST_SEARCH_SIZE = 16
#: Robinson's weights, in hundredths. Alpha counts as a third of the colour.
_LUMINANCE = {1: (100,), 2: (100, 33), 3: (30, 59, 11), 4: (30, 59, 11, 33)}


class PatchOptions(TypedDict, total=False):
    """The features that every kind of job has. docs/natural.md explains the first five."""

    #: How much more the picture's detail counts in a match than its colours do, from 0 to 8.
    structure: float
    #: How strongly blocks avoid what nearby blocks have shown, from 0 to 100.
    spread: float
    #: How many good matches are cut in on trial, to keep the one with the best seams.
    tries: int
    #: Holds the source's pattern in step: rows, columns, a lattice, and stripes that run across.
    keep_rows: bool
    #: Softens the seams afterwards. The picks stay the same.
    blend: Blend | None
    #: A mask, or one for each source, that is bright where the source must not be used.
    avoid: PictureLike
    #: False says that the last of 2 or 4 channels is no opacity, so blends treat it as the others.
    has_alpha: bool


class FillOptions(PatchOptions, total=False):
    """The features of a fill."""

    #: "none" (default), "flip-x", "flip-y", "flips", "half-turns", "rotations" or "all".
    orientations: str


class GuidedOptions(FillOptions, total=False):
    """The features that transfer and analogies share with synthesis. docs/textures.md has more."""

    #: "natural" chooses sizes and ingredients for a good picture. Other options override it.
    preset: Preset
    #: Takes uneven lighting out of the source first.
    even_light: bool
    #: "cut" (default): best match with a seam. "match": no seam. "random": no search either.
    method: Method
    #: "joint" lets the two seams meet at the corner pixel that makes their sum least.
    corner: Corner


class FeatureOptions(GuidedOptions, total=False):
    """All features of synthesis."""

    #: "luminance" sums each pixel's weighted distance, not its square. It is much slower.
    metric: Metric
    #: The axes along which the output wraps.
    tile: Tile | None
    #: Searches a copy whose longer side is at most this, and refines each block at full size.
    search_size: int | None


def check_choice(name: str, value: object) -> None:
    """Refuse what is not among the option's choices."""
    if not (value is None or isinstance(value, str)) or value not in CHOICES[name]:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(map(str, CHOICES[name]))}")


def wraps_of(tile: Tile | None) -> tuple[bool, bool]:
    """Whether such a tile wraps down, and whether it wraps across."""
    return "y" in (tile or ""), "x" in (tile or "")


@dataclass(frozen=True, eq=False)
class Features:
    """All features of a job, checked and with their defaults."""

    method: Method = "cut"
    corner: Corner = "separate"
    metric: Metric = "ssd"
    blend: Blend | None = None
    orientations: str = "none"
    tile: Tile | None = None
    avoid: PictureLike = None
    has_alpha: bool = True
    preset: Preset = "classic"
    structure: float = 0
    spread: float = 0
    tries: int = 1
    keep_rows: bool = False
    even_light: bool = False
    search_size: int | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Features:
        """The features of the preset, but for the options that are given."""
        check_choice("preset", preset := options.get("preset", "classic"))
        return cls(**PRESETS[preset] | dict(options))

    @classmethod
    def among(cls, kind: Any, options: Mapping[str, Any], preset: Preset = "classic") -> Features:
        """The features of a job that takes only the options of one TypedDict, such as
        FillOptions."""
        if unknown := options.keys() - kind.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        return cls.of({"preset": preset, **options})

    def ingredients(self, kind: Any) -> dict[str, Any]:
        """What a preset is made of, as far as that kind of options has it."""
        names = (*PRESETS["natural"], "even_light")
        return {name: getattr(self, name) for name in names if name in kind.__optional_keys__}

    def __post_init__(self) -> None:
        real_number("structure", self.structure, MAX_STRUCTURE)
        real_number("spread", self.spread, MAX_SPREAD)
        whole_number("tries", self.tries, 1, MAX_TRIES)
        if self.search_size is not None:
            whole_number("search_size", self.search_size, LEAST_SEARCH_SIZE)
        for name in CHOICES:
            check_choice(name, getattr(self, name))
        if self.corner == "joint" and self.method != "cut":
            raise InputError(f"method {self.method} has no seams to join; leave out one of the two")

    def check_variant(self, variant: str) -> None:
        """Refuse what only `auto` can do."""
        if self.metric != "ssd" and variant != "auto":
            raise InputError(f"variant {variant} has only the ssd metric; use auto")
        if self.spread and variant != "auto":
            raise InputError(f"variant {variant} cannot spread its picks; use auto, or spread 0")

    @property
    def wraps(self) -> tuple[bool, bool]:
        """Whether the output wraps down, and whether it wraps across."""
        return wraps_of(self.tile)

    @property
    def core_method(self) -> str:
        """The method's name in the core."""
        return "QB_JOINT_CUT" if self.corner == "joint" else f"QB_{self.method.upper()}"

    def distance_weights(self, channels: int) -> tuple[int, ...]:
        """Each channel's weight in the metric. It is empty for the plain metric."""
        if self.metric == "luminance" and channels not in _LUMINANCE:
            raise InputError(f"a source of {channels} channels has no luminance; use metric ssd")
        return _LUMINANCE[channels] if self.metric == "luminance" else ()
