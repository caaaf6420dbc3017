import re
import shlex

import pytest
from support import IS_X86, assert_refused, copy_of_project, edit, python, require, run, stage_file

from quilting.native import open_build

SEARCH = "    (void)prepared;\n"


@pytest.mark.parametrize(("cc", "sanitize"), [("gcc", ["--sanitize"]), ("gcc", []), ("clang", [])])
def test_every_variant_is_identical_and_builds_without_warnings(harness, cc, sanitize):
    require(cc)
    code, output, errors = harness("verify", "--cc", cc, "--cases", 16, "--timeout", 200, *sanitize)
    assert code == 0, output
    assert "warning" not in errors
    passed = set(re.findall(r"^ok +(\w+)", output, re.MULTILINE))
    build = open_build()
    assert passed >= {n for n in build.names if not build.stage(n).obstacle} | set(build.emulated)


def test_the_engine_on_many_random_cases(harness):
    code, output, _ = harness("verify", "--variants", "engine", "--cases", 400, "--seed", 1)
    assert code == 0, output


def test_the_documented_example_passes(harness, tmp_path):
    code, output, _ = harness(
        "verify", "--variant-file", stage_file(tmp_path), "--case", "golden/plain"
    )
    assert (code, output.splitlines()[0]) == (0, "ok    mine: 1 cases")


@pytest.mark.parametrize(
    ("change", "report"),
    [
        (
            ("    return error;", "    return error + 1;"),
            r"least error 1, not 0, at block \(0, 1\)",
        ),
        (
            (SEARCH, "qb_set_add(pool, 0, 0);"),
            r"extra candidate \(0, 0\) in the pool at block \(0, 1\)",
        ),
        (
            (SEARCH, "((volatile char *)qb_scratch(context, 10))[10] = 0;"),
            r"wrote out of bounds at block \(0, 1\)",
        ),
        ((SEARCH, "((volatile char *)qb_scratch(context, 64))[-1] = 0;"), "wrote out of bounds"),
        (
            (SEARCH, "(void)((volatile char *)qb_scratch(context, 64))[64];"),
            "crashed .*out of bounds",
        ),
        ((SEARCH, "__builtin_abort();"), r"crashed \(SIGABRT\)"),
        ((SEARCH, "for (volatile int spin = 1; spin;);"), "hung"),
        ((SEARCH, "return 0;"), "pool that is empty"),
    ],
)
def test_a_broken_variant_is_caught_and_the_others_go_on(harness, tmp_path, change, report):
    options = ["--variant-file", stage_file(tmp_path, change), "--case", "golden/plain"]
    code, output, _ = harness("verify", "--variants", "mine", "soa", *options, "--timeout", 3)
    assert code == 1
    assert re.search(f"FAIL  mine .*{report}.*, in case golden/plain", output), output
    assert "ok    soa" in output


def test_a_wrong_seam_is_caught_and_the_printed_command_replays_it(harness, tmp_path):
    cut = """static void cut(qb_context *c, const qb_strip *s, int *path) {
        (void)c, (void)s, *path = 0;
    }
    QB_VARIANT(.cut = cut, """
    stage = stage_file(tmp_path, ("QB_VARIANT(", cut))
    # In one row of blocks that overlap by at most half, no search sees a seam.
    _, output, _ = harness("verify", "--variant-file", stage, "--case", "hard/one-row")
    failure, replay = output.splitlines()[:2]
    assert "in a seam of block (0, 1)" in failure
    assert harness(*shlex.split(replay.partition("python -m harness")[2]))[1].startswith(failure)


@pytest.mark.parametrize("cc", ["gcc", "clang"])
def test_the_sanitizer_catches_what_the_guards_cannot(tmp_path, cc):
    require(cc)
    project = copy_of_project(tmp_path, only=["baseline"])
    run("make", "variants", f"CC={cc}", "CFLAGS=-O0", cwd=project)
    overrun = (
        "volatile char *own = __builtin_malloc(query->rect_count); own[query->rect_count] = 0;"
    )
    options = ["--variant-file", stage_file(tmp_path, (SEARCH, overrun)), "--case", "golden/plain"]
    command = ["-m", "harness", "verify", "--variants", "baseline", "--sanitize", *options]
    output = python(*command, cwd=project, check=False).stdout
    assert "ok    baseline" in output
    assert "FAIL  mine tripped a sanitizer" in output


def test_the_hard_cases_need_the_float_margin(tmp_path):
    project = copy_of_project(tmp_path, only=["fft"])
    edit(project / "csrc/engine/fft_search.c", "0x1.04p-24 *", "0 *")
    run("make", "variants", "CFLAGS=-O1", "WITHOUT=count emulated", cwd=project)
    command = ["-m", "harness", "verify", "--variants", "fft", "--case", "hard/near-ties"]
    process = python(*command, cwd=project, check=False, QUILTBENCH_BUILD=project / "build/current")
    assert "FAIL  fft" in process.stdout


def test_compiler_errors_are_shown_as_they_are(harness, tmp_path):
    code, _, errors = harness("verify", "--variant-file", stage_file(tmp_path, (SEARCH, "oops;")))
    assert code == 2
    assert re.search(r"my stage\.c:\d+:\d+: error: .*oops", errors)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (('"mine"', '"soa"'), "cannot be called"),
        (('"mine"', '"../x"'), "cannot be called"),
        (('"baseline"', '"nobody"'), "no variant 'nobody'"),
        (('.name = "mine",', ""), "incomplete"),
    ],
)
def test_a_badly_declared_stage_is_refused(harness, tmp_path, change, cause):
    assert_refused(harness("list", "--variant-file", stage_file(tmp_path, change)), cause)


@pytest.mark.skipif(not IS_X86, reason="needs the x86 stages")
def test_list_gives_parents_and_reasons(harness, monkeypatch):
    monkeypatch.setenv("QUILTBENCH_CPU", "portable")
    code, output, _ = harness("list")
    assert code == 0
    assert re.search(r"^soa +fused_min +yes", output, re.MULTILINE)
    assert re.search(r"^avx2_i16 +seam_avx2 +no", output, re.MULTILINE)
    assert "avx2_i16 needs AVX2, which this processor lacks" in output
    assert_refused(
        harness("verify", "--variants", "avx2_i16", "--case", "hard/smallest"), "nothing"
    )
