"""The readers that we wrote, on damaged files, under a cap on time and memory.

For a longer hunt: PYTHONPATH=. python tests/test_damaged_files.py TRIALS
"""

import contextlib
import io
import random
import resource
import signal
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import RELEASED, ROOT, python

from harness.gate import floors
from harness.statistics import summary
from harness.storage.roofs import Roofs
from harness.storage.runs import read_timings
from quilting import InputError, Layout
from quilting.batches.manifest import Manifest

PIECES = [
    b",",
    b'"',
    b"\n",
    b"-1",
    b"0",
    b"9" * 25,
    b"1e999",
    b"1e-300",
    b"\0",
    b"\xff",
    b"[" * 9999,
    b"1" * 99_999 + b"x",
    b"null",
]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, kind = rng.randrange(len(data) or 1), rng.randrange(5)
        if kind < 2 and data:
            data[at] ^= 1 << rng.randrange(8)
        elif kind == 2:
            data[at : at + rng.randrange(8)] = rng.choice(PIECES)
        elif kind == 3:
            del data[at : at + rng.choice([1, 30, len(data)])]
        else:
            data[at:at] = data[rng.randrange(len(data) or 1) :][: rng.randrange(400)]
    return bytes(data)


def repacked(data, rng):
    """Damage inside an archive, behind checksums that are right."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        victim = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == victim else old.read(name))
    return file.getvalue()


def use_layout(path):
    layout = Layout.load(path)
    layout.positions(), layout.seams()


def use_manifest(path):
    with Manifest.opened(path.parent) as manifest:
        manifest.has({"output": "a.png.0000.png", "index": 0})


def use_timings(path):
    frame = read_timings(path)
    summary.table(frame), summary.conditions(frame), summary.warnings(frame)


def first_rows(path):
    return b"".join(path.read_bytes().splitlines(True)[:5])


READERS = {
    "layout": ((RELEASED / "layout-version-1.npz").read_bytes(), damaged, use_layout, 1),
    "layout, repacked": ((RELEASED / "layout-version-1.npz").read_bytes(), repacked, use_layout, 1),
    "manifest": ((RELEASED / "manifest-version-1.jsonl").read_bytes(), damaged, use_manifest, 0.3),
    "floors": ((RELEASED / "floors.csv").read_bytes(), damaged, floors.read, 1),
    "roofs": ((RELEASED / "figure-roofs.csv").read_bytes(), damaged, Roofs.read, 0.3),
    "timings 1": (first_rows(RELEASED / "steiner-red.csv"), damaged, use_timings, 0.1),
    "timings 2": (
        first_rows(ROOT / "results/reference/sweep-block.csv"),
        damaged,
        use_timings,
        0.1,
    ),
}


def hunt(trials):
    """Anything but an InputError ends it, and so does a file that takes five seconds."""
    warnings.simplefilter("error")
    if sys.platform == "linux":
        resource.setrlimit(
            resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (512 << 20),) * 2
        )
    for name, (data, damage, read, share) in READERS.items():
        refused, rng = 0, random.Random(0)
        for _ in range(round(share * trials)):
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, "manifest.jsonl")).write_bytes(damage(data, rng))
                signal.setitimer(signal.ITIMER_VIRTUAL, 5)
                refused += 1
                with contextlib.suppress(InputError):
                    read(path)
                    refused -= 1
        print(f"{name}: {refused} refused")


@pytest.mark.thorough
def test_damage_is_only_ever_an_input_error():
    lines = python(__file__, 600, PYTHONPATH=str(ROOT)).stdout.splitlines()
    assert len(lines) == len(READERS)
    assert all(int(line.split()[-2]) > 10 for line in lines)


@pytest.mark.parametrize(
    "array", [{"sizes": np.full((300_000, 2), 5)}, {"orientations": np.zeros(20_000, int)}]
)
def test_a_small_layout_that_lists_a_vast_atlas_is_refused(tmp_path, array):
    np.savez_compressed(
        tmp_path / "a.npz", **{**np.load(RELEASED / "layout-version-1.npz"), **array}
    )
    with pytest.raises(InputError, match="too large"):
        Layout.load(tmp_path / "a.npz")


if __name__ == "__main__":
    hunt(int(sys.argv[1]))
