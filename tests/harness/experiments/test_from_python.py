"""The public functions, as a script, a test or a notebook calls them."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import RELEASED, ROOT, commit_all, edit, starter

import harness
from harness.measuring.bench import Bench, Timing
from harness.measuring.sampling import Sample
from harness.storage.runs import set_aside

SMALL = ("family.py", "[16, 64, 256, 1024]", "[3, 20]")
WRONG = ("two_sums.c", "even + odd", "even - odd")
QUICK = {"quick": True, "budget": 0.002}


@pytest.fixture
def folder(tmp_path, monkeypatch, small_pools):
    """A working folder, which is to stay empty."""
    (empty := tmp_path / "empty").mkdir()
    monkeypatch.chdir(empty)
    yield tmp_path
    assert list(empty.iterdir()) == []


def test_a_failure_says_what_is_wrong_and_an_edit_is_seen(folder, capfd):
    family = starter(folder, SMALL, WRONG)
    with pytest.raises(AssertionError, match=r"two_sums gives \S+ for y\[0\], not"):
        assert harness.verify(family, cases=0).ok
    output, errors = capfd.readouterr()
    assert (output, "replay: python -m harness verify --variants two_sums" in errors) == ("", True)

    edit(family / "family.py", "a.astype(float) @ x", "a.astype(float) @ x if len(x) > 9 else -x")
    edit(family / "two_sums.c", "even - odd", "even + odd")
    assert not harness.verify(family, variants="two_sums", case="n=3").ok
    found = harness.verify(family, case="n=20")
    assert found.ok is True
    assert found.table[["variant", "result", "cases"]].to_numpy().tolist() == [
        [name, "ok", 1] for name in ("baseline", "two_sums", "lanes")
    ]
    assert isinstance(found.plot(), Figure)


def test_a_sweep_has_a_row_for_each_stage_and_value_and_saves_when_asked(
    folder, monkeypatch, capfd
):
    def time(_, entries, seed):
        def timing(entry):
            seconds = entry.job.settings["n"] * (
                1e-6 if entry.contender.variant == "lanes" else 4e-6
            )
            return Timing(Sample([[()]], [1], 1), seconds, [seconds], 0, True, None)

        return {entry: timing(entry) for entry in entries}

    monkeypatch.setattr(Bench, "time", time)
    options = {"values": np.array([20, 10]), "variants": ["baseline", "lanes"], "seeds": 1}
    run = harness.sweep(starter(folder), param="n", **options, repeats=2)
    columns = ["value", "seconds", "speedup", "low", "high", "ops_per_second", "bytes_per_second"]
    assert list(run.table["variant"]) == ["baseline", "lanes"] * 2
    assert run.table[columns].iloc[3].tolist() == pytest.approx(
        [20, 2e-5, 4, 4, 4, 4e7, 1760 / 2e-5]
    )
    assert (run.ok, capfd.readouterr().out) == (True, "")
    assert ("<table>" in run._repr_html_(), "GFLOP/s" in str(run)) == (True, True)
    assert run.plot("runtime").axes[0].get_ylabel() == "runtime (µs)"
    assert run.plot()._repr_png_().startswith(b"\x89PNG")

    path = run.save(folder / "kept")
    assert harness.read_run(path).table.equals(run.table)
    assert (folder / "kept" / "plots" / "sweep-n-kernel-speedup.png").exists()
    assert harness.read_run(folder / "kept", baseline="lanes").table["speedup"][0] == pytest.approx(
        0.25
    )


def test_saving_sets_another_run_of_that_name_aside(tmp_path, no_plots):
    old, new = (
        harness.read_run(each / "sweep-n-matvec.csv") for each in (RELEASED / "b7f601f", RELEASED)
    )
    path = old.save(tmp_path)
    assert new.save(tmp_path) == new.save(tmp_path) == path
    assert harness.read_run(path.parent / "previous").table.equals(old.table)
    assert sorted(file.name for file in path.parent.glob("s*")) == [path.name]


def test_calls_work_side_by_side_in_threads(folder):
    family = starter(folder, SMALL, WRONG)
    with ThreadPoolExecutor(3) as pool:
        swept = pool.submit(harness.sweep, family, **QUICK)
        placed = pool.submit(harness.roofline, family, variants="lanes", declared=True, **QUICK)
        verified = pool.submit(harness.verify, family, cases=0)
    run, roofline = swept.result(), placed.result()
    assert (run.ok, verified.result().ok, roofline.ok) == (False, False, True)
    assert set(run.table["variant"]) == {"baseline", "lanes"}
    assert (run.table["is_rough"].all(), math.isnan(run.table["low"][0])) == (True, True)
    assert "two_sums gives" in run.faults[0]
    assert roofline.table["ops_per_byte"][0] == pytest.approx(800 / 1760)
    assert "per byte" in roofline.plot().axes[0].get_xlabel()
    with pytest.raises(harness.VariantError, match="two_sums gives"):
        harness.sweep(family, variants="two_sums", values=3, **QUICK)


def test_a_family_may_import_what_its_caller_can(folder, monkeypatch):
    (folder / "my_sizes.py").write_text("SIZES = [4]")
    monkeypatch.syspath_prepend(folder)
    family = starter(folder, ("family.py", "[16, 64, 256, 1024]", "__import__('my_sizes').SIZES"))
    assert harness.verify(family, variants="baseline", case="n=4").ok


def test_the_gate_gives_its_findings_and_writes_them_when_asked(folder):
    commit_all(family := starter(folder, SMALL))
    same = harness.check(family, against="HEAD", variants="two_sums")
    edit(family / WRONG[0], *WRONG[1:])
    wrong = harness.check(family, against="HEAD", variants="two_sums")
    assert (same.ok, wrong.ok, wrong.is_inconclusive) == (True, False, False)
    assert wrong.table.query("result == 'FAIL'")["gate"].tolist() == ["output"]
    assert ("two_sums output FAIL: gives" in repr(wrong), isinstance(same.plot(), Figure)) == (
        True,
        True,
    )
    assert "| FAIL |" in wrong.save(folder / "kept").read_text()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("verify", {"family": "nowhere"}, "no family or folder"),
        ("verify", {"family": 3}, "family is 3"),
        ("verify", {"sanitize": "no"}, "True or False"),
        ("check", {"seconds": None}, "1 or more"),
        ("verify", {"cases": -1}, "0 or more"),
        ("verify", {"block": 8}, "verify has no option 'block'"),
        ("sweep", {"parm": "n"}, "no option 'parm'"),
        ("sweep", {"values": []}, "at least one"),
        ("sweep", {"values": [[1]]}, "give a value like 16"),
        ("sweep", {"seeds": 1.5}, "whole number"),
        ("sweep", {"budget": float("nan")}, "positive number"),
        ("sweep", {"quick": "no"}, "True or False"),
        ("sweep", {"cache": "hot"}, "warm or cold"),
        ("sweep", {"set": {"k": 3}}, "no parameter 'k'"),
        ("sweep", {"define": {"LANEZ": [1, 2]}}, "no chosen stage has LANEZ"),
        ("sweep", {"resume": True}, "give out too"),
        ("sweep", {"family": "quilting"}, "give --param"),
        ("roofline", {"values": [3]}, "give --param"),
        ("check", {"update": True, "against": "HEAD"}, "give one of them"),
        ("check", {"instruction_set": "mmx"}, "portable or avx2"),
    ],
)
def test_a_bad_argument_raises_our_error(folder, name, options, cause):
    with pytest.raises(harness.InputError, match=cause):
        getattr(harness, name)(**{"family": ROOT / "docs" / "examples" / "starter"} | options)


def test_what_is_no_run_and_no_plot_raises_our_error(folder):
    for path, cause in ((folder / "absent.csv", "cannot read"), (RELEASED, "has 5 runs")):
        with pytest.raises(harness.InputError, match=cause):
            harness.read_run(path)
    with pytest.raises(harness.InputError, match="speedup or runtime"):
        harness.read_run(RELEASED / "datri.csv").plot("pie")


def test_a_run_that_is_set_aside_takes_its_roofs_along(tmp_path, no_plots):
    roofline = harness.read_run(ROOT / "results" / "reference" / "roofline-triad.csv")
    path = roofline.save(tmp_path)
    set_aside(path)
    assert list(path.parent.glob("*.csv")) == []
    assert "per byte" in harness.read_run(path.parent / "previous").plot().axes[0].get_xlabel()
