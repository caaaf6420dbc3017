"""The family of pixel synthesis: its groups of stages, and its default jobs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from quilting._workbench import PIXEL, output_shape, whole_number

from ....family import Job, Parameter, Purpose, Settings
from ..family import BuiltinFamily
from . import cases
from .jobs import PixelJob
from .options import OPTIONS

_GROUPS = {
    "main": "pixel_baseline pixel_inlined pixel_vector_inlined pixel_table pixel_packed "
    "pixel_lanes pixel_seeded pixel_pruned",
    "datri": "pixel_baseline pixel_unrolled pixel_reuse pixel_inlined pixel_vector "
    "pixel_vector_loop pixel_vector_inlined",
    "beyond": "pixel_baseline pixel_table pixel_packed pixel_lanes pixel_seeded pixel_pruned",
}
_SMALL = {"image": "berries", "crop": 32}
_USUAL = {"image": "berries", "crop": 64}
_DEFAULTS: dict[Purpose, Settings] = {
    Purpose.COUNT: _SMALL,
    Purpose.AGAINST: _SMALL,
    # Stored floors and counts belong to this job, so it is part of their format's version.
    Purpose.FLOORS: {**_SMALL, "output": 40},
    Purpose.EXPLAIN: _USUAL,
    Purpose.ROOFLINE: {**_USUAL, "image": "flowers"},
    Purpose.BUILDS: _SMALL,
    Purpose.PAPER_BUILDS: _USUAL,
}


class PixelFamily(BuiltinFamily):
    """Wei and Levoy's pixel synthesis."""

    name = word = PIXEL
    baseline = "pixel_baseline"
    suffix = f"-{PIXEL}"
    groups: Mapping[str, Sequence[str]] = {name: words.split() for name, words in _GROUPS.items()}
    options = OPTIONS
    history_variants = ("pixel_pruned",)
    cases = cases

    def parameters(self, preset: str) -> Mapping[str, Parameter]:
        inputs, outputs, picture = (16, 24, 32, 48), (48, 64, 96, 128), _SMALL
        if preset == "paper":
            inputs, outputs, picture = (32, 64, 128, 256), (64, 128, 256, 512), {"image": "meadow"}
        return {
            "input": Parameter("source side (pixels)", inputs, "crop", picture),
            "output": Parameter("output side (pixels)", outputs, "output", _SMALL),
        }

    def defaults(self, purpose: Purpose) -> Settings:
        return _DEFAULTS[purpose]

    def job(self, defaults: Settings, given: Settings) -> Job:
        """A pixel synthesis, by default to twice the sample's size, as on the slides."""
        chosen = self.merged(defaults, given)
        crop = whole_number("crop", chosen["crop"], 1) if "crop" in chosen else None
        source = self.source(chosen["image"]).cropped(crop)
        return PixelJob(source, output_shape(chosen.get("output"), None, source.size))
