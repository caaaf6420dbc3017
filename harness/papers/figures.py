"""Each figure by name, and how it is drawn from its study's stored timings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from quilting import InputError

from ..plotting import curves, grid, roofline, steps, style
from ..storage import observations
from ..storage.roofs import Roofs
from ..storage.runs import read_timings
from . import manners, operations, steiner_timings

ROOFS_FILE = "figure-roofs.csv"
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
    """`kind` is a kind of curve, roofline, ladder or table. `only` limits the variants shown."""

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
    "steiner-6": Figure(
        "steiner-avx512", "speedup", "speedup with AVX-512", tuple(manners.STEINER.dashes)
    ),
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


_ROOFLINES = {"steiner-7": manners.steiner_roofline, "leutenegger-12": manners.leutenegger_roofline}


def _manner(name: str) -> curves.Manner:
    if name.startswith("steiner"):
        return manners.STEINER._replace(is_linear=FIGURES[name].kind == "speedup")
    return curves.Manner(is_linear=True)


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
    """What it is after, and what it shows."""
    (paper, _, number), subject = name.partition("-"), FIGURES[name].subject
    return f"After {_SOURCES[paper].format(number)}: {subject}" if paper in _SOURCES else subject


def is_stored(name: str, results: Path) -> bool:
    """Whether a folder of results has the figure's timings."""
    return (results / f"{FIGURES[name].study}.csv").exists()


def draw(name: str, results: Path, plots: Path) -> Path:
    """Draw one figure, and return its PNG's path."""
    figure = FIGURES[name]
    frame = read_timings(path := results / f"{figure.study}.csv")
    if figure.only:
        frame = frame[frame["label"].isin(figure.only)]
    if frame.empty:
        drawn = None
    elif figure.kind == "roofline":
        roofs = Roofs.read(results / ROOFS_FILE)
        view = _ROOFLINES.get(name, roofline.observed_view)(frame, roofs, observations.stored(path))
        drawn = roofline.draw(frame, view, title(name))
    elif figure.kind == "table":
        drawn = grid.draw(*operations.table(frame), title(name))
    elif figure.kind == "ladder":
        drawn = steps.draw(frame, title(name))
    else:
        theirs = steiner_timings.beside(figure.theirs, figure.kind) if figure.theirs else None
        drawn = curves.draw(frame, figure.kind, title(name), theirs, _manner(name))
    if not drawn:
        raise InputError(f"{path.name} has none of the variants of {name}; measure it again")
    return style.save(drawn, plots / name)
