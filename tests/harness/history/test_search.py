"""The bisection, on made-up timelines and times."""

import itertools
import math
import types

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.history.commit_range import Change, Logged
from harness.history.search import Search, first_points
from harness.history.timeline import Timeline
from harness.statistics import levels, segments
from harness.storage.commits import State


class MadeUp(Timeline):
    """Every commit edits the stage. `codes` has its machine code, or None if it does not build."""

    def __init__(self, codes):
        today = types.SimpleNamespace(sources=lambda _: [])
        commits = [Logged(str(i), "", [Change("link", False, True)]) for i in range(len(codes))]
        super().__init__(today, "stage", commits, None, None)
        self.codes = codes

    def verify(self, position):
        if self.codes[position] is None:
            self.failures[position] = State.BROKEN, ""
        else:
            self.code_hashes[position] = self.codes[position]
            self.verified.add(position)


def searched(codes, times, noise, rng, first=33):
    """The suspects, the timings and any warning. Rounds drift, and each offset has its effect."""
    search, columns, repeat = Search(MadeUp(codes), math.log(1.03), first), {}, 0
    effects = rng.normal(0, noise, (len(codes), 4))
    effects -= effects.mean(axis=1, keepdims=True)
    while due := search.next_round(seconds := pd.DataFrame(columns, dtype=float)):
        drift = rng.normal(0, 0.3)
        for position in due:
            error = drift + effects[position, repeat % 4] + rng.normal(0, noise)
            columns.setdefault(position, {})[repeat] = times[position] * math.exp(error)
        repeat += 1
    suspects = [(gap.after, gap.is_slower) for gap in search.suspects(seconds)]
    return suspects, seconds, search.warning(seconds)


@settings(max_examples=12)
@given(st.integers(2, 400), st.integers(0, 2**32))
def test_without_noise_the_suspects_are_the_steps(count, seed):
    rng = np.random.default_rng(seed)
    is_step, is_new = rng.random(count) < 3 / count, rng.random(count) < 0.7
    numbers, times = np.cumsum(is_new | is_step), 1.1 ** np.cumsum(is_step)
    codes = [None if rng.random() < 0.1 else number for number in numbers]
    good = [position for position, code in enumerate(codes) if code is not None]
    steps = [(b, True) for a, b in itertools.pairwise(good) if times[a] != times[b]]
    assert searched(codes, times, 0, rng)[0] == steps


@pytest.mark.parametrize("seed", range(4))
def test_steps_that_cancel_are_found_in_noise_by_timing_a_few_commits(seed):
    times = np.where((np.arange(1000) >= 333) & (np.arange(1000) < 411), 1.1, 1)
    suspects, seconds, warning = searched(
        list(range(1000)), times, 0.025, np.random.default_rng(seed)
    )
    assert {(333, True), (411, False)} <= set(suspects)
    assert (len(suspects) < 6, seconds.shape[1] < 110, warning) == (True, True, None)


def test_every_version_is_timed_once_all_are_built_so_that_no_steps_cancel_unseen():
    timelines = [MadeUp(list(range(40))) for _ in range(3)]
    assert first_points(timelines) < 40
    for timeline, position in itertools.product(timelines, range(40)):
        timeline.verify(position)
    times, rng = np.where(np.arange(40) == 21, 1.1, 1), np.random.default_rng(0)
    suspects, *_ = searched(list(range(40)), times, 0.01, rng, first_points(timelines))
    assert suspects == [(21, True), (22, False)]


def test_a_step_that_is_small_beside_the_noise_is_placed_with_few_other_suspects():
    times = np.where(np.arange(33) >= 14, 1.08, 1)
    found = [searched(list(range(33)), times, 0.04, np.random.default_rng(s))[0] for s in range(12)]
    assert all((14, True) in suspects for suspects in found)
    assert sum(map(len, found)) <= 14


@settings(max_examples=25)
@given(st.integers(1, 7), st.integers(0, 2**32))
def test_a_split_is_the_cheapest_of_all(count, seed):
    rng = np.random.default_rng(seed)
    values, weights = rng.normal(0, 2, count), rng.uniform(0.5, 3, count)

    def cost(ends):
        parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        means = [np.average(values[part], weights=weights[part]) for part in parts]
        return sum(4 + weights[p] @ (values[p] - m) ** 2 for p, m in zip(parts, means, strict=True))

    cuts = (c for n in range(count) for c in itertools.combinations(range(1, count), n))
    assert segments.boundaries(values, weights, 4) == min(([0, *c, count] for c in cuts), key=cost)


def test_noise_that_could_hide_a_step_is_said():
    *_, warning = searched(list(range(9)), [1] * 9, 0.3, np.random.default_rng(0))
    assert "too noisy to rule out a step" in warning


def test_levels_lose_the_drift_of_rounds_that_not_all_ran_in():
    seconds = pd.DataFrame(np.outer([1, 3, 2], [5, 7, 11]), dtype=float)
    seconds.iloc[0, 2] = seconds.iloc[1, 1] = math.nan
    logs, deviation = levels.of(seconds)
    assert (list(np.exp(logs - logs[0])), deviation) == (
        pytest.approx([1, 1.4, 2.2]),
        pytest.approx(0),
    )
