"""What the timed calls of a user's kernel get, and what is checked of them."""

import itertools
import os
import types
from unittest import mock

import numpy as np
import pytest
from support import IS_X86, ONCE, RELEASED, assert_refused, kernel, require

from harness import families
from harness.families.folder import pool, session
from harness.family import WHOLE, Request
from harness.storage.runs import read_timings
from quilting import VariantError

pytestmark = pytest.mark.usefixtures("small_pools")

DOUBLE = (
    "void twice(int n, const int *x, int *y, int *tmp)",
    "{'x': rng.integers(0, 1 << 29, n, np.int32), 'tmp': np.zeros(n, np.int32)}",
    "2 * x",
    "WORKSPACE = ['tmp']",
)
UPWARD = 0x800 if IS_X86 else 1 << 22
RIGHT = "for (int i = 0; i < n; i++) y[i] = 2 * x[i], tmp[i] = 1;"
#: Appends what each call found to a file: its first input, and whether y and tmp were as new.
WITNESS = f"""#include <stdio.h>
{DOUBLE[0]} {{
    FILE *log = fopen("calls", "a");
    fprintf(log, "%d %d %d\\n", *x, y[n - 1] == 0x7B7B7B7B, tmp[n - 1] == 0);
    fclose(log);
    {RIGHT}
}}"""


def run_turns(folder, name, given=None, turns=3, n=64):
    family = families.named(str(folder))
    ladder = family.build(Request())
    opened = ladder.open(name, family.job({"n": n}, given or {}).record(ladder, 0), False)
    return [opened.run(WHOLE) for _ in range(turns)]


@pytest.fixture(params=["short", "long", "very long"])
def length(request, monkeypatch):
    """Takes every call for one of that length, as each is timed in another way."""
    limits = {"short": (9, 9), "long": (0, 9), "very long": (0, 0)}[request.param]
    monkeypatch.setattr(session, "_LONG_SECONDS", limits[0])
    monkeypatch.setattr(session, "VERY_LONG_SECONDS", limits[1])


@pytest.mark.parametrize("given", [{}, {"cache": "cold"}, {"inputs": "same"}])
def test_each_call_gets_a_new_input_poison_and_restored_scratch(
    tmp_path, monkeypatch, length, given
):
    monkeypatch.chdir(tmp_path)
    run_turns(kernel(tmp_path, *DOUBLE, baseline=WITNESS), "baseline", given)
    firsts, is_poisoned, is_restored = np.loadtxt("calls", int).T
    if given.get("inputs") == "same":
        assert (len(set(firsts)), is_restored.all()) == (1, False)
    else:
        assert (is_poisoned.all(), is_restored.all()) == (True, True)
        assert len(set(firsts)) > min(len(firsts), pool._MOST_PROBLEMS) / 2


@pytest.mark.parametrize(
    ("lapse", "fault"),
    [
        ("y[5]++;", r"gives \d+ for y\[5\]"),
        (f"extern int fesetround(int); fesetround({UPWARD});", "leaves the rounding mode"),
    ],
)
def test_one_wrong_call_among_many_is_caught(tmp_path, length, lapse, fault):
    stage = f"static int __calls; {RIGHT} if (++__calls == 20) {{ {lapse} }}"
    with pytest.raises(VariantError, match=fault):
        run_turns(kernel(tmp_path, *DOUBLE, baseline=stage), "baseline", turns=20)


def test_problems_of_different_sizes_share_the_buffers(tmp_path, length):
    declaration = "long copy(int n, int m, const short *x, int *y)"
    inputs = "{'m': (m := seed % 97), 'x': rng.integers(0, 9, m, np.int16)}"
    stage = "for (int i = 0; i < m; i++) y[i] = x[i] + n; return m;"
    peers = "PEERS = {'peer': lambda x, m, n: {'y': x + n, 'return': m}}"
    family = kernel(
        tmp_path, declaration, inputs, "{'y': x + n, 'return': len(x)}", peers, baseline=stage
    )
    assert not any(done.fault for name in ("baseline", "peer") for done in run_turns(family, name))


def test_a_peer_gets_fresh_inputs_too(tmp_path):
    more = f"{DOUBLE[3]}\nkept = []\nPEERS = {{'lazy': lambda x: (kept.append(2 * x), kept[0])[1]}}"
    family = kernel(tmp_path, *DOUBLE[:3], more, baseline=RIGHT)
    assert run_turns(family, "lazy")[-1].fault.startswith("gives")
    assert not run_turns(family, "lazy", {"inputs": "same"})[-1].fault


def test_a_sum_that_nearly_cancels_for_some_inputs_is_not_failed(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "_MOST_PROBLEMS", 2048)
    inputs = "{'x': rng.uniform(-1, 1, n).astype(np.float32)}"
    stage = "float sum = 0; for (int i = 0; i < n; i++) sum += x[i]; return sum;"
    family = kernel(
        tmp_path,
        "float sum(int n, const float *x)",
        inputs,
        "x.sum(dtype=float)",
        "TOLERANCE = 1e-5",
        baseline=stage,
    )
    assert all(done.seconds > 0 for done in run_turns(family, "baseline", turns=9))


@pytest.mark.parametrize(
    ("inputs", "warning"),
    [
        ("np.arange(n, dtype=np.int32)", "the same arguments for every seed"),
        ("np.resize(rng.integers(0, 9, n, np.int32), 1 << 23)", "only 5 inputs fit"),
        ("np.zeros(0, np.int32)", ""),
    ],
)
def test_inputs_that_can_be_learnt_get_a_warning(tmp_path, capsys, monkeypatch, inputs, warning):
    monkeypatch.setattr(pool, "_UTMOST_LIMITS", (128 << 20, 600))
    family = families.named(
        str(
            kernel(
                tmp_path,
                "int head(int n, const int *x)",
                f"{{'x': {inputs}}}",
                "x[:1].sum()",
                baseline="",
            )
        )
    )
    family.job({"n": 64}, {}).record(None, 0)
    errors = capsys.readouterr().err
    assert (warning in errors, bool(errors)) == (True, bool(warning))


@pytest.mark.parametrize(("options", "inputs"), [([], "fresh"), (["--inputs", "same"], "same")])
def test_tables_and_files_say_which_inputs(harness, tmp_path, no_plots, options, inputs):
    family = kernel(tmp_path / "k", *DOUBLE, baseline=RIGHT)
    assert (
        f"{inputs} inputs"
        in harness("sweep", "--family", family, "--param", "n", *ONCE, *options)[1]
    )
    assert set(read_timings(tmp_path / "results/sweep-n-k.csv")["inputs"]) == {inputs}


def test_a_run_of_the_release_had_the_same_inputs(harness, no_plots):
    path = RELEASED / "sweep-n-matvec.csv"
    assert len(read_timings(path)) == len(path.read_text().splitlines()) - 1
    assert "warm caches, same inputs" in harness("plot", path)[1]


def test_what_the_processor_remembers_is_not_held_against_a_stage(tmp_path):
    events, ladder = (
        [],
        families.named(str(kernel(tmp_path, *DOUBLE, baseline=RIGHT))).build(Request()),
    )
    opened = ladder.open("baseline", ladder.family.job({"n": 8}, {}).record(ladder, 0), False)
    times = itertools.cycle([1.0, 0.1])
    opened._kernel = types.SimpleNamespace(
        calls=mock.Mock(forget_branches=lambda: events.append("forget")),
        has_set_up=False,
        set_up=lambda _: (0, None),
        time_once=lambda _: (events.append("call") or next(times), None),
    )
    assert opened._remembers()
    assert events == ["forget", "call"] * 8


@pytest.mark.parametrize(("options", "threads"), [([], 1), (["--threads", 3], 3)])
def test_openmp_gets_the_threads_that_the_table_says(
    harness, tmp_path, no_plots, monkeypatch, options, threads
):
    require("gcc")
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    stage = "int count = 0 * n;\n#pragma omp parallel reduction(+ : count)\ncount++;\nreturn count;"
    family = kernel(tmp_path / "k", "int threads(int n)", "{}", threads, baseline=stage)
    words = ["--param", "n", "--cc", "gcc", "--cflags=-O2 -fopenmp", *ONCE, *options]
    code, output, _ = harness("sweep", "--family", family, *words)
    assert (code, "3 threads" in output) == (0, threads == 3), output
    assert ("one thread on one core; --threads N gives it more" in output) == (threads == 1)


@pytest.mark.parametrize(("operations", "is_warned"), [("n", False), ("10**12", True)])
def test_a_figure_above_the_peak_gets_a_warning(harness, tmp_path, no_plots, operations, is_warned):
    more = f"{DOUBLE[3]}\ndef operations(n): return {operations}"
    family = kernel(tmp_path / "k", *DOUBLE[:3], more, baseline=RIGHT)
    for words in (
        ["sweep", "--family", family, "--param", "n", *ONCE],
        ["plot", "results/sweep-n-k.csv"],
    ):
        code, _, errors = harness(*words)
        assert (code, errors.count("less work than was declared")) == (0, is_warned)


def test_only_a_stage_with_variables_of_its_own_is_suspected_of_keeping_answers(tmp_path):
    require("objdump")
    kinds = {
        "baseline": "",
        "constant": "static const",
        "own": "static",
        "local": "static __thread",
    }
    stages = {
        name: f"{kind} int _kept[9] = {{1, 2}}; return {'' if 'const' in kind else '++'}_kept[n];"
        for name, kind in kinds.items()
    }
    family = families.named(str(kernel(tmp_path, "int f(int n)", "{}", "n", **stages)))
    (ladder := family.build(Request())).build_errors(stages)
    assert {name for name in stages if ladder.traits[name].keeps_state} == {"own", "local"}


def test_the_seed_s_own_problem_is_not_excused_by_larger_ones(tmp_path):
    inputs = "{'x': np.float32([1e6 if seed else 1])}"
    declaration, more = "float head(int n, const float *x)", "TOLERANCE = 1e-3"
    family = kernel(tmp_path, declaration, inputs, "x[0]", more, baseline="return *x + 0.01f * n;")
    with pytest.raises(VariantError, match=r"for the result, not 1\.0"):
        run_turns(family, "baseline")


@pytest.mark.parametrize(("measured", "net"), [(12, 8.01), (8, 8)])
def test_only_what_was_stolen_within_a_call_is_taken_off(measured, net):
    watch = types.SimpleNamespace(wall=12.01, stolen=4)
    assert session._less_stolen(measured, watch) == pytest.approx(net)


@pytest.mark.parametrize(("seconds", "sets"), [(1e-7, 64), (1e-4, 1)])
def test_a_batch_is_far_shorter_than_a_time_slice(tmp_path, monkeypatch, seconds, sets):
    monkeypatch.setattr(session.KernelSession, "_single", lambda *_, **__: seconds)
    family = families.named(str(kernel(tmp_path, "int f(int n)", "{}", "n", baseline="return n;")))
    ladder = family.build(Request())
    opened = ladder.open("baseline", family.job({"n": 1}, {}).record(ladder, 0), False)
    opened.run(WHOLE)
    assert opened._batched.sets == sets


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="it is for Linux")
@pytest.mark.parametrize("threads", [1, 2])
def test_a_stage_gets_as_many_cores_as_threads(harness, tmp_path, no_plots, threads):
    stage = """unsigned char mask[512] = {0}; int sched_getaffinity(int, size_t, void *), count = 0;
    sched_getaffinity(0 * n, sizeof mask, mask);
    for (int i = 0; i < 512; i++) count += __builtin_popcount(mask[i]);
    return count;"""
    cores = min(threads, len(os.sched_getaffinity(0)))
    family = kernel(tmp_path / "k", "int cores(int n)", "{}", cores, baseline=stage)
    assert harness("sweep", "--family", family, "--threads", threads, *ONCE)[0] == 0


def test_a_sweep_of_threads_gives_each_stage_s_own_scaling(harness, tmp_path, no_plots):
    require("gcc")
    stage = """/* Flags: -fopenmp */
    #include <omp.h>
    #include <stdio.h>
    int f(int n) {
        int count = omp_get_max_threads() > 1 && !omp_get_proc_bind();
        #pragma omp parallel reduction(+ : count)
        count++;
        FILE *log = fopen("counts", "a");
        return fprintf(log, "%d\\n", count), fclose(log), n;
    }"""
    family = kernel(tmp_path / "k", "int f(int n)", "{}", "n", baseline="return n;", omp=stage)
    words = ["sweep", "--family", family, "--param", "threads", "--cc", "gcc", *ONCE, "--values"]
    code, output, _ = harness(*words, 1, 3)
    assert (code, "over itself at threads 1" in output, "gives it more" in output) == (0, 1, 0)
    assert set((tmp_path / "counts").read_text().split()) == {"1", "3"}
    assert_refused(harness(*words, 0), "give 1 to")
