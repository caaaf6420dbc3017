"""plot, compare and report, which only read what was stored."""

import csv
import shutil

import pytest
from support import FAULTS, ONCE, RELEASED, ROOT, assert_refused

from harness.papers.causes import CROPS, LISTING, SEAMS
from harness.statistics import summary
from harness.storage import observations
from harness.storage.roofs import Roofs
from harness.storage.runs import TIMINGS, read_timings

SWEEP = ROOT / "results" / "reference" / "sweep-block.csv"


def sorted_copy(source, folder, column):
    """As a spreadsheet leaves it."""
    header, *rows = source.read_text().splitlines()
    index = header.split(",").index(column)
    rows.sort(key=lambda row: next(csv.reader([row]))[index], reverse=True)
    (path := folder / source.name).write_text("\n".join([header, *rows]))
    return path


def table(path):
    return summary.table(read_timings(path))


@pytest.mark.parametrize("column", ["label", "seconds", "value"])
def test_sorting_a_file_changes_no_figure(tmp_path, column):
    assert table(sorted_copy(SWEEP, tmp_path, column)) == table(SWEEP)


@pytest.mark.parametrize("column", ["label", "seconds"])
@pytest.mark.parametrize("has_raw_values", [True, False])
def test_version_1_keeps_its_figures_even_sorted(harness, tmp_path, column, has_raw_values):
    if has_raw_values:
        shutil.copy(RELEASED / "steiner-red.pyperf.json", tmp_path)
    path = sorted_copy(RELEASED / "steiner-red.csv", tmp_path, column)
    code, output, errors = harness("plot", path, "--format", "svg")
    assert (code, "7.65x" in output, "may have been sorted" in errors) == (
        0,
        True,
        not has_raw_values,
    )


def test_every_other_file_of_the_release_opens_whole(tmp_path):
    threads = RELEASED / "sweep-threads.csv"
    assert len(read_timings(threads)) == len(threads.read_text().splitlines()) - 1
    assert "1.78x" in str(table(sorted_copy(threads, tmp_path, "value")))
    assert len(Roofs.read(RELEASED / "figure-roofs.csv").bandwidths) == 4
    assert len(SEAMS.read(RELEASED / "steiner-seams.csv")) == 3
    assert len(CROPS.read(RELEASED / "steiner-seams-crops.csv")) == 25
    assert len(LISTING.read(RELEASED / "steiner-listing.csv")) == 5
    assert len(observations.stored(RELEASED / "steiner-roofline.csv")) == 10
    assert set(read_timings(RELEASED / "steiner-roofline.csv")["phase"]) == {"planned"}


def test_plot_draws_each_format_and_takes_another_baseline(harness, tmp_path):
    code, output, _ = harness("plot", SWEEP, "--format", "pdf", "--baseline", "soa")
    assert (code, "Speedups are over soa." in output) == (0, True)
    assert [path.read_bytes()[:4] for path in (tmp_path / "plots").iterdir()] == [b"%PDF"] * 4
    assert_refused(harness("plot", SWEEP, "--baseline", "nobody"), "choose from")
    assert_refused(harness("plot", RELEASED / "floors.csv"), "name the right file")
    assert_refused(harness("plot", "absent.csv"), "cannot read")


def test_noise_is_said_aloud():
    frame = read_timings(SWEEP)
    frame = frame.assign(seconds=1.0, lost_percent=0)
    assert summary.warnings(frame) == []
    assert "took 40 %" in summary.warnings(frame.assign(lost_percent=40))[0]
    control = frame.assign(seconds=1 + 0.1 * frame["label"].str.endswith("(again)"))
    assert "baseline (again) reads 0.909x" in summary.warnings(control)[0]
    wild = frame.assign(seconds=1.0 + frame["repeat"] * (frame["label"] == "soa"))
    assert "soa is only known as" in summary.warnings(wild)[0]


def test_compare_gives_ratios_names_what_differs_and_calls_nothing_a_change(harness, tmp_path):
    for name, factor in (("a", 1), ("b", 2)):
        rows = [
            row | {"seconds": row["seconds"] / factor, "flags": "-O1"}
            if row["label"] == "soa" and name == "b"
            else row
            for row in TIMINGS.read(SWEEP)
        ]
        (tmp_path / name / "results").mkdir(parents=True)
        TIMINGS.write(tmp_path / name / "results" / "run.csv", rows)
    code, output, _ = harness("compare", "a", "b")
    assert (code, output.count("2.00x [2.00, 2.00]")) == (0, 8)
    assert "The flags of soa: A has -O3 -march=native, and B -O1." in output
    assert "not interleaved" in output
    assert_refused(harness("compare", SWEEP, RELEASED / "sweep-threads.csv"), "no timing in common")


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("value", "8.0", "value is '8.0'; write it as '8'"),
        ("value", "", "value is ''"),
        ("label", "basline", "label is 'basline'; write it as 'baseline'"),
        ("param", "blok", "param is 'blok'"),
    ],
)
def test_a_row_with_a_spoilt_cell_is_not_dropped(harness, tmp_path, column, cell, cause):
    rows = TIMINGS.read(SWEEP)
    TIMINGS.write(tmp_path / "spoilt.csv", [rows[0] | {column: cell}, *rows[1:]])
    assert_refused(harness("compare", SWEEP, "spoilt.csv"), "spoilt.csv", cause)


def test_compare_names_the_timings_and_the_runs_that_have_no_twin(harness, tmp_path):
    rows = TIMINGS.read(SWEEP)
    for name, kept in (("a/run", rows), ("a/other", rows), ("b/run", rows[2:])):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        TIMINGS.write(tmp_path / f"{name}.csv", kept)
    output = harness("compare", "a", "b")[1]
    assert "2 of A's timings have no twin" in output
    assert "Only A has the run other." in output


def test_a_user_s_stage_is_in_the_report_without_its_file(harness, no_plots, tmp_path):
    options = ["--values", 8, "--crop", 40, "--variants", "baseline", *ONCE]
    harness("sweep", "--param", "block", *options, "--variant-file", FAULTS / "honest.c")
    assert harness("report")[0] == 0
    assert "<code>honest</code><b>" in (tmp_path / "results" / "report.html").read_text()
