"""Stages in C++, assembly and other builds, with more sources, flags and libraries."""

import functools
import os
import re

import pytest
from support import (
    IS_X86,
    ONCE,
    assert_refused,
    commit_all,
    edit,
    kernel,
    require,
    run,
    verdicts,
)

from harness import families
from harness.family import Request
from harness.storage import observations
from harness.storage.runs import read_timings

DOT = "float dot(int n, const float *x, const float *y)"
LOOP = "float sum = 0; for (int i = 0; i < n; i++) sum += x[i] * y[i]; return sum;"
INPUTS = "{'x': rng.random(n, np.float32), 'y': rng.random(n, np.float32)}"
MORE = "RELATIVE_TOLERANCE = 1e-4\ndef reference(x, y): return x.astype(float) @ y\n"
CPP = f"""// The standard library. Parent: baseline
#include <numeric>
#include <vector>
#ifndef START
#define START 0
#endif
{DOT} {{
    try {{ throw std::vector<float>(x, x + n); }}
    catch (const std::vector<float> &v) {{
        return std::inner_product(v.begin(), v.end(), y, START + 0.f);
    }}
}}
"""
ON_X86 = """xorps %xmm0, %xmm0
1: movss (%rsi), %xmm1; mulss (%rdx), %xmm1; addss %xmm1, %xmm0
add $4, %rsi; add $4, %rdx; dec %edi; jg 1b"""
ON_ARM = """fmov s0, wzr
1: ldr s1, [x1], 4; ldr s2, [x2], 4; fmadd s0, s1, s2, s0; subs w0, w0, 1; b.gt 1b"""
ASSEMBLY = f"# By hand.\n# Parent: baseline\n.globl dot\ndot: {ON_X86 if IS_X86 else ON_ARM}\nret\n"
SPLIT = f"""/* Sources: util.c, deep/one.cpp
 * Flags: -DSCALE=1 -I deep */
#include <one.h>
{DOT} {{ float sum = 0; while (n--) sum += times(x[n], y[n]) * one(); return sum * SCALE; }}
"""


def family_with(folder, files, more=""):
    kernel(folder, DOT, INPUTS, "0", MORE + more, baseline=LOOP)
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def build(library, body=LOOP, declaration=DOT):
    library.parent.mkdir(exist_ok=True)
    (source := library.with_name(".source.c")).write_text(f"{declaration} {{ {body} }}")
    run("cc", "-O2", "-shared", "-fPIC", source, "-o", library)
    source.unlink()


def verify(harness, family, *words):
    _, output, errors = harness("verify", "--family", family, "--case", "n=9", *words)
    return verdicts(output), errors


@pytest.fixture
def mixed(tmp_path):
    files = {
        "stl.cpp": CPP,
        "hand.S": ASSEMBLY,
        "split.c": SPLIT,
        "util.c": "float times(float a, float b) { return a * b; }",
        "deep/one.h": "float times(float, float), one(void);",
        "deep/one.cpp": 'extern "C" float one() { return 1; }',
        "linked.c": "/* Sources: out/libinner.so */",
    }
    family = family_with(tmp_path / "my kernel", files)
    build(family / "libother.so")
    build(family / "out" / "libinner.so")
    return family


STAGES = ("baseline", "stl", "hand", "split", "linked", "other")


@pytest.mark.parametrize("cc", ["gcc", pytest.param("clang", marks=pytest.mark.thorough)])
def test_each_kind_of_stage_is_verified_and_builds_without_a_word(harness, mixed, cc):
    require(cc, "g++")
    (mixed / "wrong.s").write_text(ASSEMBLY.replace("1b", "2f\n2:"))
    found, errors = verify(harness, mixed, "--cc", cc)
    assert (found.pop("wrong")[:5], found, errors) == ("gives", dict.fromkeys(STAGES, "ok"), "")


@pytest.mark.thorough
def test_a_sweep_says_how_each_stage_was_built(harness, no_plots, mixed, tmp_path):
    code, output, _ = harness("sweep", "--family", mixed, *ONCE)
    frame = read_timings(tmp_path / "results" / "sweep-n-my_kernel.csv")
    assert (code, set(frame["variant"])) == (0, set(STAGES))
    for sign in ("-DSCALE=1 -I deep for split", "other runs libother.so", "runs libinner.so"):
        assert sign in output


@pytest.mark.thorough
@pytest.mark.parametrize("cc", ["gcc", "clang"])
def test_the_sanitizers_see_into_cpp_and_say_what_they_cannot(harness, mixed, cc):
    require(cc)
    (mixed / "past.cpp").write_text(CPP.replace("START + 0.f", "0 * v.data()[n]"))
    found, errors = verify(harness, mixed, "--sanitize", "--cc", cc)
    assert (found.pop("past")[:19], found) == ("tripped a sanitizer", dict.fromkeys(STAGES, "ok"))
    assert sorted(re.findall(r"cannot see into (\S+);", errors)) == [
        "hand.S",
        "libinner.so",
        "libother.so",
    ]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("stage", "sign"),
    [
        ("stl", "The hot loop, at"),
        ("hand", "none, since it is assembly"),
        ("other", "none, since it is built elsewhere"),
        ("linked", "dot in libinner.so"),
    ],
)
def test_each_kind_of_stage_is_explained(harness, mixed, stage, sign):
    require("valgrind")
    code, output, _ = harness("explain", stage, "--family", mixed, "--set", "n=5000")
    assert (code, sign in output, "not counted" in output) == (0, True, False), output


@pytest.mark.thorough
def test_a_define_reaches_every_source_and_no_library(harness, no_plots, mixed):
    edit(
        mixed / "deep" / "one.cpp", "return 1;", "\n#ifndef ONE\n#define ONE 1\n#endif\nreturn ONE;"
    )
    sweep = functools.partial(harness, "sweep", "--family", mixed, *ONCE, "--define", "ONE=1,2")
    assert re.findall(r"FAIL +(.*?) gives", sweep()[1]) == ["split ONE=2"]
    assert_refused(sweep("--variants", "other"), "cannot reach into other")


@pytest.mark.thorough
def test_the_gate_sees_a_change_in_any_file_of_a_stage(harness, mixed):
    (mixed / ".gitignore").write_text("out\n")
    commit_all(mixed)
    slow = "for (volatile int i = 0; i < 2000; i++);"
    edit(mixed / "util.c", "return", f"{slow} return")
    edit(mixed / "stl.cpp", "try", f"{slow} {slow} for (volatile int i = 0; i < 99999; i++); try")
    build(mixed / "libother.so", slow + LOOP)
    code, output, _ = harness("check", "--family", mixed, "--against", "HEAD", "--seconds", 1)
    failed = set(re.findall(r"speed +(\w+).* FAIL", output))
    assert (code, failed) == (1, {"split", "stl", "other"}), output
    assert re.search(r"linked.*both sides read today's .*libinner.so", output)


@pytest.mark.parametrize(
    ("field", "more", "words"),
    [
        ("Libraries: m inner\n Flags: -Lout", "", []),
        ("", "CFLAGS = '-L out'\nLIBRARIES = ['inner']", []),
        ("", "", ["--cflags=-O2 -Lk/out -linner"]),
    ],
)
def test_a_library_is_linked_wherever_it_is_named(harness, tmp_path, field, more, words):
    inner = DOT.replace("dot", "inner")
    text = f"/* {field} */ {inner}; {DOT} {{ return inner(n, x, y); }}"
    family = family_with(tmp_path / "k", {"calls.c": text}, more)
    build(family / "out" / "libinner.so", declaration=inner)
    assert verify(harness, family, *words) == ({"baseline": "ok", "calls": "ok"}, "")


def test_a_source_that_is_no_stage_is_named(harness, tmp_path):
    files = {
        "util.c": "#include <math.h>\nfloat times(float a, float b) { return a * b; }",
        "bench.cpp": f"{DOT}; int main() {{}}",
        "baseline.s": ASSEMBLY,
        "fast.rs": "",
        "stale.f90": "",
        "cited.c": f"/* Sources: Goto and van de Geijn. Flags: none */ {DOT} {{ {LOOP} }}",
    }
    family = family_with(tmp_path, files)
    build(family / "stale.so")
    os.utime(family / "stale.so", (0, 0))
    ladder = families.ladders(str(family), Request())[0]
    assert set(ladder.stages) == {"baseline", "cited", "stale"}
    errors = harness("list", "--family", family)[2]
    assert set(re.findall(r"(?m)^warning: .*/(\S+):", errors)) == set(files)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("new.c", "/* Sources: gone.c */", "lacks its source"),
        ("new.c", "/* Libraries: nowhere */", "cannot find -lnowhere"),
        ("new.c", f"float gone(void); {DOT} {{ return gone(); }}", "gone); it has to define"),
        ("new.so", "dot, but no library", "cannot be loaded"),
    ],
)
def test_what_a_stage_lacks_is_named(harness, tmp_path, name, text, cause):
    found, _ = verify(harness, family_with(tmp_path, {name: text}))
    assert (found["baseline"], cause in found["new"]) == ("ok", True), found


@pytest.mark.thorough
def test_structs_and_complex_numbers_in_cpp(harness, tmp_path):
    types = "typedef struct { bool on; double complex z; } cell;"
    declaration = "void pick(int n, const cell *restrict x, double complex new[])"
    inputs = "{'x': np.ones(n, np.dtype([('on', '?'), ('z', 'c16')], align=True))}"
    body = "for (int i = 0; i < n; i++) y[i] = x[i].z;"
    stage = f"void pick(int n, const cell *x, std::complex<double> *y) {{ {body} }}"
    kernel(tmp_path, declaration, inputs, "x['z']", types=types)
    (tmp_path / "baseline.cpp").write_text(f"#include <complex>\n{stage}")
    own = 'struct cell { bool on; std::complex<double> z; };\nextern "C"'
    (tmp_path / "own.cpp").write_text(f"#include <complex>\n{own} {stage}")
    assert verify(harness, tmp_path) == ({"baseline": "ok", "own": "ok"}, "")


RUST = """#[no_mangle]
pub unsafe extern "C" fn dot(n: i32, x: *const f32, y: *const f32) -> f32 {
    let of = |start| std::slice::from_raw_parts(start, n as usize);
    of(x).iter().zip(of(y)).map(|(a, b)| a * b).sum()
}
"""
FORTRAN = """function dot(n, x, y) bind(c)
    use iso_c_binding
    integer(c_int), value :: n
    real(c_float) :: dot, x(n), y(n)
    dot = dot_product(x, y)
end
"""
OPENBLAS = f"""/* Libraries: openblas */
float cblas_sdot(int, const float *, int, const float *, int);
{DOT} {{ return cblas_sdot(n, x, 1, y, 1); }}
"""


@pytest.mark.thorough
def test_rust_fortran_and_openblas_are_verified_timed_and_observed(harness, no_plots, tmp_path):
    require("rustc", "gfortran", "valgrind", "pkg-config")
    if run("pkg-config", "openblas", check=False).returncode:
        require("libopenblas-dev")
    files = {"rust.rs": RUST, "fortran.f90": FORTRAN, "blas.c": OPENBLAS}
    family, stages = family_with(tmp_path / "k", files), ["baseline", "blas", "fortran", "rust"]
    run("rustc", "-O", "--crate-type=cdylib", "rust.rs", cwd=family)
    run("gfortran", "-O2", "-shared", "-fPIC", "fortran.f90", "-o", "fortran.so", cwd=family)
    _, output, errors = harness("verify", "--family", family, "--cases", 5)
    assert (verdicts(output), errors) == (dict.fromkeys(stages, "ok"), "")
    assert verify(harness, family, "--sanitize")[0] == dict.fromkeys(stages, "ok")
    code, output, _ = harness("roofline", "--family", family, "--set", "n=4096", "--quick")
    observed = observations.stored(tmp_path / "results" / "roofline-k.csv")
    assert (code, sorted(row["label"] for row in observed)) == (0, stages), output
    assert all(row["most_operations"] >= 2 * 4096 for row in observed)
