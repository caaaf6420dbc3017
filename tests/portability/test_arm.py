import subprocess

import numpy as np
import pytest
from support import IS_X86, ROOT, require, run

from harness.verification import cases, comparison
from quilting.native import read_fields
from quilting.settings import Settings

pytestmark = pytest.mark.skipif(not IS_X86, reason="on ARM the whole suite runs natively")
CC = "aarch64-linux-gnu-gcc"
QEMU = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    require(CC, QEMU[0])
    folder = tmp_path_factory.mktemp("arm")
    made = run("make", "libraries", f"CC={CC}", f"BUILD={folder}", "FLAVOURS=timed", cwd=ROOT)
    assert "warning" not in made.stderr
    driver = ["-Icsrc", "tests/c/quilt_file.c", folder / "timed/libcore.so", "-ldl"]
    run(CC, "-Wall", "-Wextra", "-Werror", *driver, "-o", folder / "quilt_file", cwd=ROOT)
    return folder


def test_the_x86_stages_are_left_out(build):
    contents = read_fields(build / "contents.txt")
    assert {"avx2_i16", "avx512", "integral_avx2"} <= set(contents["left out"].split())
    assert {"color_perm", "integral", "auto"} <= set(contents["timed"].split())


def is_plain_rgb(name):
    case = cases.make(name, 0)
    return case.is_plain and case.source.shape[2] == 3


@pytest.mark.parametrize("name", list(filter(is_plain_rgb, cases.names(20))))
def test_aarch64_gives_the_reference_s_bytes(build, name):
    case = cases.make(name, 0)
    options = (case.shape, case.block, case.overlap, case.tolerance, case.seed, case.min_jump)
    plan, wanted = Settings.checked(case.source.shape, *options), comparison.expected(case).pixels
    numbers = [*case.source.shape[:2], *plan.block, *plan.overlap, *plan.grid]
    numbers += [plan.tolerance, plan.seed, plan.min_jump]
    every = read_fields(build / "contents.txt")["timed"].split()
    for variant in every if name == "golden/odd-sizes-cropped" else ["fft", "bounds", "auto"]:
        command = [*QEMU, build / "quilt_file", build / "timed", variant, *map(str, numbers)]
        output = subprocess.run(
            command, input=case.source.tobytes(), capture_output=True, check=True
        )
        canvas = np.frombuffer(output.stdout, np.uint8).reshape(*plan.canvas, 3)
        np.testing.assert_array_equal(canvas[: case.shape[0], : case.shape[1]], wanted, variant)
