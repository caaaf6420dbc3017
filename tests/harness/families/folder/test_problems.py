"""What a family's inputs and reference have to be."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_refused, kernel, verdicts

from harness.families.folder.definition import Definition
from harness.families.folder.problems import make_problem
from quilting import InputError


def problem_with(folder, c_type, value):
    family = kernel(folder, f"void f(int n, {c_type} *y)", "{}", value)
    return make_problem(Definition(family / "family.py"), {"n": 1}, 0)


def test_sums_that_overflow_do_not_equal_their_reference(harness, tmp_path):
    def verify(reference):
        declaration = "void prefix(int n, const uint8_t *x, uint16_t *y)"
        stage = "uint16_t sum = 0; for (int i = 0; i < n; i++) y[i] = sum += x[i];"
        inputs = "{'x': rng.integers(0, 256, n, np.uint8)}"
        family = kernel(tmp_path, declaration, inputs, reference, baseline=stage)
        return harness("verify", "--family", family, "--case", "n=4096")

    assert_refused(verify("np.cumsum(x, dtype=np.int64)"), "uint16_t cannot hold", "np.uint16")
    assert verdicts(verify("np.cumsum(x).astype(np.uint16)")[1]) == {"baseline": "ok"}


@pytest.mark.parametrize(
    ("c_type", "lost", "held"),
    [
        ("int", "[2.5]", "[2.0]"),
        ("int", "[np.nan]", "[True]"),
        ("int64_t", "[2.0**63]", "[2.0**62]"),
        ("bool", "[2]", "[1]"),
        ("float", "[1e39]", "[1e-60, np.inf, np.nan, 0.1]"),
        ("double", "[1j]", "[1 + 0j]"),
        ("char", "[300]", "np.uint8([200])"),
    ],
)
def test_each_way_to_lose_a_reference_is_refused(tmp_path, c_type, lost, held):
    problem_with(tmp_path, c_type, held)
    with pytest.raises(InputError, match="cannot hold"):
        problem_with(tmp_path, c_type, lost)


def test_doubles_are_held_to_their_type_like_any_other(harness, tmp_path):
    inputs = "{'x': np.ones(n, int)}"
    family = kernel(tmp_path, "int f(int n, const double *x)", inputs, "n", baseline="return n;")
    assert_refused(harness("verify", "--family", family), ".astype(np.float64)")


INTEGERS = st.sampled_from([f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)])


@given(INTEGERS, INTEGERS, st.data())
def test_an_integer_is_held_if_it_is_in_range(tmp_path_factory, output, reference, data):
    limits, held = np.iinfo(reference), np.iinfo(output)
    edges = [
        v for v in (held.min - 1, held.min, held.max, held.max + 1) if limits.min <= v <= limits.max
    ]
    value = data.draw(st.sampled_from([*edges, limits.min, limits.max]))
    arguments = tmp_path_factory.mktemp("family"), f"{output}_t", f"np.{reference}([{value}])"
    if held.min <= value <= held.max:
        assert problem_with(*arguments).outputs["y"].tolist() == [value]
    else:
        with pytest.raises(InputError, match="cannot hold"):
            problem_with(*arguments)


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (
            "TOLERENCE = 1e-5",
            "TOLERENCE means nothing to the harness, and is ignored; did you mean TOL",
        ),
        ("TOLERENCE = 1e-5\nprint(TOLERENCE)", "did you mean TOLERANCE?"),
        ("tolerance = 1e-5", "did you mean TOLERANCE?"),
        ("def accept(n): pass", "did you mean accepts?"),
        ("RTOL = 1e-5", "RTOL means nothing"),
        (
            "TILE = 8\nDEFAULTS = {'n': TILE}\n_SPARE = 1\n"
            "from os import F_OK\n"
            "from errno import *",
            "",
        ),
    ],
)
def test_a_name_that_nothing_reads_is_named(tmp_path, capsys, lines, warning):
    Definition(kernel(tmp_path, "int f(int n)", "{}", "n", lines) / "family.py")
    errors = capsys.readouterr().err
    assert (warning in errors, errors.count("warning:")) == (True, bool(warning)), errors


def first_columns(harness, folder, more, inputs="np.asfortranarray(rng.random((n, n)))"):
    """What verify says of copying a matrix's first two columns."""
    copy = "for (int i = 0; i < n; i++) for (int j = 0; j < 2; j++) y[{}] = x[{}];"
    stages = {
        "baseline": copy.format("j * n + i", "j * n + i"),
        "by_rows": copy.format("2 * i + j", "i * n + j"),
    }
    declaration = "void columns(int n, const double *x, double *y)"
    kernel(folder, declaration, f"{{'x': {inputs}}}", "x[:, :2]", more, **stages)
    _, output, errors = harness("verify", "--family", folder, "--case", "n=5")
    return [name for name, verdict in verdicts(output).items() if verdict == "ok"], errors


@pytest.mark.parametrize(
    "inputs", ["np.asfortranarray(rng.random((n, n)))", "rng.random((n, 9)).T[:n]"]
)
def test_column_major_inputs_get_a_warning(harness, tmp_path, inputs):
    passed, errors = first_columns(harness, tmp_path, "", inputs)
    assert (passed, errors.count("'x' column-major"), 'ORDER = "F"' in errors) == (
        ["by_rows"],
        1,
        True,
    )


@pytest.mark.parametrize(
    ("more", "passed"),
    [("ORDER = 'F'", ["baseline"]), ("ORDER = 'C'", ["by_rows"]), ("ORDER = {'x': 'F'}", [])],
)
def test_order_lays_out_inputs_and_outputs(harness, tmp_path, more, passed):
    assert first_columns(harness, tmp_path, more) == (passed, "")


@pytest.mark.parametrize(
    ("more", "is_named"), [("ORDER = 4\nx = ORDER", False), ("ORDER = 'f'", True)]
)
def test_an_order_of_the_file_s_own_is_left_to_it(harness, tmp_path, more, is_named):
    passed, errors = first_columns(harness, tmp_path, more, "rng.random((n, n))")
    assert (passed, "ignored" in errors) == (["by_rows"], is_named)
