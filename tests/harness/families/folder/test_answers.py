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


ARGSORT = (
    "int order(int n, const int *x, int *at)",
    "{'x': rng.integers(0, 4, n, np.int32)}",
    "{'at': x.argsort(kind='stable'), 'return': n}",
)
CHECK = """
def check(x, at, expected):
    assert sorted(at) == list(range(len(x))), "it is no permutation"
    return x[at] == x[expected["at"]]
"""
BACKWARDS = """int k = 0;
for (int key = 0; key < 4; key++) for (int i = n; i--;) if (x[i] == key) at[k++] = i;"""


def test_check_judges_its_outputs_and_the_reference_the_others(harness, no_plots, tmp_path):
    stages = {
        "baseline": f"{BACKWARDS} return k;",
        "twice": f"{BACKWARDS} at[0] = at[1]; return k;",
        "unsorted": "for (int i = 0; i < n; i++) at[i] = i + 0 * *x; return n;",
        "miscounts": f"{BACKWARDS} return k + 1;",
        "once": f"{BACKWARDS} static int __calls; at[0] += ++__calls == 30; return k;",
    }
    family = kernel(tmp_path, *ARGSORT, CHECK, **stages)
    _, output, errors = verify(harness, family)
    found = verdicts(output)
    assert (found["baseline"], found["unsorted"], errors) == (
        "ok",
        "fails check(), in case n=11",
        "",
    )
    assert "family.py, line 9: AssertionError it is no permutation" in found["twice"]
    assert found["miscounts"].startswith("gives 12 for the result")
    code, output, _ = harness("sweep", "--family", family, "--variants", "baseline", "once", *ONCE)
    assert (code, output.count("FAIL"), "FAIL  once fails check()" in output) == (1, 1, True)


def test_check_sees_an_array_before_and_after_and_all_of_its_room(harness, tmp_path):
    more = """def capacity(n): return {"x": n}
def check(x, result, given):
    return sorted(x[:result]) == sorted(set(given["x"])) or "not the same set"
"""
    body = """int seen = 0, k = 0;
    for (int i = 0; i < n; i++) if (!(seen >> x[i] & 1)) seen |= 1 << x[i], x[k++] = x[i];"""
    stages = {"baseline": f"{body} return k;", "short_of": f"{body} return k - 1;"}
    reference = "{'x': np.unique(x), 'return': len(set(x))}"
    family = kernel(tmp_path, "int unique(int n, int *x)", ARGSORT[1], reference, more, **stages)
    assert verdicts(verify(harness, family)[1]) == {
        "baseline": "ok",
        "short_of": "fails check() (not the same set), in case n=11",
    }


@pytest.mark.parametrize(
    ("more", "code", "said"),
    [
        ("def check(at): at == 0", 0, "check() passes at even if it is never written"),
        ("def check(at): return False", 2, "what reference() gives fails check()"),
        ("def check(at, y): pass", 2, "check() asks for 'y'"),
        ("def check(x): pass", 1, "check() is ignored; have it ask for some of at, result"),
        ("def check(at): pass\ncheck(0)", 1, "check() judges no stage"),
    ],
)
def test_a_check_that_cannot_judge_is_named(harness, tmp_path, more, code, said):
    found = verify(harness, kernel(tmp_path, *ARGSORT, more, baseline=f"{BACKWARDS} return k;"))
    assert (found[0], said in found[2]) == (code, True), found
