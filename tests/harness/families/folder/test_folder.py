"""A user's own kernel."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import EXAMPLES, ONCE, ROOT, assert_refused, edit, kernel, require, starter, verdicts

from harness import families
from harness.building import toolchain
from harness.family import Request
from harness.storage.runs import read_timings
from quilting.core.builds import open_build


@pytest.mark.thorough
def test_new_writes_a_family_that_every_command_takes(harness, tmp_path):
    require("valgrind")
    assert harness("new", "my kernel")[0] == 0
    assert_refused(harness("new", "my kernel"), "already has")
    for words, sign in (
        (["list"], "two_sums  baseline"),
        (["verify", "--cases", 5], "worst error"),
        (["count"], "131,072"),
        (["count", "--audit"], "possible"),
        (["sweep", "--param", "n", *ONCE], "an empty function takes"),
        (["roofline", *ONCE], "bound by"),
        (["explain", "lanes"], "lanes against two_sums"),
        (["plot", "results/sweep-n-my_kernel.csv"], "over baseline"),
        (["report"], "report.html"),
    ):
        code, output, errors = harness(*words, "--family", "my kernel")
        assert (code, sign in output) == (0, True), output + errors
    assert "past L1" in (tmp_path / "plots" / "sweep-n-my_kernel-runtime.svg").read_text()
    assert "<code>lanes</code>" in (tmp_path / "results" / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *(("matmul", [7, 50]), ("triad", [9, 5000])),
        *(("particles", [33]), ("filter", [33]), ("sparse", [2001])),
    ],
)
@pytest.mark.parametrize("cc", ["gcc", "clang"])
@pytest.mark.thorough
def test_the_examples_are_right_and_build_without_warnings(
    harness, no_plots, tmp_path, name, values, cc
):
    require(cc)
    family = ["--family", EXAMPLES / name, "--cc", cc]
    code, output, errors = harness("verify", *family, "--cases", 10, "--no-limits")
    assert (code, errors) == (0, ""), output
    assert harness("sweep", *family, "--param", "n", "--values", *values, *ONCE)[0] == 0
    frame = read_timings(tmp_path / "results" / f"sweep-n-{name}.csv")
    assert set(frame["output"]) == {"identical"}
    assert ("numpy" in set(frame["label"])) == (name == "matmul")
    assert frame["set_up_seconds"].notna().any() == (name in ("particles", "sparse"))


@pytest.mark.parametrize("name", ["particles", "filter", "sparse"])
@pytest.mark.thorough
def test_the_examples_trip_no_sanitizer(harness, name):
    options = ["--sanitize", "--case", "n=1027"]
    code, output, errors = harness("verify", "--family", EXAMPLES / name, *options)
    assert (code, errors) == (0, ""), output


@pytest.mark.thorough
def test_the_matrix_example_s_widest_stage_is_right_in_emulation(harness, tmp_path):
    if not open_build().emulated:
        pytest.skip("SIMDe is not installed")
    stage = Path(shutil.copytree(EXAMPLES / "matmul", tmp_path / "matmul")) / "avx512.c"
    toolchain.compile_c(["cc", "-Wall", "-Wextra", "-Werror", "-mavx512f", "-c", stage], stage)
    edit(stage, "Needs: avx512f ", "")
    simde = "#define SIMDE_ENABLE_NATIVE_ALIASES\n#include <simde/x86/avx512.h>"
    edit(stage, "#include <immintrin.h>", simde)
    options = ["--variants", "avx512", "--cflags=-O1 -w", "--cases", 10, "--no-limits"]
    assert verdicts(harness("verify", "--family", "matmul", *options)[1]) == {"avx512": "ok"}


def test_the_matrix_example_is_short():
    assert len((EXAMPLES / "matmul" / "family.py").read_text().splitlines()) < 40


STORE = "        y[row] = even + odd;"


@pytest.mark.parametrize(
    ("old", "new", "report"),
    [
        ("if (col < n)", "if (col + 1 < n)", r"gives 0.0 for y\[0\]"),
        (STORE, STORE + " y[row + 1] = 0;", "wrote past the end of y"),
        (STORE, STORE + " y[-1] = 0;", "wrote before the start of y"),
        (STORE, STORE + " *(float *)x = row < n - 1 ? *x : 0;", r"changed its input x\[0\]"),
        (STORE, "if (row != 32) y[row] = even + odd;", r"never wrote y\[32\]"),
        (STORE, "y[row] += even + odd;", "without clearing it"),
        (STORE, STORE + " (void)((volatile const float *)x)[n];", "crashed"),
        (STORE, STORE + " (void)((volatile const float *)x)[-1];", "crashed"),
        (STORE, STORE + " if ((size_t)a % 16) __builtin_trap();", "crashed"),
        (STORE, "y[row] = (even + odd) * 1.0001f;", "TOLERANCE is 1e-05"),
        (STORE, 'y[row] = (even + odd) * __builtin_nanf("");', "gives nan"),
        (STORE, "y[(uint8_t)row] = even + odd;", r"for y\[0\]"),
        (STORE, STORE + " for (volatile int spin = n == 9; spin;);", "hung"),
    ],
)
def test_a_fault_is_caught_with_the_command_that_replays_it(harness, tmp_path, old, new, report):
    family = starter(tmp_path, ("two_sums.c", old, new))
    code, output, _ = harness("verify", "--family", family, "--cases", 0, "--timeout", 2)
    failure = re.search(f"FAIL  two_sums .*{report}.*\n +replay: python -m harness (.*)", output)
    assert (code, bool(failure), output.count("ok    ")) == (1, True, 2), output
    assert harness(*shlex.split(failure[1]), "--timeout", 1)[0] == 1


@pytest.mark.thorough
def test_the_sanitizers_see_a_stage_s_own_memory(harness, tmp_path):
    family = starter(
        tmp_path,
        (
            "lanes.c",
            "lane < LANES; lane++)\n            sum",
            "lane <= LANES; lane++)\n            sum",
        ),
    )
    output = harness("verify", "--family", family, "--sanitize", "--case", "n=3")[1]
    assert ("FAIL  lanes tripped a sanitizer" in output, output.count("ok    ")) == (True, 2)


MEMORY = """void matvec(int n, const float *a, const float *x, float *y) {
    static float key, kept[1024];
    for (long row = 0; row < n && key != x[0] + n; row++) {
        kept[row] = 0;
        for (int col = 0; col < n; col++)
            kept[row] += a[row * n + col] * x[col];
    }
    key = x[0] + n;
    __builtin_memcpy(y, kept, n * sizeof *y);
}"""


def test_a_sweep_drops_a_wrong_stage_and_one_that_remembers(harness, no_plots, tmp_path):
    family = starter(tmp_path, ("two_sums.c", "even + odd", "even"))
    (family / "memory.c").write_text(MEMORY)
    code, output, _ = harness("sweep", "--family", family, "--param", "n", "--values", 512, *ONCE)
    assert (code, "FAIL  two_sums gives" in output, "FAIL  memory keeps" in output) == (
        1,
        True,
        True,
    )
    assert set(read_timings(tmp_path / "results/sweep-n-kernel.csv")["variant"]) == {
        "baseline",
        "lanes",
    }


GENERAL = '''
import numpy as np
DECLARATION = """
int64_t shuffle(size_t rows, size_t cols, bool up, int32_t values[], uint8_t *signs, double *spare);
"""
PARAMETERS = {"rows": [3, 40], "cols": [4, 8], "up": [False, True]}
WORKSPACE = ["spare"]
ALIGNMENT = 32

def accepts(cols):
    return cols % 4 == 0

def inputs(rng, rows, cols):
    return {"values": rng.integers(-9, 9, (rows, cols), np.int32), "spare": np.empty(rows)}

def reference(values, up):
    return {"signs": values < 0, "return": values.sum(), "values": values + (1 if up else -1)}

def operations(rows, cols):
    return 3 * rows * cols
'''
GENERAL_STAGE = """// All in one pass.
int64_t shuffle(size_t rows, size_t cols, bool up, int32_t *values, uint8_t *signs, double *spare) {
    int64_t sum = 0;
    if (cols % 4 || (size_t)values % 32)
        __builtin_trap();
    for (size_t i = 0; i < rows * cols; i++) {
        if (values[i] < -9 || values[i] > 9) /* it was not put back between calls */
            __builtin_trap();
        sum += values[i], signs[i] = values[i] < 0, values[i] += up ? 1 : -1, spare[i / cols] = 1;
    }
    return sum;
}
"""


@pytest.mark.parametrize("cache", ["warm", "cold"])
def test_several_parameters_and_outputs_and_changes_in_place(harness, no_plots, tmp_path, cache):
    (tmp_path / "kernel.py").write_text(GENERAL)
    (tmp_path / "plain.c").write_text(GENERAL_STAGE)
    (tmp_path / "wrong.c").write_text(
        "/* Parent: plain */" + GENERAL_STAGE.replace("return sum", "return sum + 1")
    )
    output = harness("verify", "--family", ".", "--cases", 5)[1]
    assert "ok    plain" in output
    assert re.search(r"FAIL  wrong gives -?\d+ for the result", output)
    options = [
        "--param",
        "rows",
        "--set",
        "up=False",
        "--cache",
        cache,
        "--variants",
        "plain",
        *ONCE,
    ]
    code, output, _ = harness("sweep", "--family", ".", *options)
    assert (code, f"cols 8, up False, {cache} caches" in output) == (0, True), output
    assert_refused(harness("count", "--family", ".", "--set", "cols=5"), "accepts() refuses")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (
            "family.py",
            "import numpy as np",
            "import numpy as",
            "line 3: the file raised SyntaxError",
        ),
        ("family.py", "2 * n * n", "2 * n * m", "operations() raised NameError"),
        ("family.py", "def reference", "def referenze", "has no function reference"),
        ("family.py", "DECLARATION", "DECLARE", "has no DECLARATION"),
        ("family.py", "int n, const", "int, const", "give each a name"),
        ("family.py", "float *y", "real *y", "unknown type 'real'"),
        ("family.py", "void matvec(", "matvec(", "does not end in one C function"),
        ("family.py", "[16, 64, 256, 1024]", "[]", "PARAMETERS"),
        ("family.py", "= 1e-5", '= "small"', "TOLERANCE is a str"),
        ("family.py", "rng.random(n, np.float32)", "rng.random(n)", ".astype(np.float32)"),
        ("family.py", ', "x": rng.random(n, np.float32)', "", "nothing gives the argument x"),
        ("family.py", '"x": rng', '"z": rng', "returns 'z'"),
        ("family.py", '{"y":', '{"x":', "which a call cannot write"),
        ("family.py", "a: np.ndarray, x", "matrix: np.ndarray, x", "asks for 'matrix'"),
        ("family.py", "return 2 * n * n", "return None", "return a count"),
        ("lanes.c", "Parent: two_sums", "Parent: two_sumz", "name one of"),
        ("lanes.c", "Parent: two_sums", "Needs: speed", "needs 'speed'"),
        ("lanes.c", "Parent: two_sums", "Parent: lanes", "its own ancestor"),
    ],
)
def test_a_mistake_gets_one_line_that_names_its_file(harness, tmp_path, name, old, new, cause):
    assert_refused(harness("count", "--family", starter(tmp_path, (name, old, new))), name, cause)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("(int n", "(long n", "does not compile .*conflicting types"),
        ("void matvec", "void matvek", "it has to define"),
    ],
)
def test_a_stage_that_cannot_be_built_is_refused_if_it_is_the_only_one(
    harness, tmp_path, old, new, cause
):
    family = starter(tmp_path, ("lanes.c", old, new))
    code, _, errors = harness("count", "--family", family, "--variants", "lanes")
    assert (code, bool(re.search(f"error: .*lanes.c .*{cause}", errors))) == (2, True)


@pytest.mark.parametrize(
    ("words", "code"),
    [
        (["list"], 0),
        (["count"], 1),
        (["verify", "--case", "n=3"], 1),
        (["sweep", "--values", 8, *ONCE], 1),
        pytest.param(["roofline", "--declared", "--quick"], 1, marks=pytest.mark.thorough),
        pytest.param(["check", "--update"], 1, marks=pytest.mark.thorough),
    ],
)
@pytest.mark.parametrize("name", ["two_sums", pytest.param("baseline", marks=pytest.mark.thorough)])
def test_a_half_written_stage_stops_only_itself(harness, no_plots, tmp_path, words, code, name):
    family = starter(tmp_path, (f"{name}.c", "float *y) {", ""))
    found, output, _ = harness(*words, "--family", family)
    signs = (f"{name} +(FAIL +)?does not compile", "lanes|Gates: 2 pass")
    assert (found, all(re.search(sign, output) for sign in signs)) == (code, True), output


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--param", "m"], "vary one of n"),
        (["--param", "n", "--values", "big"], "give a value like 16"),
        (["--param", "n", "--set", "n=3"], "--values"),
        (["--param", "n", "--block", 8], "--block means nothing"),
        (["--param", "n", "--family", "nowhere"], "no family or folder"),
        (["--param", "n", "--family", "."], "no family.py"),
    ],
)
def test_bad_options_get_one_line(harness, tmp_path, options, cause):
    assert_refused(harness("sweep", "--family", starter(tmp_path), *options), cause)


def test_nothing_outside_the_families_and_the_papers_names_a_stage():
    names = {file.stem for file in ROOT.glob("variants/*/*.c")} - {"baseline", "avx512", "bounds"}
    quoted = re.compile(f"[\"']({'|'.join(names)}|quilting|pixel)[\"' ]")
    files = [f for f in (ROOT / "harness").rglob("*.py") if not {"families", "papers"} & {*f.parts}]
    assert [file.name for file in files if quoted.search(file.read_text())] == []


def test_each_family_imports_its_own_neighbours_in_workers_too(harness, tmp_path):
    for factor in (2, 3):
        more = "from helpers import times"
        stage = f"return {factor} * n;"
        family = kernel(tmp_path / str(factor), "int f(int n)", "{}", "times(n)", more, plain=stage)
        (family / "helpers.py").write_text(f"def times(n): return {factor} * n")
        assert verdicts(harness("verify", "--family", family, "--case", "n=3")[1]) == {
            "plain": "ok"
        }
    assert family / "helpers.py" in families.ladders(str(family), Request())[0].sources("plain")


@pytest.mark.parametrize("example", sorted(file.parent for file in EXAMPLES.glob("*/family.py")))
def test_new_starts_from_any_example(harness, tmp_path, example):
    assert example.name in harness("new", "--help")[1]
    assert harness("new", "mine", "--like", example.name)[0] == 0
    copied = {file.name: file.read_bytes() for file in (tmp_path / "mine").iterdir()}
    assert copied == {file.name: file.read_bytes() for file in example.glob("*.*")}
    assert_refused(harness("new", "other", "--like", "../examples"), example.name)
