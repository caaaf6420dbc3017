"""The sizes at which a user's kernel is verified."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import commit_all, kernel, verdicts

from harness import families

#: Its sizes count as a lot of work, and take no time.
DEAR = ("int same(int n)", "{}", "n", "def operations(n): return 2 * n**3")


@pytest.mark.parametrize("words", [["verify", "--cases", 0], ["check", "--against", "HEAD"]])
def test_a_listed_size_is_verified_however_many_stages_and_operations(harness, tmp_path, words):
    stages = dict.fromkeys(["baseline", "b", "c"], "return n;") | {"short": "return n % 4096;"}
    commit_all(family := kernel(tmp_path / "dear", *DEAR, sizes=[64, 128, 5000], **stages))
    code, output, _ = harness(*words, "--family", family)
    assert (code, "gives 904 for the result, not 5000" in output) == (1, True), output
    assert "n=5001 n=4999, of over 100,000,000 operations" in output


def test_a_listed_size_that_the_kernel_refuses_is_named(harness, tmp_path):
    more = "def accepts(n): return n % 2 == 0"
    family = kernel(tmp_path, *DEAR[:3], more, sizes=[7, 8], baseline="return n;")
    output = harness("verify", "--family", family)[1]
    assert verdicts(output) == {"baseline": "ok"}
    assert "left out: n=7, which accepts() refuses" in output


VALUES = st.lists(st.integers(1, 3000), min_size=1, max_size=3, unique=True)


@given(VALUES, VALUES, st.booleans())
def test_each_value_is_tried_and_each_combination_tried_or_named(
    tmp_path_factory, ns, ks, at_limits
):
    more = f"PARAMETERS = {{'n': {ns}, 'k': {ks}}}\ndef operations(n, k): return n * k * 10**4"
    family = families.named(str(kernel(tmp_path_factory.mktemp("f"), *DEAR[:3], more, baseline="")))
    names, left_out = family.case_list(0, at_limits, {})
    usual_n, usual_k = ns[len(ns) // 2], ks[len(ks) // 2]
    for n, k in itertools.product(ns, ks):
        is_due = n == usual_n or k == usual_k or n * k * 10**4 <= (5e9 if at_limits else 1e8)
        assert (f"n={n},k={k}" in names) == is_due
        assert is_due or "operations; --case" in left_out[0]
