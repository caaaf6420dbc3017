import re
import shutil
from dataclasses import replace

import pytest
from support import ONCE, RELEASED, ROOT, assert_refused

from harness import families
from harness.family import Request
from harness.papers import catalogue, causes, claims, figures, studies
from harness.storage.runs import TIMINGS, runs_in

REFERENCE = ROOT / "results" / "reference"


def verdicts(results):
    return {row[0]: row[3:] for row in claims.table(results)}


@pytest.mark.thorough
def test_the_reference_run_is_redrawn_without_timing(harness, tmp_path, monkeypatch):
    monkeypatch.setenv("QUILTBENCH_BUILD", str(tmp_path))
    assert harness("figures", "--from", REFERENCE)[0] == 0
    drawn = {path.stem for path in (tmp_path / "plots").glob("*.svg")}
    assert drawn >= catalogue.FIGURES.keys()
    assert drawn <= {path.stem for path in (ROOT / "plots" / "reference").glob("*.svg")}
    assert (tmp_path / "results" / "claims.md").read_text() == (REFERENCE / "claims.md").read_text()


def test_the_reference_is_one_full_run_of_one_source_on_one_machine():
    runs = {name: TIMINGS.read(path) for name, path in runs_in(REFERENCE).items()}
    assert runs.keys() >= studies.STUDIES.keys()
    assert all(row["note"] == "" for name in studies.STUDIES for row in runs[name])
    del runs["steiner-avx512"]
    rows = [row for run in runs.values() for row in run]
    ours = [row for row in rows if row["family"] in ("quilting", "pixel") and row["source_hash"]]
    assert len({row["source_hash"] for row in ours}) == len({row["machine"] for row in rows}) == 1
    assert "rough" not in {row["phase"] for row in rows}


def test_what_a_release_measured_is_still_drawn(harness, tmp_path):
    assert harness("figures", "steiner-5a", "datri", "--from", RELEASED)[0] == 0
    assert "plain range" in (tmp_path / "plots" / "steiner-5a.svg").read_text()


@pytest.mark.parametrize(
    ("gain", "noise", "wanted"),
    [
        (4, 1, "reproduced"),
        (2, 1, "not reproduced"),
        (9, 1, "exceeded"),
        (3, 1.2, "borderline"),
        (5.3, 1.2, "borderline"),
    ],
)
def test_a_verdict_follows_the_measurement(tmp_path, gain, noise, wanted):
    rows, claim = TIMINGS.read(REFERENCE / "steiner-red.csv"), "Steiner: planar layout gives 4x"
    assert verdicts(tmp_path)[claim][:2] == ["no steiner-red.csv", "not run"]
    times = {
        ("steiner_baseline", repeat): gain * noise**sign for repeat, sign in enumerate((1, -1))
    }
    changed = [
        row | {"seconds": times.get((row["label"], row["repeat"]), 1), "image": "berries"}
        for row in rows
        if row["repeat"] < 2
    ]
    TIMINGS.write(tmp_path / "steiner-red.csv", changed)
    measured, verdict, departures, _ = verdicts(tmp_path)[claim]
    assert (measured.startswith(f"~{gain:.2f}x ["), verdict) == (True, wanted)
    assert noise > 1 or measured == f"~{gain}.00x [{gain}.00, {gain}.00]"
    assert "for a Ryzen 9 3900X and gcc. berries, for their picture." in departures


def test_no_crop_can_rescue_the_claim_of_seams(tmp_path):
    for name in ("steiner-red.csv", causes.SEAMS_FILE):
        shutil.copy(RELEASED / name, tmp_path)
    times = {"seed": 0, "search_seconds": 99.6, "seam_seconds": 0.4}
    causes.CROPS.write(
        tmp_path / causes.CROPS_FILE, [times | {"side": s} for s in causes.CROP_SIDES]
    )
    _, verdict, _, remark = verdicts(tmp_path)["Steiner: seams take 0.4 % of the time"]
    assert (verdict, "0.400 %" in remark) == ("not reproduced", True)


def test_one_figure_replaces_no_other_verdict(harness, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "draw", lambda *_: "")
    for name, study in (("datri", "datri"), ("steiner-6", "steiner-avx512")):
        (tmp_path / name).mkdir()
        shutil.copy(REFERENCE / f"{study}.csv", tmp_path / name)
        output = harness("figures", name, "--from", name)[1]
    assert ("with AVX-512" in output, "d'Atri" in output) == (True, False)
    lines = (tmp_path / "results" / "claims.md").read_text().splitlines()
    judged = [line for line in lines if line.startswith("| ") and "| not run |" not in line]
    assert [
        sum(word in line for line in judged) for word in ("d'Atri:", "Steiner:", "| datri |")
    ] == [6, 1, 1]


def test_a_gain_with_the_right_picture_refutes_nothing(tmp_path):
    claim = "Steiner: loop reordering helps for large blocks on small sources"
    shutil.copy(REFERENCE / "steiner-red.csv", tmp_path)
    rows = causes.LISTING.read(REFERENCE / causes.LISTING_FILE)
    for output, wanted in (("differs", "refuted"), ("identical", "not reproduced")):
        causes.LISTING.write(tmp_path / causes.LISTING_FILE, [r | {"output": output} for r in rows])
        assert verdicts(tmp_path)[claim][1] == wanted


def test_studies_have_the_papers_sizes():
    def jobs(study, picture):
        ladder = families.named(studies.STUDIES[study].family).build(Request())
        return [point.job for point in studies.STUDIES[study].points(picture, ladder, True)]

    found = [(job.block, job.overlap, job.grid) for job in jobs("steiner-large", "meadow")]
    assert found == [(64, 32, (12, 12)), (128, 64, (12, 12))]
    assert [job.grid[0] for job in jobs("leutenegger-blocks", "meadow")] == [*range(5, 31, 5)]
    assert [job.shape for job in jobs("datri", "berries")][-1] == (512, 512)


@pytest.mark.thorough
def test_a_figure_is_measured_with_its_paper_s_flags(harness, tmp_path, monkeypatch):
    small = {
        "variants": ("steiner_baseline", "soa"),
        "settings": [studies.Setting(16, 16, 8, 3, 48)],
    }
    study = replace(studies.STUDIES["steiner-roofline"], **small)
    monkeypatch.setitem(studies.STUDIES, "steiner-roofline", study)
    monkeypatch.setenv("QUILTBENCH_CPU", "avx2")
    code, _, errors = harness("figures", "steiner-6", "steiner-7", *ONCE)
    assert (code, "Skipping steiner-6: it needs AVX-512" in errors) == (0, True)
    assert "-ffast-math" in (tmp_path / "plots" / "steiner-7.svg").read_text()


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


@pytest.mark.thorough
def test_the_report_is_self_contained_and_keeps_text_as_text(harness, tmp_path):
    shutil.copytree(REFERENCE, tmp_path / "results")
    shutil.copytree(ROOT / "plots" / "reference", tmp_path / "plots")
    ladder = tmp_path / "results" / "ladder.csv"
    TIMINGS.write(ladder, [row | {"job": "<script>.png"} for row in TIMINGS.read(ladder)])
    assert harness("report")[0] == 0
    page = (tmp_path / "results" / "report.html").read_text()
    assert "&lt;script&gt;.png" in page
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(data:|#|[^"]*)', page)) == {"data:", "#"}
    assert all(word in page for word in ("early_stop_planes", "refuted", "steiner-4", "Bound by"))
    sentence = re.search(r'<p class="result">In quilting, \w+ runs at [^<]*</p><figure', page)
    assert sentence.start() < page.index("<code>")
    steps = dict(re.findall(r"<code>(\w+)</code>(.*)", page.replace("<li>", "\n<li>")))
    assert "†" not in steps["soa"]
    assert "† From steiner-avx512: another job, machine" in steps["avx512"]
    assert page.count("<li>") == page.count("</li>") and page.count("<ul>") == page.count("</ul>")
