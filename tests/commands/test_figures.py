import re
import shutil
from dataclasses import replace

import pytest
from support import ROOT, assert_refused

from harness.measuring.results import TIMINGS
from harness.measuring.workload import Source
from harness.papers import claims, figures, studies

REFERENCE = ROOT / "results" / "reference"


def verdicts(results):
    return {row[0]: row[3:] for row in claims.table(results)}


def test_the_reference_run_is_redrawn_without_timing(harness, tmp_path, monkeypatch):
    monkeypatch.setenv("QUILTBENCH_BUILD", str(tmp_path))
    assert harness("figures", "--from", REFERENCE)[0] == 0
    drawn = {path.stem for path in (tmp_path / "plots").glob("*.svg")}
    assert drawn >= figures.FIGURES.keys() - {"steiner-6"}
    assert drawn <= {path.stem for path in (ROOT / "plots" / "reference").glob("*.svg")}
    assert (tmp_path / "results" / "claims.md").read_text() == (REFERENCE / "claims.md").read_text()


def test_a_verdict_follows_the_measurement(tmp_path):
    rows, claim = TIMINGS.read(REFERENCE / "steiner-red.csv"), "Steiner: planar layout gives 4x"
    assert verdicts(tmp_path)[claim] == ["no steiner-red.csv", "not testable here"]
    for speedup, wanted in ((4, "reproduced"), (2, "not reproduced")):
        changed = [row | {"seconds": 1 if row["label"] == "soa" else speedup} for row in rows]
        TIMINGS.write(tmp_path / "steiner-red.csv", changed)
        assert verdicts(tmp_path)[claim] == [f"{speedup}.00x [{speedup}.00, {speedup}.00]", wanted]


def test_a_full_run_has_the_paper_s_parameters_or_says_so():
    def points(study, picture):
        return studies.STUDIES[study].experiment(Source.load(picture), [], False, 1).points

    found = [
        (p.workload.block, p.workload.overlap, p.workload.grid, p.note)
        for p in points("steiner-red", "berries")
    ]
    assert found == [(block, block // 2, (12, 12), "") for block in (16, 32, 64, 128)]
    assert [p.workload.grid[0] for p in points("leutenegger-blocks", "meadow")] == [
        5,
        10,
        15,
        20,
        25,
        30,
    ]
    assert (
        points("steiner-large", "meadow")[0].note
        == "Measured on 2x2 blocks; the paper used 12 a side."
    )


def test_a_figure_is_measured_by_name_and_one_for_avx512_is_skipped(harness, tmp_path, monkeypatch):
    small = replace(studies.STUDIES["steiner-roofline"], variants=("baseline",), quick_budget=1)
    monkeypatch.setitem(studies.STUDIES, "steiner-roofline", small)
    monkeypatch.setenv("QUILTBENCH_CPU", "avx2")
    code, output, errors = harness("figures", "steiner-6", "steiner-7", "--quick", "--rounds", 1)
    assert (code, "takes about 1 min" in output) == (0, True)
    assert "Skipping steiner-6: it needs AVX-512" in errors
    assert "Measured on 2x1 blocks" in (tmp_path / "plots" / "steiner-7.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["figures", "steiner-9"], "no figure"),
        (["figures", "--from", "."], "no timings"),
        (["report"], "no timings"),
    ],
)
def test_nothing_to_draw_is_refused(harness, arguments, cause):
    assert_refused(harness(*arguments), cause)


def test_the_report_is_self_contained_and_keeps_text_as_text(harness, tmp_path):
    shutil.copytree(REFERENCE, tmp_path / "results")
    shutil.copytree(ROOT / "plots" / "reference", tmp_path / "plots")
    ladder = tmp_path / "results" / "ladder.csv"
    TIMINGS.write(ladder, [row | {"image": "<script>.png"} for row in TIMINGS.read(ladder)])
    assert harness("report")[0] == 0
    page = (tmp_path / "results" / "report.html").read_text()
    assert "&lt;script&gt;.png" in page
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(data:|#|[^"]*)', page)) == {"data:", "#"}
    assert all(word in page for word in ("early_stop_planes", "not reproduced", "steiner-4"))
