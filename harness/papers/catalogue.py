"""The papers' figures and pictures by name. It loads nothing heavy, since --help needs it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from quilting import InputError

#: Each role's bundled sample, and the photograph of Steiner et al. that it stands in for.
PICTURES = {
    "red": ("berries", "radishes.jpg"),
    "blue": ("flowers", "blueflowers.jpg"),
    "large": ("meadow", "dandelions.jpg"),
}
#: The line style that Steiner et al. give each kind of stage.
STEINER_DASHES = {
    **dict.fromkeys(("steiner_baseline", "baseline", "fused_min"), ":"),
    **dict.fromkeys(("soa", "avx2_i16"), "--"),
    **dict.fromkeys(("early_stop", "early_stop_planes", "early_stop_avx2", "color_perm"), "-"),
    "loop_reorder": "-.",
}
_INTEGRAL = ("integral", "integral_avx2")
_MAIN = (
    "baseline",
    "aos_unrolled",
    "soa",
    "avx2_i16",
    "early_stop",
    "loop_reorder",
    "float_baseline",
    *_INTEGRAL,
    "tiled_avx2",
    "tiled_avx512",
    "auto",
)
_SOURCES = {
    "steiner": "Steiner et al., figure {}",
    "leutenegger": "Leutenegger et al., figure {}",
    "datri": "d'Atri et al.",
}


@dataclass(frozen=True)
class Figure:
    """`kind` is a kind of curve, roofline, ladder or table. `only` limits the stages shown."""

    study: str
    kind: str
    subject: str
    only: tuple[str, ...] = ()
    #: The photograph on which Steiner et al. have timings of their own.
    theirs: str = ""


FIGURES = {
    "steiner-4": Figure("steiner-red", "runtime", "runtime by block size", theirs="radishes"),
    "steiner-5a": Figure("steiner-red", "speedup", "speedup on a red source", theirs="radishes"),
    "steiner-5b": Figure(
        "steiner-blue", "speedup", "speedup on a blue source", theirs="blueflowers"
    ),
    "steiner-5c": Figure(
        "steiner-large", "speedup", "speedup on a large source", theirs="dandelions"
    ),
    "steiner-6": Figure("steiner-avx512", "speedup", "speedup with AVX-512", tuple(STEINER_DASHES)),
    "steiner-7": Figure("steiner-roofline", "roofline", "roofline"),
    "leutenegger-4": Figure("leutenegger-input", "runtime", "runtime by source size"),
    "leutenegger-5": Figure("leutenegger-input", "speedup", "speedup by source size"),
    "leutenegger-6": Figure("leutenegger-block", "runtime", "runtime by block and overlap"),
    "leutenegger-7": Figure("leutenegger-block", "speedup", "speedup by block and overlap"),
    "leutenegger-8": Figure("leutenegger-blocks", "runtime", "runtime by output size"),
    "leutenegger-9": Figure(
        "leutenegger-input", "performance", "performance by source size", _INTEGRAL
    ),
    "leutenegger-10": Figure(
        "leutenegger-block",
        "performance",
        "performance by block and overlap",
        (*_INTEGRAL, "integral_areas"),
    ),
    "leutenegger-11": Figure(
        "leutenegger-blocks", "performance", "performance by output size", _INTEGRAL
    ),
    "leutenegger-12": Figure(
        "leutenegger-blocks", "roofline", "roofline for all output sizes", _INTEGRAL
    ),
    "datri-baseline": Figure(
        "datri", "performance", "the baseline's performance", ("pixel_baseline",)
    ),
    "datri-versions": Figure("datri", "performance", "each version's performance"),
    "datri-operations": Figure("datri", "table", "integer operations, in billions"),
    "ladder": Figure("ladder", "ladder", "Every stage on one quilt"),
    "ladder-roofline": Figure("ladder", "roofline", "The main stages on the roofline", _MAIN),
    "ladder-pixel": Figure("ladder-pixel", "ladder", "Every stage of pixel synthesis"),
}


def named(words: Sequence[str]) -> list[str]:
    """The figures that the words name: one, the parts of one, or all of a paper."""
    found = []
    for word in words:
        matches = [n for n in FIGURES if word in (n, n.rstrip("abc"), n.partition("-")[0])]
        if not matches:
            raise InputError(f"there is no figure {word!r}; choose from {', '.join(FIGURES)}")
        found += matches
    return list(dict.fromkeys(found))


def title(name: str) -> str:
    """A figure's title: the paper's figure that it follows, and what it shows."""
    (paper, _, number), subject = name.partition("-"), FIGURES[name].subject
    return f"After {_SOURCES[paper].format(number)}: {subject}" if paper in _SOURCES else subject
