import itertools
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from support import ROOT, assert_refused, commit_all, copy_of_project, edit, python, run, stage_file

from harness.gate import findings, floors, gates, speed
from harness.measuring.contender import Contender
from harness.verification import cases

NEW, OLD = Contender("new", "soa", None), Contender("old", "soa", None)


def verdict(seconds_of_new, deadline=math.inf):
    comparison = speed.Comparison(NEW, OLD, 1 / 1.1)
    speed.decide([comparison], lambda c: seconds_of_new() if c is NEW else 1, deadline)
    return comparison


@pytest.mark.parametrize(("slowdown", "least", "most"), [(1.0, 0, 0), (1.3, 18, 20)])
def test_the_decision_under_simulated_noise(slowdown, least, most):
    rng = np.random.default_rng(0)
    statuses = [verdict(lambda: slowdown * rng.lognormal(0, 0.12)).status for _ in range(20)]
    assert least <= statuses.count(findings.FAIL) <= most


def test_doubt_measures_more_and_ends_inconclusive():
    comparison = verdict(itertools.cycle([0.5, 2]).__next__)
    assert len(comparison.ratios) == speed.MOST_ROUNDS
    assert findings.exit_code([comparison.finding()]) == 3


def test_running_out_of_time_is_no_failure():
    assert verdict(lambda: 5, deadline=0).status == findings.INCONCLUSIVE


@pytest.fixture
def check(harness, monkeypatch):
    """`check` with made-up times, in which every stage is four times as fast as the baseline."""
    monkeypatch.setattr(cases, "names", lambda *_: ["golden/plain", "pixel-golden/plain"])
    monkeypatch.setattr(gates.Gates, "_seconds", lambda _, c: 4 if "baseline" in c.label else 1)
    return lambda *options: harness("check", "--floors", "floors.csv", *options)


def change_floor(path, **changes):
    floors.write(path, {key: row | changes for key, row in floors.read(path).items()})


def test_floors_are_written_and_then_held(check, tmp_path):
    path, soa = tmp_path / "floors.csv", ["--variants", "soa"]
    assert_refused(check(*soa), "no floors", "--update")
    assert check(*soa, "--update", "--margin", 25)[0] == 0
    (row,) = floors.read(path).values()
    assert (row["measured"], row["floor"]) == (4, 3)
    assert check(*soa)[0] == 0
    assert_refused(check("--variants", "integral"), "nothing was measured")

    change_floor(path, floor=4.1)
    assert check(*soa)[0] == 1
    assert "| speed | soa | FAIL |" in (tmp_path / "results" / "check.md").read_text()
    failed = ElementTree.parse(tmp_path / "results" / "check.xml").findall(".//testcase[failure]")
    assert [case.attrib for case in failed] == [{"classname": "speed", "name": "soa"}]

    change_floor(path, floor=3, adds=row["adds"] + 1)
    code, output, _ = check(*soa)
    assert (code, "adds" in output) == (1, True)


def test_the_families_share_a_file_of_floors_and_keep_their_summaries_apart(check, tmp_path):
    for variant in ("soa", "pixel_packed"):
        assert check("--variants", variant, "--update")[0] == 0
    assert check("--family", "pixel")[0] == 0
    assert (
        "4.00x [4.00, 4.00] over pixel_baseline"
        in (tmp_path / "results/check-pixel.md").read_text()
    )
    assert [key[2] for key in floors.read(tmp_path / "floors.csv")] == ["pixel_packed", "soa"]


def test_an_own_stage_joins_the_floors_unless_it_is_wrong(check, tmp_path):
    assert check("--variants", "soa", "--update")[0] == 0
    wrong = stage_file(tmp_path, ("    return error;", "    return error + 1;"))
    assert check("--variant-file", wrong, "--update")[0] == 1
    assert [key[2] for key in floors.read(tmp_path / "floors.csv")] == ["soa"]
    assert check("--variant-file", stage_file(tmp_path), "--update")[0] == 0
    assert [key[2] for key in floors.read(tmp_path / "floors.csv")] == ["mine", "soa"]
    assert check("--variant-file", stage_file(tmp_path))[0] == 0


def test_against_times_what_changed_since_a_revision(tmp_path):
    project = copy_of_project(tmp_path, only=("baseline", "fft"))
    commit_all(project)
    edit(project / "variants/quilting/baseline.c", "brute force over", "brute force on")
    run("make", "variants", "CFLAGS=-O0", cwd=project)
    options = ["--cflags=-O0", "--variants", "baseline", "fft", "--seconds", "1"]
    command = ["-m", "harness", "check", *options, "--against"]
    process = python(*command, "HEAD", cwd=project, check=False)
    assert process.returncode == 3, process.stderr
    assert "over baseline at HEAD" in process.stdout
    assert "the same bytes of code as HEAD" in process.stdout
    unknown = python(*command, "no-such-thing", cwd=project, check=False)
    assert_refused((unknown.returncode, "", unknown.stderr), "no revision")


def test_the_committed_floors_cover_both_compilers():
    covered = {key[:2] for key in floors.read(ROOT / "results" / "reference" / "floors.csv")}
    assert covered >= set(itertools.product(["portable", "avx2"], ["gcc", "clang"]))
