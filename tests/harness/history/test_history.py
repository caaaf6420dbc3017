"""The command, on real repositories and builds. Times are made up, unless a test says otherwise."""

import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import commit_all, copy_of_project, edit, kernel, python, run

from harness import read_run
from harness.building import rebuilds
from harness.history.commit_range import commits_of
from harness.measuring.bench import Bench, Timing
from harness.measuring.sampling import Sample
from harness.storage import commits

DECLARATION = "int twice(int n)"
STAGE = (
    f'#include "../cost.h"\n{DECLARATION} {{ volatile int cost = COST; (void)cost; return 2 * n; }}'
)


def commit(folder, subject):
    commit_all(folder, subject)
    return run("git", "rev-parse", "HEAD", cwd=folder).stdout[:12]


@pytest.fixture
def repository(tmp_path):
    """A family, and the name of each commit by its subject."""
    (top := tmp_path / "repo").mkdir()
    stage, cost = top / "k" / "baseline.c", top / "cost.h"
    cost.write_text("#define COST 100\n")
    kernel(top / "k", DECLARATION, "{}", "2 * n", "def accepts(n): return n == 64", baseline=STAGE)
    changes = {
        "start": lambda: None,
        "notes": lambda: (top / "notes").write_text("a"),
        "a comment": lambda: edit(stage, "return", "/* twice */ return"),
        "other code": lambda: edit(cost, "100", "101"),
        "=break \x1b[2J": lambda: edit(stage, "2 * n", "2 n"),
        "mended, dearer": lambda: (edit(stage, "2 n", "2 * n"), edit(cost, "101", "120")),
        "wrong": lambda: edit(stage, "2 * n", "3 * n"),
        "more notes": lambda: (top / "notes").write_text("b"),
        "right": lambda: edit(stage, "3 * n", "2 * n"),
        "cheaper": lambda: edit(cost, "120", "100"),
    }
    return top, {
        subject: (change(), commit(top, subject))[1] for subject, change in changes.items()
    }


@pytest.fixture
def rounds(monkeypatch):
    """A stage takes its COST, times a drift. Returns the rounds so far. Code is not shifted."""
    done, rng = [], np.random.default_rng(0)

    def timed(_, entries, seed):
        done.append(entries)
        drift, timings = rng.uniform(1, 2), {}
        for entry in entries:
            cost = (entry.contender.stage.source.parent.parent / "cost.h").read_text().split()[-1]
            seconds = 1e-8 * int(cost) * drift * rng.lognormal(0, 0.003)
            timings[entry] = Timing(Sample([[()]], [1], 1), seconds, [seconds], 0, True, None)
        return timings

    monkeypatch.setattr(Bench, "time", timed)
    monkeypatch.setattr(rebuilds, "shifted", lambda ladder, _, offsets: [ladder] * len(offsets))
    return done


def test_steps_are_named_and_failures_passed_over_and_the_run_stored(
    harness, repository, rounds, tmp_path
):
    top, names = repository
    edit(top / "k" / "baseline.c", "return", "work in progress")
    before = run("git", "status", "--porcelain", "--ignored", cwd=top).stdout
    code, output, _ = harness("history", f"{names['start']}..HEAD", "--family", top / "k")
    assert (code, run("git", "status", "--porcelain", "--ignored", cwd=top).stdout) == (0, before)
    found = re.findall(
        r"^(\w{12}) (.*): baseline is (slower|faster), (\S+)x \[", output, re.MULTILINE
    )
    assert [(*each[:3], float(each[3])) for each in found] == [
        (names["mended, dearer"], "mended, dearer", "slower", pytest.approx(1.19, abs=0.015)),
        (names["cheaper"], "cheaper", "faster", pytest.approx(1.2, abs=0.015)),
    ]
    assert "=break  [2J: baseline does not build (k/baseline.c:" in output
    assert re.search(
        f"{names['wrong']} wrong: baseline is wrong \\(gives 192 .*the next 1\n", output
    )

    path = tmp_path / "results" / "history-k.csv"
    assert ", ".join(row["state"] for row in commits.stored(path)) == (
        "timed, same code, same code, timed, does not build, slower, is wrong, is wrong, "
        "same code, faster"
    )
    stored = read_run(path)
    assert list(stored.table["speedup"]) == pytest.approx([1, 1 / 1.01, 1 / 1.2, 1], abs=0.01)
    assert stored.steps()[:4] == output.splitlines()[:4]
    assert f"{names['cheaper'][:7]} faster" in (tmp_path / "plots" / "history-k.svg").read_text()
    assert f"k/baseline/commit:{names['cheaper']}" in stored.export()


def test_it_goes_on_after_ctrl_c_with_the_rounds_that_it_has(
    harness, repository, rounds, no_plots, monkeypatch
):
    top, names = repository
    words, timed = ["history", f"{names['right']}..", "--family", top / "k", "--resume"], Bench.time

    def interrupted(*arguments):
        if len(rounds) == 3:
            raise KeyboardInterrupt
        return timed(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Bench, "time", interrupted)
        code, _, errors = harness(*words)
    assert (code, "--resume goes on" in errors) == (130, True)
    before = read_run("results").timings["seconds"]
    assert "stopped before it knew its steps" in read_run("results").steps()[0]
    assert harness(*words, "--cflags=-O1")[0] == 2
    code, output, errors = harness(*words)
    assert (code, "is faster" in output, re.findall(r"round (\d+)", errors)) == (
        0,
        True,
        [*"45678"],
    )
    assert set(before) < set(read_run("results").timings["seconds"])


def test_a_range_follows_first_parents_and_a_bad_one_is_refused(harness, repository):
    top, names = repository
    run("git", "checkout", "-qb", "side", names["right"], cwd=top)
    (top / "side é.h").write_text("")
    commit(top, "aside")
    run("git", "checkout", "-q", "-", cwd=top)
    run(
        "git",
        "-c",
        "user.name=a",
        "-c",
        "user.email=a@example.org",
        "merge",
        "-qm",
        "merge",
        "side",
        cwd=top,
    )
    logged = commits_of(names["right"], top)
    assert [(each.subject, [change.path for change in each.changes]) for each in logged] == [
        ("right", []),
        ("cheaper", ["cost.h"]),
        ("merge", ["side é.h"]),
    ]
    for words, cause in (
        ("HEAD..HEAD~1", "does not come before"),
        ("HEAD~1...HEAD", "no range"),
        ("nothing..HEAD", "no revision"),
        (f"{names['wrong']}..{names['more notes']}", "no commit of this range can be timed"),
    ):
        code, _, errors = harness("history", words, "--family", top / "k")
        assert (code, cause in errors.splitlines()[-1]) == (2, True), errors


def test_a_stage_that_is_added_later_is_followed_from_there(harness, repository, rounds, no_plots):
    top, names = repository
    (top / "k" / "later.c").write_text(STAGE)
    commit(top, "add")
    code, output, _ = harness(
        "history", names["cheaper"], "--family", top / "k", "--variants", "later"
    )
    assert (code, "cheaper: later does not exist" in output, "No step" in output) == (0, True, True)


@pytest.mark.thorough
def test_real_rounds_survive_a_real_ctrl_c(repository, tmp_path):
    """No verdict is asserted, since that would be a timed test."""
    top, names = repository
    words = [
        "-m",
        "harness",
        "history",
        f"{names['right']}..",
        "--family",
        top / "k",
        "--margin",
        "99",
    ]
    path = tmp_path / "results" / "history-k.csv"
    with subprocess.Popen(
        [sys.executable, *words], cwd=tmp_path, stderr=subprocess.PIPE
    ) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
    before = path.read_text().splitlines()
    assert "of 2 commits, 2 timed" in python(*words, "--resume", cwd=tmp_path).stdout
    assert set(before) < set(path.read_text().splitlines())


@pytest.mark.thorough
def test_our_own_stages_have_a_history_each_with_its_library(tmp_path):
    project = copy_of_project(tmp_path, only=("baseline", "fft"))
    (project / ".gitignore").write_text("build\n__pycache__\n")
    start = commit(project, "start")
    edit(project / "README.md", "A harness", "The harness")
    commit(project, "words")
    edit(project / "variants/quilting/baseline.c", "brute force over", "brute force on")
    commit(project, "code")
    run("make", "variants", "CFLAGS=-O0", "WITHOUT=count emulated", cwd=project)
    words = ["history", start, "--variants", "baseline", "--crop", 48, "--margin", 99]
    output = python("-m", "harness", *words, "--out", tmp_path, cwd=project).stdout
    assert "baseline: of 3 commits, 2 timed, 1 with the same code." in output
    assert run("git", "status", "--porcelain", cwd=project).stdout == ""


def test_an_uncommitted_stage_and_one_that_fails_only_when_timed_stop_nothing(
    harness, repository, rounds, monkeypatch
):
    top, names = repository
    (top / "k" / "draft.c").write_text(STAGE)
    timed = Bench.time

    def crashing(bench, entries, seed):
        for entry in entries:
            if "120" in (entry.contender.stage.source.parent.parent / "cost.h").read_text():
                bench.faults[entry.contender] = "crashed"
        return timed(
            bench, [entry for entry in entries if entry.contender not in bench.faults], seed
        )

    monkeypatch.setattr(Bench, "time", crashing)
    code, output, _ = harness("history", names["right"], "--family", top / "k")
    assert (code, "right: baseline is wrong (crashed)" in output) == (0, True)
    assert "draft: of 2 commits, 2 passed over." in output
    assert list(read_run("results").table["value"].astype(str)) == [names["cheaper"]]
