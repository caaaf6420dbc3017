import contextlib
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pyperf
import pytest
from PIL import Image
from support import (
    FAULTS,
    ONCE,
    ROOT,
    assert_refused,
    copy_of_project,
    edit,
    noise,
    python,
    require,
    run,
    stage_file,
    starter,
)

from harness import families
from harness.family import Purpose, Request
from harness.measuring.bench import Bench, Timing
from harness.measuring.sampling import Sample
from harness.statistics import summary
from harness.storage.runs import Folders, read_timings

TINY = ["--crop", "40", "--blocks", "2", *ONCE]
SWEEP = ["sweep", "--param", "block", "--values", "8", "--variants", "soa", *TINY]


def test_a_sweep_stores_its_evidence_and_draws_it(harness, tmp_path):
    picture = tmp_path / "=1+1 $é$.png"
    Image.fromarray(noise(50, 60)).save(picture)
    own = ["--variant-file", stage_file(tmp_path), "--image", picture, "--out", "run"]
    code, output, _ = harness(*SWEEP, "--values", "12,8", *own)
    assert code == 0
    assert "soa (again)" in output

    results = tmp_path / "run" / "results"
    frame = read_timings(results / "sweep-block.csv")
    assert list(frame["label"]) == ["soa", "mine", "soa (again)"] * 2
    assert list(frame["block"]) == [8] * 3 + [12] * 3
    assert set(frame["image"]) == {picture.name}
    assert ",'=1+1" in (results / "sweep-block.csv").read_text()
    assert frame["source_hash"].nunique() == 2
    assert (frame["operations"] > 0).all()

    raw = results / "sweep-block.pyperf.json"
    suite = pyperf.BenchmarkSuite.load(str(raw))
    assert suite.get_benchmark("mine, block 8").mean() == pytest.approx(frame["seconds"][1], 1e-5)
    assert {"machine", "compiler", "flags"} <= suite.get_metadata().keys()
    assert "hostname" not in raw.read_text()
    assert str(ROOT) not in raw.read_text()
    assert len(list((tmp_path / "run" / "plots").glob("sweep-block-*.[ps][nv]g"))) == 8


@pytest.mark.parametrize(
    ("param", "column", "fixed"),
    [
        ("overlap", "overlap", ["--crop", 40, "--blocks", 2]),
        ("input", "source_width", ["--block", 2, "--blocks", 2]),
        ("blocks", "block_cols", ["--crop", 40]),
        ("threads", "threads", ["--crop", 70, "--blocks", 2]),
    ],
)
def test_each_parameter_varies_its_column(harness, no_plots, tmp_path, param, column, fixed):
    options = ["--values", 2, 3, "--variants", "auto", *ONCE, *fixed]
    assert harness("sweep", "--param", param, *options)[0] == 0
    assert set(read_timings(tmp_path / "results" / f"sweep-{param}.csv")[column]) == {2, 3}


def test_one_thread_is_not_estimated_beside_two_that_run_whole(harness, no_plots, tmp_path):
    options = ["--values", 1, 2, "--variants", "avx2_i16", "integral", "--block", 8]
    assert harness("sweep", "--param", "threads", *options, *ONCE, *SAMPLED)[0] == 0
    assert set(read_timings(tmp_path / "results" / "sweep-threads.csv")["method"]) == {"whole"}


@pytest.mark.thorough
def test_compilers_are_compared_under_named_flags(tmp_path):
    require("gcc", "clang")
    project = copy_of_project(tmp_path, only=("baseline", "aos_unrolled", "fft"))
    run("make", "variants", "CFLAGS=-O0", cwd=project)
    options = ["--values", "gcc:scalar", "clang:O2", "--variants", "baseline", "aos_unrolled"]
    python("-m", "harness", "sweep", "--param", "compiler", *options, *TINY, cwd=project)
    frame = read_timings(project / "results" / "sweep-compiler.csv")
    assert [name.split()[0] for name in frame["compiler"]] == ["gcc", "gcc", "clang", "clang"]
    assert list(frame["flags"].str.contains("-fno-tree-vectorize")) == [True, True, False, False]
    assert list(summary.with_ratios(frame)["is_base"]) == [True, False, False, False]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_finished_rounds_survive_and_are_resumed(harness, no_plots, tmp_path, stop):
    arguments, path = [*SWEEP, "--rounds", "4"], tmp_path / "results" / "sweep-block.csv"
    command = [sys.executable, "-m", "harness", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    before = path.read_text()
    assert len(read_timings(path)) < 8

    assert_refused(harness(*arguments, "--resume", "--blocks", 3), "cannot resume")
    assert harness(*arguments, "--resume")[0] == 0
    assert set(before.splitlines()) < set(path.read_text().splitlines())
    assert list(read_timings(path)["seed"]) == [0, 1, 2, 3] * 2
    suite = pyperf.BenchmarkSuite.load(str(path.with_suffix(".pyperf.json")))
    assert [benchmark.get_nrun() for benchmark in suite] == [4, 4]


@pytest.fixture
def scripted_times(monkeypatch):
    """Rounds take no time. `unrolled` at block 10 is far noisier than the rest."""
    rng = np.random.default_rng(0)

    def time(_, entries, seed, *more):
        timings = {}
        for entry in entries:
            is_noisy = (entry.contender.label, entry.job.block) == ("unrolled", 10)
            seconds = rng.lognormal(0, 0.35 if is_noisy else 0.005)
            timings[entry] = Timing(Sample([[()]], [1], 1), seconds, [seconds], 0, True, None)
        return timings

    monkeypatch.setattr(Bench, "time", time)
    monkeypatch.setattr(Bench, "count", lambda *_: {})


DOUBTFUL = ["sweep", "--param", "block", "--values", 8, 10, "--crop", 40, "--blocks", 2]
DOUBTFUL += ["--variants", "soa", "unrolled", "integral"]


def test_rounds_are_added_only_where_the_doubt_is(harness, no_plots, scripted_times, tmp_path):
    path = tmp_path / "results" / "sweep-block.csv"
    code, output, errors = harness(*DOUBTFUL)
    assert (code, "where in doubt" in output, "warning" in errors) == (0, True, False)
    frame = read_timings(path)
    added = frame[frame["phase"] == "added"]
    assert set(zip(added["value"], added["label"], strict=True)) == {
        ("10", "soa"),
        ("10", "unrolled"),
    }
    speedups = summary.estimates(summary.with_ratios(frame), "speedup")
    assert 1.1 < speedups["10", "unrolled"].high / speedups["10", "unrolled"].middle < 1.15

    before = path.read_text()
    assert harness(*DOUBTFUL, "--resume")[0] == 0
    assert path.read_text() == before
    assert harness(*DOUBTFUL, "--resume", "--repeats", 4)[0] == 0
    assert set(read_timings(path)["phase"]) == {"planned"}


def test_a_long_run_shows_rough_speedups_after_its_first_round(harness, no_plots, scripted_times):
    errors = harness(*DOUBTFUL)[2]
    assert re.search(r"round 1 of 15\nrough so far, by block +8 +10\nsoa +1.0x +1.0x\n", errors)


def test_few_rounds_are_not_blamed_on_the_machine(harness, no_plots, scripted_times):
    errors = harness(*DOUBTFUL, "--rounds", 2, "--repeats", 2)[2]
    assert ("rounds were too few: unrolled" in errors, "noisy" in errors) == (True, False)


def test_a_quick_run_is_marked_as_rough_and_is_no_part_of_a_full_one(harness, tmp_path):
    code, output, _ = harness(*DOUBTFUL, "--quick")
    assert (code, "Rough" in output, "[" in output) == (0, True, False)
    assert "Rough" in (tmp_path / "plots" / "sweep-block-speedup.svg").read_text()
    assert_refused(harness(*DOUBTFUL, "--resume"), "cannot resume", "rough rounds")


def test_a_run_spares_the_reference_and_the_run_before(harness, no_plots, tmp_path):
    results = tmp_path / "results"
    (results / "reference").mkdir(parents=True)
    for folder in (results, results / "reference"):
        (folder / "sweep-block.csv").write_text(folder.name)
    assert harness(*SWEEP)[0] == 0
    assert (results / "reference" / "sweep-block.csv").read_text() == "reference"
    assert (results / "previous" / "sweep-block.csv").read_text() == "results"


WRONG = ("    return error;", "    return x + y + (error & 0);")
CRASHING = ("    (void)prepared;\n", "    (void)prepared, __builtin_abort();\n")
SAMPLED = ["--crop", 96, "--blocks", 12, "--budget", 0.0001]


@pytest.mark.parametrize(
    ("change", "sizes", "cause"),
    [
        (WRONG, ["--whole"], "another picture"),
        (WRONG, SAMPLED, "another answer"),
        (CRASHING, [], "SIGABRT"),
    ],
)
@pytest.mark.parametrize("order", [["soa", "mine"], ["mine", "soa"]])
def test_a_faulty_stage_is_named_and_never_timed_and_the_others_go_on(
    harness, no_plots, tmp_path, change, sizes, cause, order
):
    options = ["--variant-file", stage_file(tmp_path, change), *sizes, "--variants", *order]
    code, output, _ = harness(*SWEEP, *options)
    assert code == 1
    assert re.search(f"FAIL  mine .*({cause}|another answer)", output), output
    frame = read_timings(tmp_path / "results" / "sweep-block.csv")
    assert set(frame["variant"]) == set(frame["baseline"]) == {"soa"}


HANGS = ["sweep", "--param", "block", "--values", "16", "--variants", "auto", *ONCE]
HANGS += ["--variant-file", str(FAULTS / "hangs.c")]


def test_a_stage_that_hangs_is_named_and_the_others_go_on(harness, no_plots):
    code, output, _ = harness(*HANGS, "--timeout", 3)
    assert (code, "FAIL  hangs hung" in output, "auto (again)" in output) == (1, True, True)


@pytest.mark.thorough
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_harness(tmp_path, stop):
    command = [sys.executable, "-m", "harness", *HANGS, "--timeout", "600"]
    with psutil.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        spinning = []
        while not spinning:
            time.sleep(0.2)
            with contextlib.suppress(psutil.NoSuchProcess):
                kin = process.children(recursive=True)
                spinning = [k for k in kin if k.ppid() != process.pid and k.cpu_times().user > 1]
        process.send_signal(stop)
        if psutil.wait_procs([process], timeout=30)[1]:
            process.kill()
            pytest.fail("the harness waits for a worker that hangs")
    alive = psutil.wait_procs(kin, timeout=10)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize("sizes", [["--crop", 60, "--blocks", 3, "--budget", 0.05], SAMPLED])
def test_a_stage_that_remembers_is_never_asked_the_same_thing_twice(
    harness, no_plots, tmp_path, sizes
):
    for name in ("remembers.c", "plain_error.h"):
        shutil.copy(FAULTS / name, tmp_path)
    recall = "    if (memory[slot].key != key) {"
    edit(tmp_path / "remembers.c", recall, f"if (memory[slot].key == key) abort();\n{recall}")
    Image.fromarray(noise(96, 96, 3)).save("noise.png")
    options = ["--variant-file", "remembers.c", "--image", "noise.png", "--repeats", 2, *sizes]
    code, output, _ = harness(*SWEEP, *options)
    assert code == 0, output


@pytest.mark.thorough
def test_estimates_are_marked_everywhere_and_whole_makes_none(harness, tmp_path):
    for more, is_estimate in (([], True), (["--whole"], False)):
        output = harness(*SWEEP, *SAMPLED, "--values", 8, 10, *more)[1]
        frame = read_timings(tmp_path / "results" / "sweep-block.csv")
        assert set(frame["method"]) == {"estimate" if is_estimate else "whole"}
        assert ("~" in output) == is_estimate
        assert (
            "estimated" in (tmp_path / "plots/sweep-block-speedup.svg").read_text()
        ) == is_estimate


def test_a_job_that_mostly_copies_is_warned_of(harness, no_plots, tmp_path):
    sizes = ["--values", 16, "--crop", 192, "--blocks", 4, "--variants", "auto", "--rounds", 2]
    assert "mostly a copy" in harness(*SWEEP, *sizes, "--min-jump", 0)[2]
    assert "mostly a copy" not in harness(*SWEEP, *sizes)[2]


@pytest.mark.parametrize("family", families.built_in(), ids=lambda family: family.name)
def test_no_default_job_is_mostly_a_copy(family):
    ladder = family.build(Request())
    jobs = [
        family.job(family.defaults(use), {})
        for use in (Purpose.COUNT, Purpose.ROOFLINE, Purpose.EXPLAIN, Purpose.BUILDS)
    ]
    for name, varied in family.parameters("default").items():
        values = varied.values[:1] if name == "threads" else varied.values
        jobs += [family.job(varied.defaults, {varied.setting: value}) for value in values]
        assert varied.defaults.get("blocks", 12) == 12
    assert max(job.record(ladder, seed).copied for job in jobs for seed in (0, 1)) < 0.5


def test_resume_refuses_a_stage_whose_header_changed(harness, no_plots, tmp_path):
    for name in ("honest.c", "plain_error.h"):
        shutil.copy(FAULTS / name, tmp_path)
    options = [*SWEEP, "--variant-file", "honest.c", "--resume"]
    assert harness(*options)[0] == 0
    assert harness(*options, "--rounds", 2)[0] == 0
    edit(tmp_path / "plain_error.h", "(void)limit;", "(void)limit; /* edited */")
    assert_refused(harness(*options, "--rounds", 3), "cannot resume", "source_hash")


def test_a_second_run_into_a_folder_is_refused(harness, tmp_path):
    with Folders.under(tmp_path).claimed():
        assert_refused(harness(*SWEEP), "another run is writing")


def test_each_preprocessor_value_is_built_verified_and_timed(harness, tmp_path):
    unless_4 = ("        y[row] = sum;", "        y[row] = LANES == 4 ? 0 : sum + 0 * EXTRA;")
    default = ("#ifndef LANES", "#ifndef EXTRA\n#define EXTRA 0\n#endif\n#ifndef LANES")
    family = starter(tmp_path, ("lanes.c", *unless_4), ("lanes.c", *default))
    defines = ["--define", "LANES=4,8,-1", "--define", "EXTRA=1,2"]
    code, output, errors = harness("sweep", "--family", family, *defines, *ONCE, "--repeats", 2)
    assert (code, output.count("FAIL  lanes LANES=4"), errors.count("does not compile")) == (
        1,
        2,
        2,
    )
    labels = read_timings(tmp_path / "results" / "sweep-define-kernel.csv")["label"].unique()
    assert list(labels) == ["lanes", "lanes LANES=8 EXTRA=1", "lanes LANES=8 EXTRA=2"]
    winner = read_timings(tmp_path / "results" / "sweep-define-kernel-winner.csv")["label"].unique()
    assert f"Best: {winner[1]}. Measured again" in output
    assert (tmp_path / "plots" / "sweep-define-kernel-speedup.png").exists()


@pytest.mark.thorough
def test_a_quilting_stage_takes_preprocessor_values_too(harness, tmp_path):
    step = (
        ("row++) {", "row += STEP) {"),
        ('#include "scan.h"', '#include "scan.h"\n#ifndef STEP\n#define STEP 1\n#endif'),
    )
    options = ["--variant-file", stage_file(tmp_path, *step), "--define", "STEP=1,2", *TINY]
    code, output, _ = harness("sweep", *options)
    assert (code, "FAIL  mine STEP=2" in output, "Best: mine STEP=1" in output) == (1, True, True)


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("LANEZ=1,2", "no chosen stage has LANEZ"),
        ("LANES", "plain values"),
        ("LANES=$(x)", "plain values"),
    ],
)
def test_a_bad_define_is_refused(harness, tmp_path, word, cause):
    assert_refused(harness("sweep", "--family", starter(tmp_path), "--define", word), cause)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--values", "400"], "smaller block"),
        (["--values", "x"], "whole number"),
        (["--values", ","], "empty"),
        (["--variants", "nothing"], "no stage or group"),
        (["--image", "absent.png"], "cannot read"),
        (["--image", __file__], "convert it"),
        (["--block", "8"], "--values"),
        (["--cc", "no-such-compiler"], "not on the PATH"),
        (["--cflags=-O2; touch x"], "plain words"),
        (["--out", __file__], "cannot write"),
        (["--rounds", "0"], "1 or more"),
        (["--param", "colour"], "has no colour"),
    ],
)
def test_bad_options_get_one_line(harness, options, cause):
    assert_refused(harness(*SWEEP, *options), cause)


def test_without_packages_or_variants_it_says_what_to_run(tmp_path):
    bare = python("-S", "-m", "harness", "list", cwd=ROOT, check=False)
    assert_refused((bare.returncode, "", bare.stderr), "make setup")
    unbuilt = python("-m", "harness", "list", check=False, QUILTBENCH_BUILD=tmp_path)
    assert_refused((unbuilt.returncode, "", unbuilt.stderr), "make variants")


def test_count_prints_a_row_for_each_variant(harness):
    code, output, _ = harness("count", "--variants", "baseline", "integral", "--crop", 80)
    baseline, integral = (line.split() for line in output.splitlines()[1:3])
    assert (code, baseline[-1]) == (0, "1.0000")
    assert float(integral[-1]) == pytest.approx(2 / 3, abs=0.01)
