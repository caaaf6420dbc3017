"""Times this tree beside an earlier commit, and beside other programs. All but `real` use one core.

Usage: python tools/compare_speeds.py [--against REV] [--textures DIR] [NAME ...]
The two sides take turns. The earlier commit's own dependencies have to be installed: the first
release needs pypng. `looks` needs G'MIC and patchmatch-cython.
"""

from __future__ import annotations

import argparse
import functools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import real_sizes
from PIL import Image

import quilting
from harness import families
from harness.building.revisions import Commit
from harness.family import Request
from harness.storage import tables
from quilting import samples

ROOT = Path(__file__).resolve().parent.parent
MEADOW, CAT = samples.load("meadow"), samples.load("chelsea")
_SERVER = """
import hashlib, sys, time, numpy, quilting
for line in sys.stdin:
    name, count, options = line.split(" ", 2)
    pictures = [numpy.load(f"{sys.argv[1]}/{i}.npy") for i in range(int(count))]
    options, start = eval(options), time.perf_counter()
    result = getattr(quilting, name)(*pictures, **options)
    print(time.perf_counter() - start, hashlib.sha256(result).hexdigest(), flush=True)
"""


def seconds(job: Callable[[], object]) -> float:
    """Of one call."""
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def in_turns(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each job's median seconds."""
    times = [[seconds(job) for job in jobs] for _ in range(rounds)]
    return [statistics.median(each) for each in zip(*times, strict=True)]


def program(*words: object, cwd: Path = ROOT) -> Callable[[], object]:
    """A job that runs a command."""
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return lambda: subprocess.run(list(map(str, words)), cwd=cwd, check=True, **quiet)


class Comparison:
    """The measurements. Each prints a table."""

    def __init__(self, revision: str, textures: Path | None, folder: Path) -> None:
        self._revision, self._textures, self._folder = revision, textures, folder
        self._sample = folder / "256.png"
        Image.fromarray(MEADOW[:256, :256]).save(self._sample)

    @functools.cached_property
    def _earlier(self) -> Path:
        tree = self._folder / "earlier"
        Commit.find(self._revision, ROOT).export(tree, ["Makefile", "csrc", "variants", "quilting"])
        program("make", "variants", "WITHOUT=count emulated", cwd=tree)()
        return tree

    @functools.cached_property
    def _servers(self) -> list[subprocess.Popen[str]]:
        command, pipe = [sys.executable, "-c", _SERVER, self._folder], subprocess.PIPE
        return [
            subprocess.Popen(command, cwd=tree, stdin=pipe, stdout=pipe, text=True)
            for tree in (self._earlier, ROOT)
        ]

    def _both(self, name: str, *pictures: Any, seeds: int = 5, **options: Any) -> list[float]:
        """Then and now: geometric means over seeds, of the best of a few runs of a short job."""
        for index, picture in enumerate(pictures):
            np.save(self._folder / f"{index}.npy", picture)
        bests = []
        for seed in range(seeds):
            runs: list[list[float]] = []
            while len(runs) < 5 and np.sum(runs) < 1.5:
                answers = []
                for server in self._servers:
                    assert server.stdin and server.stdout
                    print(
                        name,
                        len(pictures),
                        {**options, "seed": seed},
                        file=server.stdin,
                        flush=True,
                    )
                    answers.append(server.stdout.readline().split())
                if answers[0][1] != answers[1][1]:
                    sys.exit(f"error: {name} gives another picture than {self._revision} did")
                runs.append([float(answer[0]) for answer in answers])
            bests.append(np.min(runs, 0))
        return list(np.exp(np.log(bests).mean(0)))

    def _print(self, rows: dict[str, list[float]]) -> None:
        cells = [
            [name, *(tables.figure(1000 * each) for each in pair), f"{pair[0] / pair[1]:.2f}x"]
            for name, pair in rows.items()
        ]
        print(tables.markdown(["Job", f"{self._revision}, ms", "Now, ms", "Speedup"], cells))

    def engine(self) -> None:
        """The five quilts of `python -m harness peers`."""
        ladder, rows = families.ladders(None, Request())[0], {}
        given = {"textures": self._textures} if self._textures else {}
        for name, job in ladder.family.peer_study(ladder, given).jobs.items():
            rows[name] = self._both("synthesize", job.source.pixels, threads=1, **job.options(0))
        self._print(rows | {"Geometric mean": list(np.exp(np.log([*rows.values()]).mean(0)))})

    def hard(self) -> None:
        """Hard inputs, each beside an easy one."""
        noise = np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8)
        scan = np.vstack([255 - noise[:128] % 2, MEADOW[128:256, :256]])
        sizes = {"shape": 208, "block": 32, "overlap": 16, "min_jump": 8, "threads": 1}
        large = np.array(Image.fromarray(MEADOW).resize((1500, 1000), Image.Resampling.LANCZOS))
        small = np.array(Image.fromarray(CAT).resize((96, 96)))
        pixels = functools.partial(self._both, "synthesize_pixels", seeds=2, shape=256)
        rows = {
            "256x256 meadow": self._both("synthesize", MEADOW[:256, :256], **sizes),
            "the same, half almost white": self._both("synthesize", scan, **sizes),
            "Pixels, 128 to 256: meadow": pixels(MEADOW[:128, :128]),
            "the same, coffee": pixels(samples.load("coffee")[:128, :128]),
            "the same, noise": pixels(noise[:128, :128]),
            "Transfer of 1500x1000 onto 96x96": self._both(
                "transfer", large, small, seeds=1, threads=1
            ),
        }
        self._print(rows)

    def commands(self) -> None:
        """Whole commands, beside what they cannot do without."""
        rows, quilt = {}, [sys.executable, "-m", "quilting"]
        for size, rounds in ((1024, 9), (16384, 1)):
            words = [*quilt, "synth", self._sample, "-o", self._folder / "out.png", "--size", size]
            jobs = [program(*words, cwd=tree) for tree in (self._earlier, ROOT)]
            *pair, numpy = in_turns(
                *jobs, program(sys.executable, "-c", "import numpy"), rounds=rounds
            )
            rows[f"quilt synth 256.png --size {size}"] = pair
            if size == 1024:
                print(f"That quilt takes {pair[1] / numpy:.2f} times as long as importing NumPy.")
        crops, sources = (
            [MEADOW[:192, x : x + 192] for x in range(0, 800, 80)],
            self._folder / "ten",
        )
        sources.mkdir()
        for index, crop in enumerate(crops):
            Image.fromarray(crop).save(sources / f"{index}.png")

        def batch(tree: Path) -> None:
            out = tempfile.mkdtemp(dir=self._folder)
            program(*quilt, "batch", sources, "-o", out, "--count", 100, "--size", 256, cwd=tree)()

        def quilts() -> None:
            for prepared in map(quilting.PreparedSource, crops):
                for seed in range(100):
                    prepared.synthesize(256, seed=seed, threads=1)

        *pair, alone = in_turns(lambda: batch(self._earlier), lambda: batch(ROOT), quilts, rounds=3)
        print(f"A batch takes {pair[1] / alone:.2f} times as long as its quilts.\n")
        self._print(rows | {"quilt batch of 1,000": pair})

    def real(self) -> None:
        """Whole commands at real sizes, on all cores."""
        real_sizes.write_inputs(self._folder)
        rows = {}
        for name, (words, own) in real_sizes.COMMANDS.items():
            command, *given = words.split()
            given = [str(self._folder / w) if (self._folder / w).exists() else w for w in given]
            out = self._folder / ("out" + Path(given[0]).suffix)
            start = [sys.executable, "-m", "quilting", command, *given, "-o", out]
            jobs = program(*start, cwd=self._earlier), program(*start, *own.split())
            rows[name] = in_turns(*jobs, rounds=3)
        self._print(rows)

    def looks(self) -> None:
        """The preset `natural` and `fill`, beside `classic` and other programs."""
        import patchmatch_cython

        rows = []
        for name in ("berries", "brick", "gravel", "meadow"):
            source = samples.load(name)[:256, :256]
            chosen = quilting.PreparedSource(source, preset="natural")
            sizes: dict[str, Any] = {"block": chosen.block, "overlap": chosen.overlap}
            job = functools.partial(quilting.synthesize, source, 1024, **sizes)
            pair = in_turns(functools.partial(job, preset="natural"), job)
            rows.append([f"natural, {name} to 1024x1024", "classic", *pair])
        out, words = self._folder / "out.png", [sys.executable, "-m", "quilting", "synth"]
        ours = program(*words, self._sample, "-o", out, "--size", 1024, "--preset", "natural")
        theirs = program("gmic", self._sample, "syntexturize_matchpatch", "1024,1024", "o", out)
        rows.append(
            ["the command, 256x256 to 1024x1024", "G'MIC", *in_turns(ours, theirs, rounds=1)]
        )
        picture, hole = MEADOW[:512, :512].copy(), np.pad(np.ones((128, 128), bool), 192)
        fills = (quilting.fill, patchmatch_cython.inpaint_pyramid)
        pair = in_turns(*(functools.partial(each, picture, hole) for each in fills))
        rows.append(["fill, 128x128 in 512x512", "patchmatch-cython", *pair])
        cells = [
            [job, tables.figure(1000 * a), other, tables.figure(1000 * b), f"{a / b:.2f}"]
            for job, other, a, b in rows
        ]
        print(tables.markdown(["Job", "ms", "Beside", "ms", "Ours over theirs"], cells))
        large, hole = np.tile(MEADOW, (6, 6, 1))[:4000, :6000], np.zeros((4000, 6000), bool)
        hole[2000:2300, 3000:3300] = True
        print(f"\n300x300 in 24 megapixels: {seconds(lambda: quilting.fill(large, hole)):.2f} s")


def main() -> None:
    """Run those that are named, or all."""
    names = ("engine", "hard", "commands", "real", "looks")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument(
        "--against", default="9f38f9e", metavar="REV", help="default: the first release"
    )
    parser.add_argument("--textures", type=Path, metavar="DIR", help="as for `harness peers`")
    options = parser.parse_args()
    if not set(options.names) <= set(names):
        parser.error(f"choose from {', '.join(names)}")
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_setaffinity") else None
    with tempfile.TemporaryDirectory() as folder:
        comparison = Comparison(options.against, options.textures, Path(folder))
        for name in options.names or names:
            if cores:
                os.sched_setaffinity(0, cores if name == "real" else [max(cores)])
            print(f"\n{getattr(comparison, name).__doc__}\n", flush=True)
            getattr(comparison, name)()


if __name__ == "__main__":
    main()
