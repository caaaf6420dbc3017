"""The harness's own C, which users' compilers build with warnings off."""

import pytest
from support import EXAMPLES, ROOT, newest_clang, python, require, run

from harness.building import toolchain
from harness.explaining import drivers
from harness.families.folder import headers
from harness.families.folder.declaration import Declaration

pytestmark = pytest.mark.thorough
HARNESS = ROOT / "harness"


@pytest.mark.parametrize("cc", ["gcc", "clang", "newest"])
def test_it_builds_without_warnings(tmp_path, cc):
    require(cc := newest_clang() if cc == "newest" else cc)
    header = headers.for_calls(Declaration.parse("int f(int n, const float *x)"))
    (tmp_path / "kernel.h").write_text(f"#pragma GCC system_header\n{header}")
    flags = [
        "-O2",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-I.",
        f"-I{HARNESS / 'explaining'}",
        f"-I{ROOT / 'csrc'}",
    ]
    for source in HARNESS.rglob("*.c"):
        if source.name != "tracer.c" or drivers.CAN_TRACE:
            run(cc, *flags, "-c", source, cwd=tmp_path)


TIMED_CALLS = """
import sys
from harness import families
from harness.family import WHOLE, Request

family = families.named(sys.argv[1])
ladder = family.build(Request(sys.argv[2]))
for n in (3, 700):
    for given in ({}, {"inputs": "same"}, {"cache": "cold"}):
        session = ladder.open("lanes", family.job({"n": n}, given).record(ladder, 0), False)
        assert session.run(WHOLE).seconds > 0
"""


def test_timed_calls_trip_no_sanitizer():
    require("gcc")
    flags, environment = toolchain.sanitizer_setup("gcc")
    python("-c", TIMED_CALLS, EXAMPLES / "starter", f"gcc {flags}", **environment)


@pytest.mark.skipif(not drivers.CAN_TRACE, reason="it is for x86-64 Linux")
def test_the_tracer_trips_no_sanitizer(harness, monkeypatch):
    require("gcc", "objdump")
    monkeypatch.setenv("QUILTBENCH_SIMULATOR", "tracer")
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")
    compile_c, sanitize = toolchain.compile_c, toolchain.SANITIZER_FLAGS.split()

    def with_sanitizers(command, source, *more):
        return compile_c(
            [*command, *(sanitize if source.name in ("tracer.c", "driver.c") else ())],
            source,
            *more,
        )

    monkeypatch.setattr(toolchain, "compile_c", with_sanitizers)
    # Another name for the compiler, so that no other test gets this driver.
    family = ["--family", EXAMPLES / "starter", "--cc", "gcc -DSANITIZED", "--set", "n=33"]
    output = harness("explain", "lanes", *family)[1]
    assert ("L1 misses" in output, "not counted" in output) == (True, False), output
