import re
import shutil
import time
import types

import pytest
from support import assert_refused, edit, stage_file, starter

from harness.experiments import watch


@pytest.fixture
def watched(harness, monkeypatch):
    """Runs --watch, makes one change whenever it has been idle, and returns what each printed."""

    def run(changes, *options):
        changes, polls = iter(changes), iter(range(10**6))

        def sleep(_):
            if next(polls) % 4 == 0:
                print("<save>")
                if not (change := next(changes, None)):
                    raise KeyboardInterrupt
                change()

        monkeypatch.setattr(watch, "time", types.SimpleNamespace(sleep=sleep))
        monkeypatch.setattr(watch, "_RANDOM_CASES", 0)
        code, output, errors = harness("sweep", "--watch", *options)
        assert (code, "Traceback" in errors) == (130, False)
        return output.split("<save>")[:-1], errors

    return run


def timed(output):
    return re.findall(r"^ *\d+  (\w+) +[\d.~]+ [nµm]?s", output, re.MULTILINE)


def test_each_save_is_verified_and_then_timed_beside_its_parent(watched, tmp_path):
    family = starter(tmp_path, ("family.py", "[16, 64, 256, 1024]", "[5]"))
    (family / "one.h").write_text("#define ONE 1\n")
    time.sleep(0.01)
    edit(lanes := family / "lanes.c", "y[row] = sum;", 'y[row] = sum *\n#include "one.h"\nONE;')
    changes = [
        lambda: edit(family / "one.h", "1", "2.0f"),
        lambda: edit(lanes, "ONE;", "ONE"),
        lambda: edit(family / "family.py", "[5]", "[7"),
        lambda: (family / "notes.txt").write_text("no source"),
    ]
    (first, wrong, broken, unread, idle), errors = watched(changes, "--family", family)
    assert ("ok    lanes" in first, timed(first)) == (True, ["two_sums", "lanes"])
    assert ("FAIL  lanes gives" in wrong, timed(wrong)) == (True, [])
    assert ("== lanes" in broken, "lanes.c does not compile" in errors) == (True, True)
    assert (unread.strip(), idle.strip(), "SyntaxError" in errors) == ("", "", True)
    assert list(tmp_path.glob("results")) == []


def test_a_new_file_is_a_new_stage(watched, tmp_path):
    family = starter(tmp_path, ("family.py", "[16, 64, 256, 1024]", "[5]"))
    changes = [lambda: shutil.copy(family / "two_sums.c", family / "fresh.c")]
    assert timed(watched(changes, "--family", family)[0][1]) == ["baseline", "fresh"]


@pytest.mark.thorough
def test_a_stage_of_quilting_is_watched_too(watched, tmp_path):
    path = stage_file(tmp_path)
    changes = [lambda: edit(path, "    return error;", "    return x + y + (error & 0);")]
    options = ["--variant-file", path, "--param", "block", "--values", 8, "--crop", 40]
    (first, wrong), _ = watched(changes, *options, "--blocks", 2)
    assert (timed(first), "FAIL  mine" in wrong) == (["baseline", "mine"], True)


@pytest.mark.parametrize("option", [["--resume"], ["--define", "A=1"], ["--param", "nothing"]])
def test_what_no_save_can_put_right_is_refused_at_once(harness, tmp_path, option):
    assert_refused(harness("sweep", "--watch", "--family", starter(tmp_path), *option))
