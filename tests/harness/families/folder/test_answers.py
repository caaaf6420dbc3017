"""Answers that are not unique: shorter than their room, or judged by the family's check()."""

import pytest
from support import ONCE, assert_refused, kernel, verdicts

KEEP = (
    "int keep(int n, const int *x, int *out)",
    "{'x': rng.integers(-9, 9, n, np.int32)}",
    "{'out': x[x > 0], 'return': (x > 0).sum()}",
)
CAPACITY = "def capacity(x): return {'out': len(x)}"
BRANCHLESS = "int k = 0; for (int i = 0; i < n; i++) out[k] = x[i], k += x[i] > 0; %s return k;"


def verify(harness, family):
    return harness("verify", "--family", family, "--case", "n=11")


def test_an_output_may_be_shorter_than_its_capacity(harness, no_plots, tmp_path):
    stages = {
        "baseline": BRANCHLESS % "",
        "past": BRANCHLESS % "out[n] = 0;",
        "last": BRANCHLESS % "static int __calls; out[k - 1] += n < 64 || ++__calls == 9;",
    }
    peers = "\nPEERS = {'peer': lambda x: {'out': x[x > 0], 'return': (x > 0).sum()}}"
    family = kernel(tmp_path, *KEEP, CAPACITY + peers, **stages)
    found = verdicts(verify(harness, family)[1])
    assert found["baseline"] == "ok"
    assert (found["past"][:26], found["last"][:5]) == ("wrote past the end of out,", "gives")
    code, output, _ = harness(
        "sweep", "--family", family, "--variants", *("baseline", "last", "peer"), *ONCE
    )
    assert (code, output.count("FAIL"), "FAIL  last gives" in output) == (1, 1, True), output
    assert "exact rounds" not in output


def test_an_array_may_shrink_in_place(harness, tmp_path):
    declaration, body = "int keep(int n, int *x)", BRANCHLESS.replace("out", "x") % ""
    reference, capacity = (each.replace("'out'", "'x'") for each in (KEEP[2], CAPACITY))
    family = kernel(tmp_path, declaration, KEEP[1], reference, baseline=body)
    assert_refused(verify(harness, family), "give it a capacity()")
    kernel(tmp_path, declaration, KEEP[1], reference, capacity)
    assert verdicts(verify(harness, family)[1]) == {"baseline": "ok"}


@pytest.mark.parametrize("more", ["", "def capacity(keys): return 2 * keys\n_ROOM = capacity(4)"])
def test_without_a_capacity_the_fault_names_it(harness, tmp_path, more):
    family = kernel(tmp_path, *KEEP, more, baseline=BRANCHLESS % "out[k] = 0;")
    assert "past the end of out, which has no capacity()" in verify(harness, family)[1]


@pytest.mark.parametrize(
    ("room", "cause"),
    [("{'out': 1}", "gives 1 for 'out'"), ("n", "return a dict"), ("{'x': n}", "some of out")],
)
def test_a_bad_capacity_is_refused(harness, tmp_path, room, cause):
    family = kernel(tmp_path, *KEEP, f"def capacity(n): return {room}", baseline="return 0;")
    assert_refused(verify(harness, family), "capacity()", cause)
