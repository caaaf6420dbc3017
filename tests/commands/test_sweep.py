import signal
import subprocess
import sys
import time

import pyperf
import pytest
from PIL import Image
from support import ROOT, assert_refused, copy_of_project, noise, python, require, run, stage_file

from harness.measuring import summary
from harness.measuring.results import read_timings
from harness.plotting.style import STYLES
from quilting.native import open_build

TINY = ["--crop", "40", "--blocks", "2", "--rounds", "1"]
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
    assert suite.get_benchmark("mine, block 8").median() == pytest.approx(frame["seconds"][1], 1e-5)
    assert {"machine", "compiler", "flags"} <= suite.get_metadata().keys()
    assert "hostname" not in raw.read_text()
    assert str(ROOT) not in raw.read_text()
    assert len(list((tmp_path / "run" / "plots").glob("sweep-block-*.[ps][nv]g"))) == 6


@pytest.mark.parametrize(
    ("param", "column", "fixed"),
    [
        ("overlap", "overlap", ["--crop", 40, "--blocks", 2]),
        ("input", "source_width", ["--block", 2, "--blocks", 2]),
        ("blocks", "block_cols", ["--crop", 40]),
        ("threads", "threads", ["--crop", 70, "--blocks", 2]),
    ],
)
def test_each_parameter_varies_its_column(harness, tmp_path, param, column, fixed):
    options = ["--values", 2, 3, "--variants", "auto", "--rounds", 1, *fixed]
    assert harness("sweep", "--param", param, *options)[0] == 0
    assert set(read_timings(tmp_path / "results" / f"sweep-{param}.csv")[column]) == {2, 3}


def test_compilers_are_compared_under_named_flags(tmp_path):
    require("gcc", "clang")
    project = copy_of_project(tmp_path, only=("baseline", "aos_unrolled", "fft"))
    run("make", "variants", "CFLAGS=-O0", cwd=project)
    options = ["--values", "gcc:scalar", "clang:O2", "--variants", "baseline", "aos_unrolled"]
    python("-m", "harness", "sweep", "--param", "compiler", *options, *TINY, cwd=project)
    frame = read_timings(project / "results" / "sweep-compiler.csv")
    assert [name.split()[0] for name in frame["compiler"]] == ["gcc", "gcc", "clang", "clang"]
    assert list(frame["flags"].str.contains("-fno-tree-vectorize")) == [True, True, False, False]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_finished_rounds_survive_and_are_resumed(harness, tmp_path, stop):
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
    assert path.read_text().startswith(before)
    assert list(read_timings(path)["seed"]) == [0, 0, 1, 1, 2, 2, 3, 3]
    suite = pyperf.BenchmarkSuite.load(str(path.with_suffix(".pyperf.json")))
    assert [benchmark.get_nrun() for benchmark in suite] == [4, 4]


def test_a_run_spares_the_reference_and_the_run_before(harness, tmp_path):
    results = tmp_path / "results"
    (results / "reference").mkdir(parents=True)
    for folder in (results, results / "reference"):
        (folder / "sweep-block.csv").write_text(folder.name)
    assert harness(*SWEEP)[0] == 0
    assert (results / "reference" / "sweep-block.csv").read_text() == "reference"
    assert (results / "previous" / "sweep-block.csv").read_text() == "results"


def test_a_wrong_picture_is_never_timed(harness, tmp_path):
    stage = stage_file(tmp_path, ("    return error;", "    return x + y + (error & 0);"))
    assert_refused_after_progress(harness(*SWEEP, "--variant-file", stage), "another picture")
    assert not (tmp_path / "results" / "sweep-block.csv").exists()


def assert_refused_after_progress(result, cause):
    assert_refused((*result[:2], result[2].splitlines()[-1]), cause)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--values", "400"], "smaller block"),
        (["--values", "x"], "whole number"),
        (["--values", ","], "empty"),
        (["--variants", "nothing"], "no variant or group"),
        (["--image", "absent.png"], "cannot read"),
        (["--image", __file__], "not a whole PNG"),
        (["--block", "8"], "--values"),
        (["--cc", "no-such-compiler"], "not on the PATH"),
        (["--cflags=-O2; touch x"], "plain words"),
        (["--out", __file__], "cannot write"),
        (["--rounds", "0"], "1 or more"),
        (["--param", "colour"], "invalid choice"),
    ],
)
def test_bad_options_get_one_line(harness, options, cause):
    assert_refused(harness(*SWEEP, *options), cause)


def test_without_packages_or_variants_it_says_what_to_run(tmp_path):
    bare = python("-S", "-m", "harness", "list", cwd=ROOT, check=False)
    assert_refused((bare.returncode, "", bare.stderr), "make setup")
    unbuilt = python("-m", "harness", "list", check=False, QUILTBENCH_BUILD=tmp_path)
    assert_refused((unbuilt.returncode, "", unbuilt.stderr), "make variants")


def test_speedups_are_medians_of_paired_ratios():
    import pandas as pd

    rows = {
        "label": list("aaabbb"),
        "seed": [0, 1, 2, 2, 0, 1],
        "seconds": [1, 10, 100, 25, 0.5, 1],
    }
    frame = pd.DataFrame(rows).assign(param="block", value="8", operations=1, clock_hz=1, bytes=1)
    assert summary.estimates(summary.with_ratios(frame), "speedup")["8", "b"] == (4, 2, 10)


def test_every_variant_has_a_style_of_its_own():
    assert set(open_build().names) <= STYLES.keys()
    looks = {(name.startswith("pixel_"), *style[:2]) for name, style in STYLES.items()}
    assert len(looks) == len(STYLES)


def test_count_prints_a_row_for_each_variant(harness):
    code, output, _ = harness("count", "--variants", "baseline", "integral", "--crop", 80)
    baseline, integral = (line.split() for line in output.splitlines()[1:3])
    assert (code, baseline[-1]) == (0, "1.0000")
    assert float(integral[-1]) == pytest.approx(2 / 3, abs=0.01)


def test_the_roofline_flags_a_point_above_its_roof(harness, tmp_path):
    boast = ("3 * rect.height * rect.width", "300000ull * rect.height * rect.width")
    options = ["--variants", "soa", "--block", 16, "--variant-file", stage_file(tmp_path, boast)]
    code, output, _ = harness("roofline", *options, *TINY)
    assert (code, output.splitlines()[-1].rpartition(": ")[2]) == (1, "mine")
    assert "vector integer" in (tmp_path / "plots" / "roofline.svg").read_text()
