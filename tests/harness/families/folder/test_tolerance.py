"""How far an output may be off."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_refused, kernel, verdicts

from harness.families.folder.comparing import Comparison
from harness.families.folder.tolerance import NAMES, Tolerance, by_member

EXP = (
    "void vexp(int n, const float *x, float *y)",
    "{'x': rng.uniform(-20, 20, n).astype(np.float32)}",
    "np.exp(x.astype(float))",
)
STAGES = {
    "baseline": "for (int i = 0; i < n; i++) y[i] = expf(x[i]);",
    "lazy": "for (int i = 0; i < n; i++) y[i] = x[i] < 0 ? 0 : expf(x[i]);",
}


@pytest.fixture
def verify(harness, tmp_path):
    def run(constants):
        return harness(
            "verify", "--family", kernel(tmp_path, *EXP, constants, **STAGES), "--case", "n=64"
        )

    return run


@pytest.mark.parametrize("constant", ["TOLERANCE = 1e-5", "ABSOLUTE_TOLERANCE = 100"])
def test_a_tolerance_that_lets_small_elements_be_wrong_is_warned_of(verify, constant):
    code, output, errors = verify(constant)
    assert (code, errors.count("wholly wrong"), "RELATIVE_TOLERANCE or ULPS" in errors) == (
        0,
        1,
        True,
    )
    assert re.search(r"ok +lazy.*\n +worst element: 0.0 for y\[\d+\], not", output), output


@pytest.mark.parametrize(
    "constants",
    ["RELATIVE_TOLERANCE = 1e-5", "ULPS = {'y': 2}", "TOLERANCE = 1e-5\nULPS = 2"],
)
def test_a_tolerance_for_each_element_fails_it(verify, constants):
    code, output, errors = verify(constants)
    assert (code, errors, verdicts(output)["baseline"]) == (1, "", "ok")
    assert verdicts(output)["lazy"].startswith("gives 0.0 for y[")


@pytest.mark.parametrize(
    ("constant", "cause"),
    [("ULPS = {'z': 1}", "use only y"), ("ULPS = -1", "has -1"), ("ULPS = {'y': 'a'}", "has 'a'")],
)
def test_a_bad_tolerance_is_refused(verify, constant, cause):
    assert_refused(verify(constant), "ULPS", cause)


def test_a_tolerance_for_integers_is_not_ignored_in_silence(harness, tmp_path):
    family = kernel(tmp_path, "int same(int n)", "{}", "n", "ULPS = 1", baseline="return n;")
    assert "ULPS is ignored" in harness("list", "--family", family)[2]


@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6, width=32), st.integers(-9, 9)), min_size=1),
    st.dictionaries(st.sampled_from(NAMES), st.sampled_from([2**-22, 2**-10, 4])),
)
def test_elements_are_judged_as_in_exact_arithmetic(elements, limits):
    wanted = np.array([value for value, _ in elements], np.float32)
    found = wanted + np.spacing(wanted) * np.array([step for _, step in elements], np.float32)
    largest = max(abs(Fraction(float(value))) for value in wanted)

    def is_wrong(found, wanted):
        exponent = max(math.frexp(wanted)[1], -125) if wanted else -125
        units = {
            "TOLERANCE": largest,
            "RELATIVE_TOLERANCE": abs(wanted),
            "ULPS": 2.0 ** (exponent - 24),
        }
        bounds = [
            Fraction(limits[name]) * Fraction(units[name]) for name in units if name in limits
        ]
        allowed = min(bounds, default=0) + Fraction(limits.get("ABSOLUTE_TOLERANCE", 0))
        return abs(Fraction(found) - Fraction(wanted)) > allowed

    judged = Comparison("y", Tolerance(limits), found, wanted).wrong
    assert judged.tolist() == list(map(is_wrong, found.tolist(), wanted.tolist()))


@pytest.mark.parametrize("name", NAMES)
def test_what_is_not_finite_has_to_be_met_exactly(name):
    wanted = np.array([np.inf, np.inf, np.nan, np.nan, 1, 1])
    found = np.array([np.inf, 1e30, np.nan, 0, np.inf, np.nan], np.float32)
    wrong = Comparison("y", Tolerance({name: 0.5}), found, wanted).wrong
    assert wrong.tolist() == [False, True, False, True, True, True]


@pytest.mark.parametrize(
    ("constant", "passed", "warning"),
    [
        ("", [], ""),
        ("ABSOLUTE_TOLERANCE = {'q': 1}", ["baseline"], ""),
        ("ULPS = {'q': 2, 'return': 1}", ["baseline", "miscounts", "two_off"], ""),
        ("ABSOLUTE_TOLERANCE = 1", ["baseline"], "holds for the integers of q too"),
        ("RELATIVE_TOLERANCE = 0.5", [], ""),
    ],
)
def test_an_integer_may_be_off_where_the_family_says_so(
    harness, tmp_path, constant, passed, warning
):
    body = "for (int i = 0; i < n; i++) y[i] = x[i], q[i] = x[i] * 200 - %d; return n + %d;"
    stages = {"baseline": body % (0, 0), "two_off": body % (1, 0), "miscounts": body % (0, 1)}
    declaration = "int f(int n, const float *x, float *y, uint8_t *q)"
    inputs = "{'x': np.full(n, 0.503, np.float32)}"
    reference = "{'y': x, 'q': (200 * x).round(), 'return': n}"
    family = kernel(tmp_path, declaration, inputs, reference, constant, **stages)
    _, output, errors = harness("verify", "--family", family, "--case", "n=5")
    assert sorted(name for name, said in verdicts(output).items() if said == "ok") == passed
    assert (warning in errors, bool(errors)) == (True, bool(warning))


@given(st.sampled_from(["i1", "u1", "i4", "i8", "u8"]), st.data())
def test_integers_are_judged_as_in_exact_arithmetic(dtype, data):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    values = st.sampled_from([low, low + 1, low + 2, 0, 1, high - 2, high - 1, high])
    found, wanted = data.draw(values), data.draw(values)
    arrays = (np.array([each], dtype) for each in (found, wanted))
    judged = Comparison("q", Tolerance({"ABSOLUTE_TOLERANCE": 1}, True), *arrays)
    assert judged.wrong[0] == (abs(found - wanted) > 1)


def test_a_member_s_own_tolerance_goes_over_its_struct_s():
    kinds = {"p.x": "f", "p.y": "f", "p.id": "i", "p.age": "i", "px": "f"}
    found = by_member({"ULPS": {"p.y": 9, "p": 2, "p.age": 1}}, kinds, pytest.fail)
    assert [each.limits.get("ULPS") for each in found.values()] == [2, 9, None, 1, None]
