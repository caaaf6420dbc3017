"""The options that go beyond the plain rule."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

from .._types import PictureLike
from ..errors import InputError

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
Blend = Literal["median", "feather", "poisson"]
Tile = Literal["x", "y", "xy"]

CHOICES: dict[str, tuple[str | None, ...]] = {
    "method": get_args(Method),
    "corner": get_args(Corner),
    "metric": get_args(Metric),
    "blend": (None, *get_args(Blend)),
    "orientations": tuple(ORIENTATIONS),
    "tile": (None, *get_args(Tile)),
}
#: Robinson's weights, in hundredths. Alpha counts as a third of the colour.
_LUMINANCE = {1: (100,), 2: (100, 33), 3: (30, 59, 11), 4: (30, 59, 11, 33)}


class GuidedOptions(TypedDict, total=False):
    """The features that transfer and analogies share with synthesis. docs/textures.md has more."""

    #: "cut" (default): best match with a seam. "match": no seam. "random": no search either.
    method: Method
    #: "joint" lets the two seams meet at the corner pixel that makes their sum least.
    corner: Corner
    #: Softens the seams afterwards. The picks stay the same.
    blend: Blend | None
    #: "none" (default), "flip-x", "flip-y", "flips", "half-turns", "rotations" or "all".
    orientations: str
    #: A mask, or one for each source, that is bright where the source must not be used.
    avoid: PictureLike
    #: False says that the last of 2 or 4 channels is no opacity, so blends treat it as the others.
    has_alpha: bool


class FeatureOptions(GuidedOptions, total=False):
    """All features of synthesis."""

    #: "luminance" sums each pixel's weighted distance, not its square. It is much slower.
    metric: Metric
    #: The axes along which the output wraps.
    tile: Tile | None


def check_choice(name: str, value: object) -> None:
    """Refuse what is not among the option's choices."""
    if not (value is None or isinstance(value, str)) or value not in CHOICES[name]:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(map(str, CHOICES[name]))}")


@dataclass(frozen=True, eq=False)
class Features:
    """The same, checked and with defaults."""

    method: Method = "cut"
    corner: Corner = "separate"
    metric: Metric = "ssd"
    blend: Blend | None = None
    orientations: str = "none"
    tile: Tile | None = None
    avoid: PictureLike = None
    has_alpha: bool = True

    def __post_init__(self) -> None:
        for name in CHOICES:
            check_choice(name, getattr(self, name))
        if self.corner == "joint" and self.method != "cut":
            raise InputError(f"method {self.method} has no seams to join; leave out one of the two")

    @property
    def wraps(self) -> tuple[bool, bool]:
        """Down, and across."""
        return "y" in (self.tile or ""), "x" in (self.tile or "")

    @property
    def core_method(self) -> str:
        """Its name in the core."""
        return "QB_JOINT_CUT" if self.corner == "joint" else f"QB_{self.method.upper()}"

    def distance_weights(self, channels: int) -> tuple[int, ...]:
        """Empty for the plain metric."""
        if self.metric == "luminance" and channels not in _LUMINANCE:
            raise InputError(f"a source of {channels} channels has no luminance; use metric ssd")
        return _LUMINANCE[channels] if self.metric == "luminance" else ()
