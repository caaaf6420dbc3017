"""Measures of how good a quilt looks. They catch faults; only looking finds a picture good."""

from __future__ import annotations

import functools
import statistics
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

import quilting

from . import patterns

Array = NDArray[Any]
SIDE = 640
#: The height of a course and the length of a brick, in the generated walls.
WALLS = ((12, 30), (16, 48), (20, 44), (32, 72))
#: How many boards the generated floors have, and the seeds of the generated seascapes.
FLOORS, SCENES = (6, 9, 14), (0, 1, 2)


def wall(course: int, length: int, seed: int = 0, side: int = 256) -> Array:
    """Even courses of bricks of uneven colours, with grain, and joints that shift at random."""
    rng = np.random.default_rng([course, length, seed])
    y, x = np.indices((side, side))
    along = x + rng.integers(0, length, side)[y // course]
    colours = rng.normal((150, 80, 60), 12, (side, side, 3)) * rng.uniform(
        0.6, 1.4, (side, side, 1)
    )
    pixels = colours[y // course, along // length]
    pixels[(y % course < 2) | (along % length < 2)] = (175, 170, 160)
    return np.asarray(np.clip(pixels + rng.normal(0, 7, (side, side, 1)), 0, 255), np.uint8)


def lit_from_one_side(sample: Array) -> Array:
    """The sample, from 0.6 times as bright at the left to 1.2 times at the right."""
    light = np.linspace(0.6, 1.2, sample.shape[1])[:, None]
    return np.clip(np.atleast_3d(sample) * light, 0, 255).astype(np.uint8).reshape(sample.shape)


def drift(sample: Array, output: Array) -> float:
    """Half the L1 distance between their histograms, of 8 levels a channel."""
    shares = []
    for picture in map(np.atleast_3d, (sample, output)):
        bins = (picture[..., :3] >> 5).astype(int) @ [1, 8, 64][: picture.shape[2]]
        shares.append(np.bincount(bins.ravel(), minlength=512) / bins.size)
    return float(np.abs(shares[0] - shares[1]).sum() / 2)


def peak_reuse(layout: quilting.Layout) -> float:
    """How often the most used 16x16 pixels of the sample show, over the mean."""
    (height, width), (_, y, x, _) = layout.atlas.sizes[0], layout.positions()
    uses = np.bincount((y * width + x).ravel(), minlength=height * width).reshape(height, width)
    return float(ndimage.uniform_filter(uses.astype(float), 16).max() / uses.mean())


def _steps(picture: Array) -> Array:
    """The differences from each pixel to the one below it, and then to the one on its right."""
    samples = np.atleast_3d(picture).astype(np.int16)
    return np.concatenate([np.abs(np.diff(samples, axis=a)).mean(2).ravel() for a in (0, 1)])


def seam_ratio(layout: quilting.Layout, output: Array) -> float:
    """The mean step between neighbours across a seam, over that elsewhere."""
    origins, moves = layout.origins.astype(np.int64), (layout.atlas.shape[1], 1)
    parted = np.concatenate([(np.diff(origins, axis=a) != moves[a]).ravel() for a in (0, 1)])
    steps = _steps(output)
    return float(steps[parted].mean() / steps[~parted].mean()) if steps[parted].any() else 0


def softening(sample: Array, output: Array) -> float:
    """The share of the sample's mean step that the output has lost."""
    return float(1 - _steps(output).mean() / before) if (before := _steps(sample).mean()) else 0


def out_of_step(layout: quilting.Layout, course: int) -> float:
    """The share of pixels that are more than a row off the commonest phase."""
    phases = (layout.positions()[1] - np.arange(layout.shape[0])[:, None]) % course
    off = (phases - np.bincount(phases.ravel()).argmax()) % course
    return float(((off > 1) & (off < course - 1)).mean())


def unevenness(picture: Array) -> float:
    """The spread of brightness after a Gaussian of 24 pixels."""
    return float(ndimage.gaussian_filter(np.atleast_3d(picture)[..., :3].mean(2), 24).std())


def of_sample(sample: Array, seed: int, **options: Any) -> dict[str, float]:
    """The measures that any sample has. Blotches are measured with `even_light`, if `natural`."""
    prepared = quilting.PreparedSource(sample, **options)
    output = prepared.paint(layout := prepared.layout(SIDE, seed=seed))
    evened: dict[str, Any] = {"even_light": options.get("preset") == "natural", **options}
    lit = quilting.synthesize(lit_from_one_side(sample), SIDE, seed=seed, **evened)
    return {
        "Drift": drift(sample, output),
        "Peak reuse": peak_reuse(layout),
        "Seam ratio": seam_ratio(layout, output),
        "Softening": softening(sample, output),
        "Blotches": unevenness(lit) / max(unevenness(output), 1e-9),
    }


def of_wall(sample: Array, course: int, seed: int, **options: Any) -> dict[str, float]:
    """The measures that only a wall has. Its tile is a whole number of courses high."""
    plain = quilting.find_layout(sample, SIDE, seed=seed, **options)
    size = (round(SIDE / course) * course, SIDE)
    tile = quilting.find_layout(sample, size, seed=seed, tile="xy", **options)
    return {"Out of step": out_of_step(plain, course), "Tiled": out_of_step(tile, course)}


def off_colour(output: Array) -> float:
    """The share of pixels whose hue is far from that of their row."""
    hue = output[..., 0].astype(int) - output[..., 2]
    return float((np.abs(hue - np.median(hue, 1, keepdims=True)) > 12).mean())


def off_lattice(layout: quilting.Layout, moves: Sequence[patterns.Move]) -> float:
    """The share of pixels that are over a pixel and a half from where the first one's lattice has
    them."""
    offsets = (np.array(layout.positions()[1:3]) - np.indices(layout.shape)).reshape(2, -1).T
    times = (offsets - offsets[0]) @ np.linalg.inv(moves)
    return float((np.abs((times - times.round()) @ moves).max(1) > 1.5).mean())


def rim_step(picture: Array, hole: Array) -> float:
    """The largest step across a hole's rim."""
    samples = np.atleast_3d(picture).astype(int)
    return float(max(np.abs(np.diff(samples, axis=a))[np.diff(hole, axis=a)].max() for a in (0, 1)))


def off_level(picture: Array, row: int) -> float:
    """The share of columns in which the brightness does not fall most just above that row."""
    level = ndimage.uniform_filter1d(np.atleast_3d(picture).mean(2), 15, 1)
    return float((np.diff(level, axis=0).argmin(0) != row - 1).mean())


def of_boards(sample: Array, seed: int, **options: Any) -> dict[str, float]:
    """The measure of boards that run across."""
    return {"Off colour": off_colour(quilting.synthesize(sample, SIDE, seed=seed, **options))}


def of_lattice(name: str, seed: int, **options: Any) -> dict[str, float]:
    """The measure of a generated lattice: the worse of a quilt, and of a fitted tile."""
    sample, moves = patterns.lattice(*patterns.LATTICES[name]), patterns.LATTICES[name][:2]
    kinds: list[dict[str, Any]] = [{}, {"tile": "xy", "fit": True}]
    layouts = (quilting.find_layout(sample, SIDE, seed=seed, **kind, **options) for kind in kinds)
    return {"Off lattice": max(off_lattice(layout, moves) for layout in layouts)}


def of_fill(scene: int, seed: int, **options: Any) -> dict[str, float]:
    """The measures of a hole in a sky, and of one across a hazy horizon. A fill has no presets, so
    for `classic` it gets none of the ingredients."""
    plain = {"structure": 0, "spread": 0, "tries": 1, "keep_rows": False, "blend": None}
    given: dict[str, Any] = {"seed": seed} | ({} if options.get("preset") == "natural" else plain)
    sky, sea = patterns.seascape(scene, horizon=1), patterns.seascape(scene, haze=0.7)
    hole = np.pad(np.ones((70, 110), bool), ((93, 93), (73, 73)))
    return {
        "Rim": rim_step(quilting.fill(sky, hole, **given), hole) - rim_step(sky, hole),
        "Off level": off_level(quilting.fill(sea, hole, **given)[118:138, 73:183], 10),
    }


class Measure(NamedTuple):
    """How the samples' figures become one, and the most that `natural` may have."""

    summary: Callable[[Iterable[float]], float]
    target: float


MEASURES = {
    "Drift": Measure(max, 0.12),
    "Peak reuse": Measure(statistics.median, 2.8),
    "Seam ratio": Measure(statistics.median, 1.15),
    "Softening": Measure(max, 0.15),
    "Blotches": Measure(max, 1.3),
    "Out of step": Measure(max, 0.03),
    "Tiled": Measure(max, 0.03),
    "Off colour": Measure(max, 0.03),
    "Off lattice": Measure(max, 0.03),
    "Rim": Measure(max, 2),
    "Off level": Measure(max, 0.03),
}


def _trials(pictures: Mapping[str, Array]) -> Iterator[tuple[str, Callable[..., dict[str, float]]]]:
    for name, picture in pictures.items():
        yield name, functools.partial(of_sample, picture)
    for course, length in WALLS:
        sample = wall(course, length)
        yield f"wall of {course}", functools.partial(of_sample, sample)
        yield f"wall of {course}", functools.partial(of_wall, sample, course)
    for count in FLOORS:
        floor = patterns.boards(count=count, roughness=20)
        yield f"{count} boards", functools.partial(of_boards, floor)
    for name in patterns.LATTICES:
        yield f"lattice: {name}", functools.partial(of_lattice, name)
    for scene in SCENES:
        yield f"fill of seascape {scene}", functools.partial(of_fill, scene)


def measured(
    pictures: Mapping[str, Array], seeds: int = 3, **options: Any
) -> dict[str, dict[str, float]]:
    """For each picture and each generated input, its medians over the seeds."""
    results: dict[str, dict[str, float]] = {}
    for name, trial in _trials(pictures):
        runs = [trial(seed, **options) for seed in range(seeds)]
        medians = {key: statistics.median(run[key] for run in runs) for key in runs[0]}
        results.setdefault(name, {}).update(medians)
    return results


def summary(results: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
    """Each measure's worst or median sample."""
    return {
        name: measure.summary(row[name] for row in results.values() if name in row)
        for name, measure in MEASURES.items()
    }
