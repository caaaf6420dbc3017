"""Operations that depend on the inputs, or that are observed."""

import pytest
from support import ONCE, kernel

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
