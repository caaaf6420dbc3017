"""Counts have no noise, so they show whether a sample stands for its job."""

import statistics

import pytest
from support import stage_file

from harness import families
from harness.family import Purpose, Request
from harness.measuring import sampling
from harness.measuring.bench import Bench, Contender, Effort, Entry


def counted(family, name, settings, make_samples):
    """The exact operations, and those that follow from each sample."""
    family, bench = families.named(family), Bench(Effort(1))
    job, ladder = family.job(family.defaults(Purpose.COUNT), settings), family.build(Request())
    whole = Entry(Contender(name, name, ladder), job)
    samples = make_samples(bench.outlines([whole], 0)[job])
    entries = {Entry(Contender(name, name, ladder), job): sample for sample in samples}
    assert not any(sample.is_whole for sample in samples)
    estimates = [counts.operations for counts in bench.count(entries, 0).values()]
    return bench.count_whole([whole], 0)[whole].operations, estimates


@pytest.mark.parametrize(
    ("family", "name", "settings"),
    [
        ("quilting", "soa", {"crop": 60, "block": 16, "blocks": 7, "min_jump": 0}),
        ("quilting", "integral", {"crop": 60, "block": 16, "overlap": 3, "blocks": 2}),
        ("pixel", "pixel_packed", {"crop": 33, "output": 21}),
    ],
)
def test_one_piece_of_each_kind_gives_fixed_work_exactly(family, name, settings):
    exact, estimates = counted(family, name, settings, lambda r: [sampling.trial(r, False, True)])
    assert estimates == [exact]


@pytest.mark.parametrize(
    ("family", "name", "settings"),
    [
        ("quilting", "integral", {"crop": 192, "block": 96, "blocks": 4, "min_jump": 0}),
        ("pixel", "pixel_packed", {"crop": 33, "output": 21}),
    ],
)
def test_so_do_slices(family, name, settings):
    def slices(recording):
        assert recording.slices
        return [sampling.trial(recording, True, True)]

    exact, estimates = counted(family, name, settings, slices)
    assert estimates == [pytest.approx(exact, abs=2)]


@pytest.mark.parametrize(
    ("family", "name", "settings"),
    [
        ("quilting", "color_perm", {"crop": 96, "block": 16}),
        ("quilting", "early_stop", {"crop": 96, "block": 16, "min_jump": 0}),
        ("pixel", "pixel_pruned", {"crop": 48}),
    ],
)
def test_samples_of_work_that_varies_are_right_on_average(family, name, settings):
    def tenths(recording):
        return [sampling.within(0.1, 1, recording, False, True, draw) for draw in range(20)]

    exact, estimates = counted(family, name, settings, tenths)
    assert len(set(estimates)) > 1
    assert statistics.mean(estimates) == pytest.approx(exact, 0.03)


def test_first_pieces_are_left_out_only_for_fixed_work_that_builds_no_tables(tmp_path):
    def least(recording):
        both = [sampling.within(1e-9, 1, recording, True, True, 0, t) for t in (True, False)]
        assert [len(sample.weights) for sample in both] == [8, 5]
        return both

    settings = {"crop": 60, "block": 16, "blocks": 7, "min_jump": 0}
    exact, estimates = counted("quilting", "soa", settings, least)
    assert estimates == [exact, exact]

    table = "static const void *table(qb_context *c, const void *a) { return a ? a : c; }\n"
    file = stage_file(
        tmp_path,
        ('"scan.h"\n', f'"scan.h"\n{table}'),
        ("(void)prepared;", "qb_cached(context, table, prepared, NULL, 0);"),
        (".search =", ".traits = QB_FIXED_WORK, .search ="),
    )
    family = families.named("quilting")
    job = family.job(family.defaults(Purpose.COUNT), settings)
    ladder = family.build(Request(own_files=(file,)))
    entries = [Entry(Contender(name, name, ladder), job) for name in ("soa", "mine", "early_stop")]
    timings = Bench(Effort(1e-9)).time(entries, 0)
    assert [len(timings[entry].sample.weights) for entry in entries] == [5, 8, 8]


def test_a_stage_with_tables_runs_whole_where_another_is_estimated():
    family = families.named("quilting")
    recording = family.job(family.defaults(Purpose.COUNT), {}).record(family.build(Request()), 0)
    samples = [sampling.within(0.04, 0.5, recording, False, True, 0, t) for t in (False, True)]
    assert [sample.is_whole for sample in samples] == [False, True]
    assert len(samples[1].turns) == 1
