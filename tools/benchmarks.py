"""Measures the figures in the docs that are not comparisons of variants by the harness.

Usage: python tools/benchmarks.py [NAME ...], with names from BENCHMARKS; by default all of them.
Ratios are of medians over five seeds, from shuffled, interleaved rounds.
"""

from __future__ import annotations

import functools
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import quilting
from harness import families
from harness.family import Purpose, Request
from harness.measuring.bench import Bench, Contender, Effort, Entry
from harness.storage import tables
from quilting import samples

Job = Callable[[int], object]
MEADOW = samples.load("meadow")


def milliseconds(jobs: Mapping[Any, Job], rounds: int = 5) -> dict[Any, float]:
    """Each job's median over seeds. A short job's time is the best of a few runs."""
    times: dict[Any, list[float]] = {name: [] for name in jobs}
    for seed in range(rounds):
        for name in random.sample(list(jobs), len(jobs)):
            runs: list[float] = []
            while len(runs) < 5 and sum(runs) < 150:
                start = time.perf_counter()
                jobs[name](seed)
                runs.append(1000 * (time.perf_counter() - start))
            times[name].append(min(runs))
    return {name: statistics.median(values) for name, values in times.items()}


def quilt(source: Any, block: int, overlap: int, blocks: int = 12, **options: Any) -> Job:
    """On one thread."""
    side = blocks * (block - overlap) + overlap
    sizes = {"block": block, "overlap": overlap, "threads": 1}
    return lambda seed: quilting.synthesize(source, side, seed=seed, **sizes, **options)


def hard_sources() -> None:
    """Time on sources with ties or with no good match, over that on a texture of the same size."""
    rows, rng = [], np.random.default_rng(0)
    for usual, block, overlap in ((MEADOW[:256, :256], 32, 16), (MEADOW, 64, 32)):
        height, width, _ = usual.shape
        noise = rng.integers(0, 256, usual.shape, np.uint8)
        top, left = usual.copy(), usual.copy()
        top[: height // 2] = left[:, : width // 2] = 255
        sources = {
            "noise": noise,
            "flat": np.full_like(usual, 128),
            "periodic": np.tile(noise[:7, :9], (height, width, 1))[:height, :width],
            "top white": top,
            "left white": left,
            "top almost white": np.where(top == 255, top - noise % 2, top),
        }
        for jump in (0, block // 4):
            jobs = {"usual": usual, **sources}.items()
            times = milliseconds({k: quilt(s, block, overlap, min_jump=jump) for k, s in jobs})
            ratios = [f"{times[name] / times['usual']:.2f}" for name in sources]
            rows.append([f"{width}x{height}", f"{block}/{overlap}", jump, *ratios])
    print(tables.markdown(["Size", "Block/overlap", "min_jump", *sources], rows))


def choice() -> None:
    """auto's time over that of the faster of fft_projected and bounds, on up to 300x300 pixels."""
    blocks, rows = (8, 16, 32, 64, 128), []
    for name in ("berries", "flowers", "brick", "coffee", "meadow"):
        source, cells = samples.load(name)[:300, :300], []
        for block in blocks:
            job = functools.partial(quilt, source, block, block // 2, min_jump=block // 4)
            jobs = {
                variant: job(variant=variant) for variant in ("auto", "fft_projected", "bounds")
            }
            trial = milliseconds(jobs, rounds=1)
            # Bounds can take seconds on large blocks.
            times = milliseconds({v: jobs[v] for v in jobs if trial[v] < 3 * trial["auto"]})
            auto = times.pop("auto")
            cells.append(f"{auto / min(times.values()):.2f}")
        rows.append([name, *cells])
    print(tables.markdown(["Source", *(f"Block {block}" for block in blocks)], rows))


def scaling() -> None:
    """Time as the source's area, and then the output's, grows tenfold."""
    wide = np.hstack([MEADOW, 255 - MEADOW])
    large, factors = np.vstack([wide, wide[..., ::-1]]), (1, 2, 5, 10)
    sides, counts = ([round(base * factor**0.5) for factor in factors] for base in (400, 12))
    series = {
        "source, from 400x400": [quilt(large[:n, :n], 32, 16, min_jump=8) for n in sides],
        "output, from 12x12 blocks": [
            quilt(large[:400, :400], 32, 16, n, min_jump=8) for n in counts
        ],
    }
    rows = []
    for name, jobs in series.items():
        times = milliseconds(dict(enumerate(jobs)))
        rows.append([name, *(f"{each / times[0]:.1f}" for each in times.values())])
    print(tables.markdown(["Area of", *(f"{factor}x" for factor in factors)], rows))


def estimates() -> None:
    """The estimate of a job's time, over the time that --whole measures."""
    quilts, pixels = families.ladders(None, Request())
    trials = [
        (quilts, ("baseline", "soa", "early_stop", "color_perm"), {"crop": 192, "block": 32}),
        (quilts, ("avx2_i16",), {"crop": 192, "block": 96, "min_jump": 0}),
        (pixels, ("pixel_inlined", "pixel_packed", "pixel_seeded"), {"crop": 48}),
        (pixels, ("pixel_pruned",), {"crop": 128}),
    ]
    pictures, rows = ("berries", "flowers", "meadow"), []
    for ladder, names, sizes in trials:
        cells: dict[str, list[str]] = {name: [] for name in names}
        for picture in pictures:
            job = ladder.family.job(
                ladder.family.defaults(Purpose.BUILDS), {"image": picture, **sizes}
            )
            entries = [Entry(Contender(name, name, ladder), job) for name in names]
            # So small a budget makes even the fastest of them an estimate.
            sampling, whole = Bench(Effort(0.008)), Bench(Effort(0.008, never_estimates=True))
            rounds = [bench.time(entries, 0) for bench in (sampling, sampling, whole) * 2]
            for name, entry in zip(names, entries, strict=True):
                each = [
                    [r[entry].seconds for r in rounds if r[entry].sample.is_whole == w]
                    for w in (False, True)
                ]
                cells[name].append(f"{statistics.fmean(each[0]) / statistics.fmean(each[1]):.2f}")
        job_text = ", ".join(f"{key} {value}" for key, value in sizes.items())
        rows += [[name, job_text, *ratios] for name, ratios in cells.items()]
    print(tables.markdown(["Stage", "Job", *pictures], rows))


def _seconds_and_mebibytes(words: str, folder: Path) -> tuple[float, float]:
    """Of one command. A small parent asks, since a child's peak starts from its parent's."""
    parent = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", parent, sys.executable, "-m", "quilting", *words.split()]
    seconds, kibibytes = map(float, subprocess.check_output(command, cwd=folder).split())
    return seconds, kibibytes / 1024


def _write_ten_sources(folder: Path) -> None:
    (folder / "ten-of-192").mkdir()
    for x in range(0, 800, 80):
        Image.fromarray(MEADOW[:192, x : x + 192]).save(folder / "ten-of-192" / f"{x}.png")


def commands() -> None:
    """Whole commands on all cores, with start-up and file writing."""
    lines = {
        "synth 256.png -o out.png --size 1024": 5,
        "transfer 256.png 512.png -o out.png": 5,
        "pixel 128.png -o out.png --size 256": 5,
        "batch ten-of-192 -o out --count 100 --size 256": 3,
        "batch ten-of-192 -o out --count 100 --size 256 --workers 1": 3,
        "synth 4096.png -o out.png --size 512 --block 64 --min-jump 16": 3,
        "synth 256.png -o out.png --size 16384": 1,
        "synth 256.png -o out.tif --size 16384": 1,
    }
    with tempfile.TemporaryDirectory() as name:
        folder, meadow = Path(name), Image.fromarray(MEADOW)
        _write_ten_sources(folder)
        for side in (128, 256):
            meadow.crop((0, 0, side, side)).save(folder / f"{side}.png")
        Image.fromarray(samples.load("chelsea")).resize((512, 512)).save(folder / "512.png")
        meadow.resize((4096, 4096)).save(folder / "4096.png", compress_level=1)
        rows = []
        for words, rounds in lines.items():
            runs = [_seconds_and_mebibytes(f"{words} --seed {n}", folder) for n in range(rounds)]
            seconds, memory = statistics.median(run[0] for run in runs), max(run[1] for run in runs)
            rows.append([f"quilt {words}", tables.figure(seconds), f"{memory:.0f}", rounds])
    print(tables.markdown(["Command", "Seconds", "Peak MiB", "Runs"], rows))


def cluster() -> None:
    """Processor time on a local Dask cluster, whose client and scheduler are in this process."""
    from distributed import Client

    jobs: dict[str, dict[str, Any]] = {
        "256x256": {"count": 300, "size": 256},
        "1024x1024, natural": {"count": 20, "size": 1024, "preset": "natural"},
    }
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with tempfile.TemporaryDirectory() as name, Client(dashboard_address=None, **options) as client:
        _write_ten_sources(Path(name))
        executor, rows = client.get_executor(pure=False), []
        run = functools.partial(quilting.batch, f"{name}/ten-of-192", executor=executor)
        run(Path(name, "warm-up"))

        def clocks() -> Any:
            return np.array([sum(client.run(time.process_time).values()), time.process_time()])

        for label, job in jobs.items():
            before, output = clocks(), Path(name, label)
            made = run(output, **job).made
            workers, own = 1000 * (clocks() - before) / made
            kilobytes = statistics.mean(file.stat().st_size for file in output.glob("*.png")) / 1000
            rows.append([label, *map(tables.figure, (workers, own, workers / own, kilobytes))])
    header = ["Output", "A worker, ms", "Client and scheduler, ms", "Workers fed", "kB"]
    print(tables.markdown(header, rows))


BENCHMARKS = {
    job.__name__: job for job in (hard_sources, choice, scaling, estimates, commands, cluster)
}

if __name__ == "__main__":
    if not BENCHMARKS.keys() >= set(sys.argv[1:]):
        sys.exit(f"error: choose from {', '.join(BENCHMARKS)}")
    for chosen in sys.argv[1:] or BENCHMARKS:
        print(BENCHMARKS[chosen].__doc__, end="\n\n")
        BENCHMARKS[chosen]()
