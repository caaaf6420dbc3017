import re
import shlex

import pytest
from PIL import Image
from support import (
    EXAMPLE_PIXEL_STAGE,
    FAULTS,
    IS_X86,
    assert_refused,
    copy_of_project,
    edit,
    noise,
    python,
    require,
    run,
    stage_file,
)

from quilting.core.builds import open_build

SEARCH = "    (void)prepared;\n"


def test_every_variant_gives_the_published_pictures(harness):
    assert harness("verify", "--case", "golden/plain")[0] == 0
    assert harness("verify", "--case", "hard/smallest")[0] == 0


@pytest.mark.thorough
@pytest.mark.parametrize(("cc", "sanitize"), [("gcc", ["--sanitize"]), ("clang", [])])
def test_every_variant_is_identical_and_builds_without_warnings(harness, cc, sanitize):
    """CI's gate verifies gcc's plain build."""
    require(cc)
    code, output, errors = harness("verify", "--cc", cc, "--cases", 16, "--timeout", 200, *sanitize)
    assert code == 0, output
    assert "warning" not in errors
    passed = set(re.findall(r"^ok +(\w+)", output, re.MULTILINE))
    build = open_build()
    assert passed >= {n for n in build.names if not build.stage(n).obstacle} | set(build.emulated)


@pytest.mark.thorough
def test_the_engine_on_many_random_cases(harness):
    code, output, _ = harness(
        "verify", "--variants", "engine", "--cases", 400, "--seed", 1, "--no-limits"
    )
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


@pytest.mark.thorough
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


@pytest.mark.thorough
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
        (('"baseline"', '"mine"'), "its own ancestor"),
    ],
)
def test_a_badly_declared_stage_is_refused(harness, tmp_path, change, cause):
    assert_refused(harness("list", "--variant-file", stage_file(tmp_path, change)), cause)


@pytest.mark.skipif(not IS_X86, reason="needs the x86 stages")
def test_list_gives_parents_and_reasons(harness, monkeypatch):
    monkeypatch.setenv("QUILTBENCH_CPU", "portable")
    code, output, _ = harness("list")
    assert code == 0
    assert re.search(r"^soa +fused_min +one plane", output, re.MULTILINE)
    assert "soa needs" not in output
    assert max(len(line) for line in output.splitlines() if " " in line.strip()) <= 80
    assert "avx2_i16 needs AVX2, which this processor lacks" in output
    assert_refused(
        harness("verify", "--variants", "avx2_i16", "--case", "hard/smallest"), "nothing"
    )


@pytest.mark.thorough
def test_an_index_that_is_too_narrow_is_caught(harness):
    names = ("narrow_x", "narrow_index", "honest")
    options = [word for name in names for word in ("--variant-file", FAULTS / f"{name}.c")]
    code, output, _ = harness("verify", *options, "--cases", 0, "--no-limits")
    assert (code, "ok    honest" in output) == (1, True)
    assert sorted(re.findall(r"FAIL  (\w+)", output)) == ["narrow_index", "narrow_x"]


SCORE = "    const qb_query *query = state;\n"
INDEX = "int cols = query->source->cols, i = y * cols + x; i = {}; y = i / cols, x = i % cols;"


@pytest.mark.parametrize(
    ("change", "case"),
    [
        ("x &= 8191;", "large/wide"),
        ("y &= 8191;", "large/tall"),
        ("if (query->source->block_width > 4096) x = 0;", "large/wide-block"),
        (INDEX.format("i & 0xFFFFF"), "large/megapixel"),
        (INDEX.format("(int)(float)i"), "large/17-megapixels"),
        pytest.param(INDEX.format("i & 0x1FFFFFF"), "limit/pixels", marks=pytest.mark.thorough),
    ],
)
def test_each_large_case_shows_a_fault_of_its_size(harness, tmp_path, change, case):
    stage = stage_file(tmp_path, (SCORE, SCORE + change))
    assert harness("verify", "--variant-file", stage, "--case", case)[0] == 1


@pytest.mark.parametrize("case", ["wide", "tall", "megapixel"])
def test_a_narrow_index_is_caught_in_pixel_synthesis_too(harness, tmp_path, case):
    narrow = ("best = i;", f"best = i & {0xFFFFF >> 1 if case == 'megapixel' else 8191};")
    stage = stage_file(tmp_path, narrow, example=EXAMPLE_PIXEL_STAGE)
    assert harness("verify", "--variant-file", stage, "--case", f"pixel-large/{case}")[0] == 1


def test_a_user_s_picture_is_verified_on_and_the_failure_replayed(harness):
    Image.fromarray(noise(40, 400, 3)).save("wide one.png")
    options = ["--image", "wide one.png", "--variants", "soa", "pixel_packed"]
    code, output, _ = harness("verify", *options, "--variant-file", FAULTS / "narrow_x.c")
    assert (code, output.count("ok    ")) == (1, 2)
    replay = shlex.split(output.partition("replay: python -m harness")[2].splitlines()[0])
    assert harness(*replay)[1].startswith("FAIL  narrow_x")


def test_what_a_stage_prints_is_shown_even_before_a_crash(harness, tmp_path):
    stage = stage_file(tmp_path, (SEARCH, '__builtin_printf("at %d", 7); __builtin_abort();'))
    assert "mine> at 7" in harness("verify", "--variant-file", stage, "--case", "golden/plain")[1]


def test_a_user_s_stage_may_descend_from_another_in_any_order(harness, tmp_path):
    (child := tmp_path / "child.c").write_text(
        '#include "quilt.h"\nQB_VARIANT(.name = "child", .parent = "narrow_x");'
    )
    options = ["--variant-file", child, "--variant-file", FAULTS / "narrow_x.c"]
    output = harness("verify", *options, "--case", "large/wide")[1]
    assert re.search(r"FAIL  child .*\n.*child\.c .*narrow_x\.c", output)
