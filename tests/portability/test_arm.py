import subprocess

import numpy as np
import pytest
from support import IS_X86, ROOT, case_named, require, run

from harness import families
from quilting.core.builds import read_fields
from quilting.options.sizes import BlockPlan

pytestmark = [
    pytest.mark.thorough,
    pytest.mark.skipif(not IS_X86, reason="on ARM the whole suite runs natively"),
]
CC = "aarch64-linux-gnu-gcc"
QEMU = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    require(CC, QEMU[0])
    folder = tmp_path_factory.mktemp("arm")
    made = run("make", "libraries", f"CC={CC}", f"BUILD={folder}", "WITHOUT=count", cwd=ROOT)
    assert "warning" not in made.stderr
    driver = ["-Icsrc", "tests/c/quilt_file.c", folder / "timed/libcore.so", "-ldl"]
    run(CC, "-Wall", "-Wextra", "-Werror", *driver, "-o", folder / "quilt_file", cwd=ROOT)
    return folder


def test_the_x86_stages_are_left_out(build):
    contents = read_fields(build / "contents.txt")
    assert {"avx2_i16", "avx512", "integral_avx2"} <= set(contents["left out"].split())
    assert {"color_perm", "integral", "auto"} <= set(contents["timed"].split())


def built(build):
    return read_fields(build / "contents.txt")["timed"].split()


@pytest.mark.parametrize("name", ["pixel-golden/odd-sizes", "pixel-golden/wrapped"])
def test_aarch64_grows_the_reference_s_pixels(build, name):
    case = case_named(name)
    numbers = [*case.source.shape[:2], *case.shape, case.levels, int(case.wrap), case.seed]
    wanted = case.expected().pixels
    for variant in (name for name in built(build) if name.startswith("pixel_")):
        origins = np.frombuffer(emulated(build, variant, numbers, case.source), np.uint32)
        found = case.source.reshape(-1, 3)[origins].reshape(wanted.shape)
        np.testing.assert_array_equal(found, wanted, variant)


def emulated(build, variant, numbers, source):
    command = [*QEMU, build / "quilt_file", build / "timed", variant, *map(str, numbers)]
    return subprocess.run(command, input=source.tobytes(), capture_output=True, check=True).stdout


def is_plain_rgb(name):
    if name.startswith("large/"):  # too slow under emulation
        return False
    case = case_named(name)
    return case.is_plain and case.source.shape[2] == 3


@pytest.mark.parametrize(
    "name", list(filter(is_plain_rgb, families.named("quilting").case_list(20, False, {}).names))
)
def test_aarch64_gives_the_reference_s_bytes(build, name):
    case = case_named(name)
    options = (case.shape, case.block, case.overlap, case.tolerance, case.seed, case.min_jump)
    plan, wanted = BlockPlan.checked(case.source.shape, *options), case.expected().pixels
    numbers = [*case.source.shape[:2], *plan.block, *plan.overlap, *plan.grid]
    numbers += [plan.tolerance, plan.seed, plan.min_jump]
    every = [name for name in built(build) if not name.startswith("pixel_")]
    for variant in every if name == "golden/odd-sizes-cropped" else ["fft", "bounds", "auto"]:
        output = emulated(build, variant, numbers, case.source)
        canvas = np.frombuffer(output, np.uint8).reshape(*plan.canvas, 3)
        np.testing.assert_array_equal(canvas[: case.shape[0], : case.shape[1]], wanted, variant)


@pytest.mark.thorough
def test_what_a_call_leaves_changed_is_named(tmp_path):
    require("aarch64-linux-gnu-gcc", "qemu-aarch64")
    source, headers = ROOT / "tests/c/guard_on_arm.c", ROOT / "harness/families/folder"
    run(
        "aarch64-linux-gnu-gcc",
        "-O2",
        "-Wall",
        "-Werror",
        "-static",
        f"-I{headers}",
        source,
        cwd=tmp_path,
    )
    assert (
        run("qemu-aarch64", tmp_path / "a.out").stdout == "208 \n0 flush-to-zero and x20 and d15\n"
    )
