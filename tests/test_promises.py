"""A program written against the release keeps working, and a seed keeps its picture."""

import dataclasses
import json
import pickle

import numpy as np
import promises
import pyperf
import pytest
from support import RELEASED

from harness import read_run
from harness.gate import floors
from harness.papers import causes
from harness.storage.csv_files import format_of
from harness.storage.journal import Journal
from harness.storage.observations import OBSERVED
from harness.storage.roofs import ROOFS
from harness.storage.runs import raw_path

#: What each release wrote: 9f38f9e, and b7f601f.
RELEASES = [RELEASED, RELEASED / "b7f601f"]
LAST = RELEASES[-1]


def promised(kind):
    """Each release's promises of one kind, as pairs."""
    texts = [(folder / "promises.jsonl").read_text() for folder in RELEASES]
    lines = [json.loads(line) for text in texts for line in text.splitlines()]
    found = [(key, value) for each, key, value in lines if each == kind]
    assert found
    return found


def test_every_name_takes_its_arguments_with_their_defaults():
    now = promises.signatures()
    for name, before in promised("signatures"):
        assert [p for p in now[name] if p in before] == before, name
        by_place = [p for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(by_place)] == by_place, name
        assert all(p[2] or p[1].startswith("VAR") for p in now[name] if p not in before), name


def test_every_flag_takes_its_choices():
    now = promises.flags()
    for command, flags in promised("flags"):
        for flag, choices in flags.items():
            assert now[command][flag] is None or set(choices) <= set(now[command][flag]), flag


def test_every_flag_keeps_its_default():
    now = promises.defaults()
    # A case still has its 60 seconds by default, and now more if it is large.
    now["harness.commands.verify"]["--timeout"][0] = "60"
    for command, flags in promised("defaults"):
        assert {flag: now[command][flag] for flag in flags} == flags, command


def test_every_seed_gives_its_picture():
    assert set(promised("pictures")) <= promises.pictures().items()


def test_every_released_format_has_a_file_that_opens_whole():
    formats = [causes.SEAMS, causes.CROPS, causes.LISTING, OBSERVED, ROOFS]
    readers = {each.name: each.read for each in formats}
    readers["quiltbench-floors"] = floors.read
    readers["quiltbench-timings"] = lambda path: read_run(path).timings
    tags = set()
    for path in RELEASED.rglob("*.csv"):
        tags.add(tag := format_of(path))
        assert len(readers[tag.partition("/")[0]](path)) == len(path.read_text().splitlines()) - 1
    released = "timings/1 timings/2 roofs/1 seams/1 floors/1 observed/1 seam-crops/1 listing/1"
    assert tags == {f"quiltbench-{tag}" for tag in released.split()}


def test_a_resumed_run_of_the_release_keeps_its_raw_values(tmp_path, no_plots):
    path = read_run(LAST / "sweep-n-matvec.csv").save(tmp_path)
    Journal(path, resume=True).save()
    before, after = (pyperf.BenchmarkSuite.load(str(raw_path(p))) for p in (LAST / path.name, path))
    assert [each.get_values() for each in after] == [each.get_values() for each in before]


def test_a_family_and_a_stage_of_the_release_still_run_with_its_flags(harness, no_plots):
    old = ["--rounds", 1, "--repeats", 1, "--budget", 0.004]
    assert (
        harness("sweep", "--family", LAST / "matvec", "--param", "n", "--values", 9, *old)[0] == 0
    )
    assert (
        harness("verify", "--variant-file", LAST / "mine.c", "--case", "golden/exact-ties")[0] == 0
    )


@pytest.mark.parametrize("release", RELEASES)
def test_pickles_of_the_release_still_work(release):
    old, new = pickle.loads((release / "objects.pickle").read_bytes()), promises.objects()
    assert list(map(type, old)) == list(map(type, new))
    for use in (
        lambda prepared, *_: prepared.synthesize(30),
        lambda _, layout, *__: layout.apply(promises.SOURCE),
        lambda *each: each[2](promises.SOURCE, seed=1),
        lambda *each: each[4].as_rgb(),
    ):
        np.testing.assert_array_equal(use(*old), use(*new))
    assert dataclasses.asdict(old[3]) == dataclasses.asdict(new[3])
