"""Operations that depend on the inputs, or that are observed."""

import re

import pytest
from support import ONCE, assert_refused, edit, kernel, require

from harness import families
from harness.explaining import drivers
from harness.explaining import simulators as simulating
from harness.family import Request
from harness.storage.runs import read_timings

FIND = "int find(int n, const float *x)"


def test_a_count_may_depend_on_the_inputs_and_rates_take_its_mean(harness, no_plots, tmp_path):
    inputs = "{'x': np.arange(n, dtype=np.float32) - (10 if seed == 0 else 40 + seed % 2 * 20)}"
    more = "def operations(x): return (x < 0).sum()"
    stage = "int i = 0; while (i < n && x[i] < 0) i++; return i;"
    family = kernel(tmp_path / "k", FIND, inputs, "(x < 0).sum()", more, baseline=stage)
    assert harness("count", "--family", family)[1].splitlines()[1].split()[1] == "10"
    assert harness("verify", "--family", family, "--cases", 2)[0] == 0
    assert harness("sweep", "--family", family, *ONCE)[0] == 0
    counted = read_timings(tmp_path / "results" / "sweep-n-k.csv")["operations"]
    assert list(counted) == [pytest.approx(50, abs=3)] * 2


LOOP = "float sum = 0; for (int i = 0; i < n %s; i++) sum += x[i] * x[i]; return sum >= 99;"


@pytest.fixture
def undeclared(tmp_path):
    """A sum of squares that passes its limit after a tenth of its terms, or after a fifth."""
    require("objdump", "valgrind")
    inputs = "{'x': np.full(n, 0.5**0.5 if seed % 2 else 1, np.float32)}"
    more = "PEERS = {'peer': lambda x: int(x @ x >= 99)}"
    stages = {"baseline": LOOP % "", "early": LOOP % "&& sum < 99"}
    family = kernel(tmp_path / "k", FIND, inputs, "int(x @ x >= 99)", more, [1000], **stages)
    edit(family / "family.py", "def operations(n): return n", "")
    return ["--family", family, "--cflags=-O1"]


def test_a_stage_that_stops_early_shows_what_it_saved(harness, no_plots, undeclared, tmp_path):
    code, output, _ = harness("sweep", *undeclared, *ONCE)
    assert (code, "observed ops" in output, "Operations are observed" in output) == (0, True, True)
    counted = read_timings(tmp_path / "results/sweep-n-k.csv").groupby("label")["operations"].max()
    assert counted["baseline"] == pytest.approx(2000, abs=5)
    assert counted["early"] == pytest.approx(3 * 150, rel=0.05)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("words", "sign"),
    [
        (["count"], r"early +4\d\d (?s:.*)operations observed"),
        (["explain", "early"], r"operations, observed +[23]\d\d +2,00\d"),
        (["roofline", "--quick"], r"early +\d(?s:.*)Operations are observed"),
        (["verify", "--cases", 3], "2 identical"),
    ],
)
def test_each_command_marks_counts_that_are_observed(harness, undeclared, words, sign):
    code, output, _ = harness(*words, *undeclared)
    assert (code, bool(re.search(sign, output)), "nan" in output) == (0, True, False), output


@pytest.mark.thorough
def test_observed_counts_are_neither_gated_nor_audited(harness, undeclared):
    assert_refused(harness("count", "--audit", *undeclared), "declares no operations")
    assert harness("check", "--update", "--margin", 90, *undeclared)[0] == 0
    code, output, _ = harness("check", *undeclared)
    assert (code, "the family declares no operations" in output) == (0, True), output


@pytest.mark.thorough
def test_a_stage_that_cannot_be_counted_is_named(harness, undeclared):
    edit(undeclared[1] / "early.c", "float sum", "extern int usleep(int); usleep(6e5); float sum")
    code, output, errors = harness("count", *undeclared, "--variants", "early")
    assert (code, "too long to simulate" in errors) == (0, True), output


SHARED_OUT = {
    "openmp": """/* Flags: -fopenmp */ %s {
        float sum = 0;
        #pragma omp parallel for reduction(+ : sum)
        for (int i = 0; i < n; i++) sum += x[i] * x[i];
        return sum; }""",
    "pthreads": """#include <pthread.h>
    typedef struct { int n; const float *x; float sum; } half;
    static void *add(void *p) {
        half *h = p;
        for (int i = 0; i < h->n; i++) h->sum += h->x[i] * h->x[i];
        return 0; }
    %s { half a = {n / 2, x, 0}, b = {n - n / 2, x + n / 2, 0}; pthread_t t;
        pthread_create(&t, 0, add, &a), add(&b), pthread_join(t, 0); return a.sum + b.sum; }""",
}


@pytest.mark.thorough
@pytest.mark.parametrize("simulators", [None, ["tracer"]])
def test_observed_counts_cover_all_threads(tmp_path, monkeypatch, simulators):
    require("gcc", "valgrind")
    if simulators and drivers.CAN_TRACE:  # as on a processor with AVX-512
        monkeypatch.setattr(simulating, "_simulators", lambda: simulators)
    stages = {name: text % FIND for name, text in SHARED_OUT.items()}
    inputs, more = "{'x': np.ones(n, np.float32)}", "BASELINE = 'openmp'"
    family = families.named(str(kernel(tmp_path, FIND, inputs, "n", more, **stages)))
    ladder = family.build(Request("gcc", "-O1"))
    recording = family.job({"n": 50_000}, {"threads": 2}).record(ladder, 0)
    for name in stages:
        counted = simulating.simulate(ladder, name, recording).arithmetic(uses_floats=True)
        assert counted == pytest.approx(100_000, abs=20)
