"""The tracer, which observes code that Valgrind cannot run."""

import pytest
from support import EXAMPLES, kernel, require, run

from harness import families
from harness.building import toolchain
from harness.explaining import callgrind, drivers, simulators, tracing
from harness.family import Purpose, Request

pytestmark = pytest.mark.skipif(not drivers.CAN_TRACE, reason="it is for x86-64 Linux")

#: A table of jumps, a callback, libm, constants, thread-local memory, carries and recursion.
MANY_KINDS = """
static _Thread_local long calls;
static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static __attribute__((noinline)) long fibonacci(int n) {
    return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}
void work(int n, const int *x, int *y) {
    unsigned __int128 wide = ~0ull;
    for (int i = 0; i < n; i++, calls++) {
        switch (x[i] % 6) {
        case 0: wide += (long)exp(x[i] % 9 * 0.37); break;
        case 1: wide -= x[i] * ~0ull; break;
        case 2: wide *= 3; break;
        case 3: wide += fibonacci(x[i] % 7); break;
        case 4: wide >>= 5; break;
        }
        y[i] = x[i];
    }
    qsort(y, n, sizeof *y, ascending);
    if (wide == 1)
        abort();
}"""


def observations(family, name, given, cflags="-O3"):
    require("valgrind", "objdump")
    ladder = family.build(Request(cflags=cflags))
    recording = family.job(family.defaults(Purpose.EXPLAIN), given).record(ladder, 0)
    driver = ladder.driver(name, recording)
    return ladder, [each.simulate(driver, recording, True) for each in (callgrind, tracing)]


def test_each_instruction_runs_as_often_as_valgrind_says(tmp_path):
    inputs = "{'x': rng.integers(0, 10**6, n, np.int32)}"
    folder = kernel(
        tmp_path,
        "void work(int n, const int *x, int *y)",
        inputs,
        "np.sort(x)",
        sizes=[500],
        baseline=MANY_KINDS,
    )
    ladder, found = observations(families.named(str(folder)), "baseline", {})
    theirs, ours = (sorted(each.executed[ladder.library("baseline").resolve()]) for each in found)
    assert [(i, count) for i, count in ours if "@plt" not in i.function] == theirs
    assert len(ours) > 80


def test_loads_stores_and_misses_are_valgrind_s():
    family = families.named(str(EXAMPLES / "starter"))
    _, (theirs, ours) = observations(family, "lanes", {"set": ["n=700"]})
    assert ours.events == pytest.approx(theirs.events, rel=0.01, abs=30)
    assert ours.traffic == pytest.approx(theirs.traffic, rel=0.01, abs=2000)


def assembled(text, folder):
    (folder / "code.s").write_text(f".intel_syntax noprefix\n{text}\n")
    run("as", "code.s", "-o", "code.o", cwd=folder)
    run("objcopy", "-Obinary", "-j.text", "code.o", "code", cwd=folder)
    return (folder / "code").read_bytes()


@pytest.mark.parametrize(
    ("text", "access", "copy"),
    [
        ("vfmadd231ps zmm0, zmm1, [rax + rbx * 4 + 128]", (0, 3, 4, 128, 64, 0, 0), None),
        ("vmovdqu8 [r9 - 64]{k1}, zmm31", (9, 16, 1, 2**64 - 64, 64, 1, 0), None),
        ("vaddps zmm0, zmm1, dword ptr [rdx + 8]{1to16}", (2, 16, 1, 8, 4, 0, 0), None),
        ("vpmovzxbw zmm3, [rsi + 32]", (6, 16, 1, 32, 32, 0, 0), None),
        ("vgatherdpd zmm0{k1}, [rax + ymm1 * 8]", (0, 16, 8, 0, 8, 0, 8), None),
        ("vpscatterdd [rax + zmm1 * 4]{k1}, zmm2", (0, 16, 4, 0, 4, 1, 16), None),
        (
            "vpdpbusd zmm0, zmm17, [rip + 54]",
            (16, 16, 1, 4160, 64, 0, 0),
            "{disp8} vpdpbusd zmm0, zmm17, [rsi]",
        ),
        ("add rsi, [rip + 9]", (16, 16, 1, 4112, 8, 0, 0), "{disp8} add rsi, [rdi]"),
    ],
)
def test_avx512_is_decoded_on_any_processor(tmp_path, text, access, copy):
    from harness.explaining import bundles

    require("as", "objcopy")
    bundle, offsets = bundles.decode(4096, code := assembled(text, tmp_path))
    fields = ("base", "index", "scale", "displacement", "bytes", "writes", "lanes")
    assert (offsets, bundle.next, bundle.access_count) == ([0], 4096 + len(code), 1)
    assert tuple(getattr(bundle.accesses[0], field) for field in fields) == access
    assert bytes(bundle.code)[: bundle.code_bytes] == (assembled(copy, tmp_path) if copy else code)
    assert bundle.lent_value == (access[3] if copy else 0)


@pytest.mark.parametrize(
    ("features", "valgrind_runs_it", "tried"),
    [
        ({"avx2"}, True, ["valgrind"]),
        ({"avx2"}, False, ["valgrind", "tracer"]),
        ({"avx2", "avx512f"}, True, ["tracer"]),
        ({"avx2", "avxvnni"}, True, ["tracer"]),
    ],
)
def test_every_processor_s_timed_code_is_what_is_observed(
    monkeypatch, features, valgrind_runs_it, tried
):
    require("valgrind", "objdump")
    family, calls = families.named(str(EXAMPLES / "triad")), []
    ladder = family.build(Request())

    def stand_in(name):
        def simulate(driver, *_):
            calls.append((name, driver[1]))
            if name == "valgrind" and not valgrind_runs_it:
                raise callgrind.CannotRunError

        return simulate

    monkeypatch.delenv("QUILTBENCH_SIMULATOR", raising=False)
    monkeypatch.setattr(toolchain, "processor_has", features.__contains__)
    monkeypatch.setattr(simulators, "_SIMULATORS", {n: stand_in(n) for n in ("valgrind", "tracer")})
    simulators.simulate(ladder, "fused", family.job({"n": 9}, {"inputs": "same"}).record(ladder, 0))
    assert calls == [(name, str(ladder.library("fused"))) for name in tried]


def test_misses_that_cannot_be_followed_are_left_blank(tmp_path):
    if not toolchain.processor_has("avx2"):
        pytest.skip("it gathers with AVX2")
    stage = """#include <immintrin.h>
    int first(int n, const int *x) {
        return _mm_i32gather_epi32(x, _mm_set1_epi32(n - 1), 4)[0];
    }"""
    folder = kernel(
        tmp_path,
        "int first(int n, const int *x)",
        "{'x': np.int32([seed])}",
        "x[0]",
        sizes=[1],
        baseline=stage,
    )
    _, (theirs, ours) = observations(families.named(str(folder)), "baseline", {}, "-O2 -mavx2")
    assert (ours.traffic.keys(), "l1_misses" in ours.events) == ({"L1"}, False)
    assert "gathers" in ours.method
    assert ours.most_operations == pytest.approx(theirs.most_operations, abs=4)
