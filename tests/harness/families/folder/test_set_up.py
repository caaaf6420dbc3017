"""Work that a stage does once for its fixed inputs."""

import math

import pandas as pd
import pytest
from support import ONCE, RELEASED, assert_refused, kernel, require, run, verdicts

from harness import families
from harness.family import WHOLE, Request
from harness.statistics import summary
from harness.storage.runs import read_timings
from quilting import VariantError

pytestmark = pytest.mark.usefixtures("small_pools")

ADD = "void add(int n, const int *a, const int *x, int *y)"
INPUTS = "{'a': rng.integers(0, 99, n, np.int32), 'x': rng.integers(0, 99, n, np.int32)}"
PLAIN = "for (int i = 0; i < n; i++) y[i] = a[i] + x[i];"
SET_UP = "void add_set_up(int n, const int *a)"
#: It traps unless it is called on the very buffers that it was set up for.
PACKED = f"""static int *packed; static const int *seen;
{SET_UP} {{
    seen = a, packed = realloc(packed, n * sizeof *a);
    for (int i = 0; i < n; i++) packed[i] = -a[i];
}}
{ADD} {{
    if (a != seen) abort();
    for (int i = 0; i < n; i++) y[i] = x[i] - packed[i];
}}"""
SLOWLY = "for (volatile int spin = 0; spin < 3000000; spin++);"


def family_with(folder, more="FIXED = ['a']", inputs=INPUTS, **stages):
    more = f"def reference(a, x): return a + x\n{more}"
    return kernel(folder, ADD, inputs, "0", more, **{"baseline": PLAIN, **stages})


def run_stage(folder, name, given=None):
    ladder = families.named(str(folder)).build(Request())
    recording = ladder.family.job({"n": 64}, given or {}).record(ladder, 0)
    return ladder.open(name, recording, False).run(WHOLE)


def verify(harness, family):
    return harness("verify", "--family", family, "--case", "n=9")


def test_a_set_up_is_timed_apart_and_shown(harness, no_plots, tmp_path):
    family = family_with(tmp_path / "k", packed=PACKED)
    code, output, errors = harness("sweep", "--family", family, *ONCE)
    assert (code, "warning: " + str(family) in errors) == (0, False), output
    assert all(
        sign in output for sign in ("set-up", "pays after", "leave out the set-up of packed")
    )
    frame = read_timings(tmp_path / "results" / "sweep-n-k.csv")
    assert list(frame.loc[frame["set_up_seconds"] > 0, "label"]) == ["packed"]


@pytest.mark.parametrize("given", [{"inputs": "same"}, {"cache": "cold"}])
def test_it_runs_on_the_same_inputs_and_on_cold_caches(tmp_path, given):
    assert run_stage(family_with(tmp_path, packed=PACKED), "packed", given).set_up_seconds > 0


@pytest.mark.thorough
def test_it_is_left_out_of_what_is_observed(harness, tmp_path):
    require("valgrind")
    family = family_with(tmp_path, packed=PACKED.replace("seen = a", f"{SLOWLY} seen = a"))
    row = harness("count", "--audit", "--family", family)[1].splitlines()[2].split()
    assert (row[0], int(row[2]) < 1000) == ("packed", True)


def test_verify_holds_a_set_up_to_the_same_rules(harness, tmp_path):
    stages = {
        "packed": PACKED,
        "scribbles": PACKED.replace("= -a[i];", "= -a[i], *(int *)a += i == n - 1;"),
        "overreads": PACKED.replace("seen = a,", "(void)((volatile const int *)a)[n], seen = a,"),
        "peeks": PACKED.replace(SET_UP, SET_UP.replace(")", ", const int *x)")),
        "misspelt": PACKED.replace("add_set_up", "add_setup"),
    }
    _, output, errors = verify(harness, family_with(tmp_path, **stages))
    found = verdicts(output)
    assert (found["packed"], found["scribbles"][:22]) == ("ok", "changed its input a[0]")
    assert ("crashed" in found["overreads"], "conflicting types" in found["peeks"]) == (True, True)
    assert "does not call add_setup; make it the C function add_set_up" in errors


@pytest.mark.parametrize(
    ("more", "inputs", "arguments", "x"),
    [
        ("FIXED = ['a', 'x']", INPUTS, ", const int *x", "x[i]"),
        ("FIXED = ['a']", f"{INPUTS} | {{'x': np.ones(n, np.int32)}}", "", "1"),
    ],
)
@pytest.mark.parametrize("given", [{}, {"inputs": "same"}])
def test_a_stage_that_does_its_work_in_set_up_is_refused(
    tmp_path, more, inputs, arguments, x, given
):
    stage = f"""static int kept[64];
    {SET_UP[:-1]}{arguments}) {{ for (int i = 0; i < n; i++) kept[i] = a[i] + {x}; }}
    {ADD} {{ (void)a, (void)x; while (n--) y[n] = kept[n]; }}"""
    with pytest.raises(VariantError, match="could do all its work in set-up"):
        run_stage(family_with(tmp_path, more, inputs, ahead=stage), "ahead", given)


@pytest.mark.thorough
def test_work_cannot_hide_in_a_call_after_the_set_up(tmp_path):
    lazy = f"static int key; {ADD} {{ if (key != *%s + 1) {{ key = *%s + 1; {SLOWLY} }} {PLAIN} }}"
    set_up = f"\n{SET_UP} {{ (void)n, (void)a, key = 0; }}"
    stages = {"unsaid": lazy % ("a", "a"), "memo": lazy % ("x", "x") + set_up}
    inputs = INPUTS.replace("99", "1 << 29")
    family = family_with(tmp_path, inputs=inputs, late=stages["unsaid"] + set_up, **stages)
    for name in stages:
        with pytest.raises(VariantError, match="keeps its answers"):
            run_stage(family, name)
    assert (done := run_stage(family, "late")).set_up_seconds > 100 * done.seconds


VARYING = "{'a': (a := np.arange(n + %s.integers(99), dtype=np.int32)), 'x': a * 0 + seed}"


@pytest.mark.parametrize(
    ("more", "inputs", "cause"),
    [
        ("FIXED = ['b']", INPUTS, "list some of n, a, x, y"),
        ("FIXED = ['y']", INPUTS, "which reference() returns"),
        ("FIXED = ['a']", VARYING % "rng", "x may not fit the fixed inputs of another seed"),
    ],
)
def test_a_mistake_in_what_is_fixed_is_refused(harness, tmp_path, more, inputs, cause):
    assert_refused(verify(harness, family_with(tmp_path, more, inputs)), "FIXED", cause)


def test_inputs_may_follow_from_fixed_ones_that_have_their_own_generator(tmp_path):
    more = f"FIXED = ['a']\ndef inputs(n, seed, fixed_rng): return {VARYING % 'fixed_rng'}"
    family = families.named(str(family_with(tmp_path, more)))
    pools = [family.job({"n": 5}, {}).record(None, seed).pool for seed in (0, 2)]
    assert [(p.inputs["a"].is_constant, p.inputs["x"].is_constant) for p in pools] == [(1, 0)] * 2
    assert len(pools[0][0].inputs["a"]) != len(pools[1][0].inputs["a"])


@pytest.mark.parametrize(
    ("base_set_up", "seconds", "calls"),
    [(math.nan, 3, 50), (91, 3, 5), (999, 3, 1), (0, 6, math.inf)],
)
def test_a_set_up_pays_once_its_calls_have_saved_as_much(base_set_up, seconds, calls):
    row = read_timings(RELEASED / "sweep-n-matvec.csv").iloc[0].to_dict() | {"baseline": "base"}
    row["baseline_value"] = row["value"]
    base = row | {"label": "base", "seconds": 5, "set_up_seconds": base_set_up}
    own = row | {"label": "own", "seconds": seconds, "set_up_seconds": 99.9}
    assert summary.figures(pd.DataFrame([base, own]))["pays_after"].iloc[1] == calls


def test_it_is_found_in_an_archive(tmp_path):
    require("ar")
    (out := tmp_path / "out").mkdir()
    (out / "kernel.c").write_text(f"extern int ready; {ADD} {{ if (ready) {PLAIN} }}")
    (out / "ready.c").write_text("int ready;")
    (out / "set_up.c").write_text(f"extern int ready; {SET_UP} {{ ready = 1; }}")
    run("cc", "-c", "-fPIC", *out.glob("*.c"), cwd=out)
    run("ar", "rcs", "libadd.a", *out.glob("*.o"), cwd=out)
    (tmp_path / "linked.c").write_text("/* Sources: out/libadd.a */")
    assert run_stage(family_with(tmp_path), "linked").set_up_seconds > 0
