"""A program written against the release keeps working, and a seed keeps its picture."""

import dataclasses
import json
import pickle

import numpy as np
import promises
from support import RELEASED


def promised(kind):
    lines = map(json.loads, (RELEASED / "promises.jsonl").read_text().splitlines())
    return {key: value for each, key, value in lines if each == kind}


def test_every_name_takes_its_arguments_with_their_defaults():
    now = promises.signatures()
    for name, before in promised("signatures").items():
        assert [p for p in now[name] if p in before] == before, name
        by_place = [p for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(by_place)] == by_place, name
        assert all(p[2] or p[1].startswith("VAR") for p in now[name] if p not in before), name


def test_every_flag_takes_its_choices():
    now = promises.flags()
    for command, flags in promised("flags").items():
        for flag, choices in flags.items():
            assert now[command][flag] is None or set(choices) <= set(now[command][flag]), flag


def test_every_seed_gives_its_picture():
    assert promised("pictures").items() <= promises.pictures().items()


def test_pickles_of_the_release_still_work():
    old, new = pickle.loads((RELEASED / "objects.pickle").read_bytes()), promises.objects()
    assert list(map(type, old)) == list(map(type, new))
    for use in (
        lambda prepared, *_: prepared.synthesize(30),
        lambda _, layout, *__: layout.apply(promises.SOURCE),
        lambda *each: each[2](promises.SOURCE, seed=1),
        lambda *each: each[4].as_rgb(),
    ):
        np.testing.assert_array_equal(use(*old), use(*new))
    assert dataclasses.asdict(old[3]) == dataclasses.asdict(new[3])
