"""explain, count --audit and the roofline, which look at what a stage executes."""

import os
import re
import shutil
from pathlib import Path

import pytest
from support import (
    EXAMPLES,
    FAULTS,
    IS_X86,
    ONCE,
    ROOT,
    assert_refused,
    kernel,
    newest_clang,
    require,
    run,
    stage_file,
)

from harness import families
from harness.building import toolchain
from harness.experiments import explain
from harness.explaining import (
    assembly,
    bounds,
    callgrind,
    counters,
    modelling,
    simulators,
)
from harness.explaining.drivers import Observation
from harness.family import Purpose, Request
from harness.storage import observations
from harness.storage.roofs import Roofs

SMALL = ["--crop", 48, "--block", 16, "--blocks", 3]
x86_only = pytest.mark.skipif(not IS_X86, reason="reads x86 code")


@pytest.fixture(autouse=True)
def tools():
    require("valgrind", "objdump", "llvm-mca")


@pytest.fixture(params=["valgrind", pytest.param("tracer", marks=x86_only)])
def simulator(request, monkeypatch):
    """Forces each, and gives a build that both can run."""
    monkeypatch.setenv("QUILTBENCH_SIMULATOR", request.param)
    return Request(cflags="-O3")


@x86_only
@pytest.mark.parametrize(
    ("text", "operations", "size"),
    [
        ("vfmadd231ps ymm2,ymm4,YMMWORD PTR [rcx]", 16, 32),
        ("vaddsd xmm0,xmm1,QWORD PTR [rax]", 1, 8),
        ("vpmaddwd ymm0,ymm0,ymm0", 24, 8),
        ("psubw xmm0,xmm1", 8, 8),
        ("vpmovzxbw ymm2,XMMWORD PTR [rsi]", 0, 16),
        ("vpxor xmm0,xmm0,xmm0", 0, 8),
        ("movzx edx,BYTE PTR [r8]", 0, 1),
        ("imul edx,edx", 1, 8),
    ],
)
def test_what_an_instruction_can_do(text, operations, size):
    instruction = assembly.Instruction(0, "", text)
    assert (instruction.most_operations, instruction.access_bytes) == (operations, size)


def test_traffic_is_what_theory_says_of_a_stream(simulator):
    family = families.named(str(EXAMPLES / "triad"))
    ladder, n = family.build(simulator), 2_000_000
    recording = family.job({"n": n}, {}).record(ladder, 0)
    for name, executed, missed in (("fused", 12, 16), ("baseline", 20, 20)):
        traffic = simulators.simulate(ladder, name, recording).traffic
        assert (traffic["L1"], traffic["L2"]) == pytest.approx((executed * n, missed * n), 0.01)


def test_cold_caches_miss_at_every_level(simulator):
    family = families.named(str(EXAMPLES / "triad"))
    ladder = family.build(simulator)
    for cache, moved in (("warm", 0), ("cold", 16 * 20_000)):
        recording = family.job({"n": 20_000}, {"cache": cache}).record(ladder, 0)
        traffic = simulators.simulate(ladder, "fused", recording).traffic
        assert traffic["memory"] == pytest.approx(moved, 0.01)


def test_a_stage_that_works_in_another_thread_is_not_counted_in_part(tmp_path, simulator):
    stage = """#include <pthread.h>
    static void *work(void *none) { for (volatile int i = 0; i < 100000; i++); return none; }
    int same(int n) {
        pthread_t t; pthread_create(&t, 0, work, 0); return n + pthread_join(t, 0); }"""
    family = families.named(str(kernel(tmp_path, "int same(int n)", "{}", "n", baseline=stage)))
    ladder = family.build(simulator)
    recording = family.job({"n": 1}, {"inputs": "same"}).record(ladder, 0)
    found = simulators.attempt(ladder, "baseline", recording, caches=False)
    if os.environ["QUILTBENCH_SIMULATOR"] == "tracer":
        assert "starts a thread" in found
    else:
        assert found.events["instructions"] > 100_000


def test_the_observed_call_finds_no_earlier_answer(tmp_path, simulator):
    stage = "if (*y != 2 * *x) for (volatile int i = 0; i < n; i++) y[i] = 2 * x[i];"
    inputs = "{'x': rng.integers(1, 99, n, np.int32)}"
    family = families.named(
        str(
            kernel(tmp_path, "void f(int n, const int *x, int *y)", inputs, "2 * x", baseline=stage)
        )
    )
    ladder = family.build(simulator)
    fresh, same = (
        simulators.simulate(
            ladder, "baseline", family.job({"n": 9999}, given).record(ladder, 0), False
        )
        for given in ({}, {"inputs": "same"})
    )
    assert same.events["instructions"] < 99 < 9999 < fresh.events["instructions"]


def test_the_audit_fails_a_boast_and_passes_the_honest(harness):
    files = [
        w for name in ("overcounts", "honest") for w in ("--variant-file", FAULTS / f"{name}.c")
    ]
    code, output, _ = harness("count", "--audit", *files, *SMALL)
    assert (code, re.findall(r"FAIL  (\w+)", output)) == (1, ["overcounts"])


@pytest.mark.parametrize("job", [["--crop", 64], ["--family", "pixel"]])
@pytest.mark.thorough
def test_every_stage_of_ours_passes_the_audit(harness, monkeypatch, job):
    if "avx512" in toolchain.instruction_sets():  # so small a job leaves many of 16 lanes idle
        assert harness("count", "--audit", *job)[0] == 0
        monkeypatch.setenv("QUILTBENCH_CPU", "avx2")
    code, output, _ = harness("count", "--audit", *job)
    assert (code, "doubtfully" in output) == (0, False), output


@pytest.mark.thorough
def test_the_newest_clang_s_code_is_counted_and_explained(harness, simulator):
    family = [
        "--family",
        EXAMPLES / "starter",
        "--cc",
        newest_clang(),
        f"--cflags={simulator.cflags}",
    ]
    _, output, errors = harness("count", "--audit", *family)
    assert (output.count("possible"), errors) == (3, "")
    assert "0" not in instructions(harness("explain", "lanes", *family)[1])


def test_a_count_of_zero_is_refused(harness, monkeypatch):
    monkeypatch.setenv("QUILTBENCH_SIMULATOR", "valgrind")
    monkeypatch.setattr(callgrind, "_callgrind", lambda *_: {})
    code, _, errors = harness("count", "--audit", "--family", EXAMPLES / "triad", "--set", "n=9")
    assert (code, errors.count("counted no instruction")) == (2, 2)


def instructions(output):
    return re.search(r"^instructions +([\d,]+) +([\d,]+)", output, re.MULTILINE).groups()


@pytest.mark.thorough
def test_explain_has_every_part_and_counts_the_same_twice(harness, tmp_path, monkeypatch):
    monkeypatch.setattr(explain, "_ROUNDS", 1)
    first, second = (
        harness("explain", "--variant-file", stage_file(tmp_path), *SMALL)[1] for _ in "12"
    )
    parts = (
        "mine against baseline",
        "+",
        "vectorized",
        "The hot loop, at my stage.c",
        "cycles an iteration",
        "L1 misses",
        "branch misses",
    )
    assert all(part in first for part in parts), first
    assert len(first.splitlines()) <= 60
    assert instructions(first) == instructions(second)


@pytest.fixture
def untimed(monkeypatch):
    monkeypatch.setattr(explain, "_gain", lambda *_: "")


@pytest.mark.thorough
def test_a_hot_loop_in_another_library_is_placed_there(harness, tmp_path, untimed):
    (child := tmp_path / "child.c").write_text(
        '#include "quilt.h"\nQB_VARIANT(.name = "child", .parent = "soa");'
    )
    soa, inherited = (
        re.search("The hot loop, at (.*): ", harness("explain", *words, *SMALL)[1])[1]
        for words in (["soa"], ["--variant-file", child])
    )
    assert inherited == f"{soa}, inherited from soa"
    stage = "volatile double x = n; for (int i = 0; i < 999; i++) x = lgamma(x + 9); return n;"
    family = kernel(tmp_path / "k", "int same(int n)", "{}", "n", baseline=stage)
    assert re.search(
        r"The hot loop, at .* in libm", harness("explain", "baseline", "--family", family)[1]
    )


@x86_only
def test_another_processor_gives_avx512_a_modelled_figure(harness, untimed):
    output = harness("explain", "avx512", "--cpu", "skylake-avx512", *SMALL)[1]
    assert re.search(r"avx512: [\d.]+ cycles an iteration.*modelled on skylake-avx512", output)
    assert "zmm" in output
    assert_refused(harness("explain", "soa", "--cpu", "abacus"), "knows no processor")


@pytest.mark.thorough
@x86_only
def test_the_guessed_loop_is_the_kernel_that_the_processor_would_run():
    ladder = families.named("quilting").build(Request(cflags="-O3"))

    def mnemonics(name, cpu):
        loop = assembly.likeliest_loop(ladder.library(name), modelling.has_vnni(cpu))
        return [instruction.mnemonic for instruction, _ in loop.body]

    assert "imul" not in mnemonics("avx512", None)
    assert mnemonics("tiled_avx512", "skylake-avx512").count("vpmaddwd") == 40
    assert mnemonics("tiled_avx512", "icelake-server").count("vpdpwssd") == 40


def test_without_the_tools_it_shows_the_rest_and_names_their_packages(
    harness, monkeypatch, untimed
):
    monkeypatch.setenv("QUILTBENCH_SIMULATOR", "valgrind")
    which = shutil.which
    monkeypatch.setattr(
        shutil, "which", lambda name: None if re.match("valgrind|llvm-mca", name) else which(name)
    )
    monkeypatch.setattr(counters, "count_in_hardware", lambda *_: None)
    code, output, _ = harness("explain", "soa", *SMALL)
    assert code == 0
    assert all(part in output for part in ("package valgrind", "package llvm", "The hot loop"))
    assert_refused(harness("count", "--audit"), "valgrind")


@pytest.mark.thorough
@pytest.mark.parametrize("cc", ["gcc", "clang"])
def test_every_stage_has_a_hot_loop_that_can_be_modelled(cc):
    require(cc)
    cpu = "icelake-server" if IS_X86 else None  # it has all that any of our stages uses
    for ladder in families.ladders(None, Request(cc)):
        job = ladder.family.job(ladder.family.defaults(Purpose.COUNT), {"crop": 44})
        recording = job.record(ladder, 0)
        runnable = {n for n, s in ladder.stages.items() if not (s.is_peer or s.obstacle)}
        for name in sorted(runnable):
            found = simulators.simulate(ladder, name, recording, caches=False)
            assert modelling.model(assembly.hot_loop(found.executed), cpu).cycles > 0, name


@pytest.mark.thorough
def test_the_roofline_tells_stages_apart_and_flags_one_above_its_roof(harness, tmp_path):
    boast = ("3 * rect.height * rect.width", "300000ull * rect.height * rect.width")
    options = ["--variants", "soa", "float_ilp", "--variant-file", stage_file(tmp_path, boast)]
    code, output, _ = harness("roofline", *options, *SMALL, *ONCE)
    assert (code, output.splitlines()[-1].rpartition(": ")[2]) == (1, "mine")
    soa, floats, _ = map(
        observations.intensities, observations.stored(tmp_path / "results" / "roofline.csv")
    )
    assert soa["L1"] > 2 * floats["L1"]
    assert "executed loads and stores" in (tmp_path / "plots" / "roofline.svg").read_text()
    assert harness("plot", "results/roofline.csv", "--declared")[0] == 0
    assert "as the stages declare" in (tmp_path / "plots" / "roofline.svg").read_text()


def test_a_stage_is_held_against_the_peak_of_its_own_vectors():
    def bits(**times):
        code = [
            (assembly.Instruction(0, "f", f"vpaddd {r}0,{r}1,{r}2"), n) for r, n in times.items()
        ]
        return Observation("", {}, {}, {Path(): code}).vector_bits

    if IS_X86:
        assert [bits(xmm=99, zmm=1), bits(xmm=9, ymm=1), bits(ymm=9, zmm=1)] == [128, 256, 512]
    row = {"peak": "vector integer, 256-bit", "operations": 1}
    released = {"vector integer": 80, "vector float32": 1}
    for peaks, share in ((released, 0.25), (released | {row["peak"]: 40}, 0.5)):
        assert bounds.shares(row, 20, Roofs(peaks, {}, {}))["arithmetic"] == share


@pytest.mark.parametrize("cc", ["gcc", "clang"])
@pytest.mark.thorough
def test_the_probes_of_512_bits_compile_on_any_processor(cc):
    require(cc)
    if not IS_X86:
        pytest.skip("they are for x86")
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-march=icelake-server", "-DLANES=16"]
    assert "vpdpwssd" in run(cc, *flags, "-S", "-o-", ROOT / "harness/measuring/probes.c").stdout


@pytest.mark.parametrize("words", [["roofline"], ["explain", "soa"], ["count", "--audit"]])
def test_a_job_with_no_search_is_refused(harness, words):
    assert_refused(harness(*words, "--blocks", 1, "--crop", 70), "no search")
