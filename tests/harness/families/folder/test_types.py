"""Structs, typedefs, complex numbers and half floats."""

import ctypes

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ONCE, assert_refused, kernel, newest_clang, require, verdicts

from harness.building import toolchain
from harness.families.folder.declaration import Declaration
from harness.families.folder.definition import Definition

POINT = "typedef struct { float x; char tag; double y; } pt;\n"
MOVE = "void move(int n, const pt *x, pt *y)"
POINTS = """
def points(n, rng, align=True):
    made = np.empty(n, np.dtype([("x", "f4"), ("tag", "i1"), ("y", "f8")], align=align))
    made["x"], made["tag"], made["y"] = rng.random(n), 7, rng.random(n)
    return made
def moved(x):
    made = np.zeros(len(x), [("y", "f8"), ("x", "f8"), ("tag", int)])
    made["x"], made["tag"], made["y"] = x["x"] + x["y"], x["tag"], x["y"]
    return made
RELATIVE_TOLERANCE = 1e-6
"""
BODY = "for (int i = 0; i < n; i++) y[i] = (pt){x[i].x + x[i].y, x[i].tag, x[i].y};"


def points(folder, inputs="points(n, rng)", reference="moved(x)", types=POINT, **stages):
    stages = {"baseline": BODY, **stages}
    return kernel(folder, MOVE, f"{{'x': {inputs}}}", reference, POINTS, types=types, **stages)


def verify(harness, family, *words):
    return harness("verify", "--family", family, "--case", "n=9", *words)


@pytest.mark.thorough
def test_structs_compare_member_by_member_whoever_defines_them(harness, no_plots, tmp_path):
    swapped = "typedef struct { char tag; float x; double y; } pt;\n"
    stages = {
        "own": f"{POINT}{MOVE} {{ {BODY} }}",
        "swapped": f"{swapped}{MOVE} {{ {BODY} }}",
        "wrong": f"{BODY} y[n - 1].tag++;",
    }
    found = verdicts(verify(harness, points(tmp_path, **stages))[1])
    assert (found["baseline"], found["own"]) == ("ok", "ok")
    assert "pt.x is laid out differently in DECLARATION" in found["swapped"]
    assert found["wrong"].startswith("gives 8 for y.tag[8], not 7")
    code, output, _ = harness("sweep", "--family", tmp_path, "--variants", "own", "wrong", *ONCE)
    assert (code, output.count("FAIL"), "for y.tag[63]" in output) == (1, 1, True)


@pytest.mark.parametrize(
    ("change", "causes"),
    [
        ({"inputs": "points(n, rng, False)"}, ["x.y as float64 at byte 5", "byte 8", "align=True"]),
        ({"inputs": "np.ones(n)"}, ["x as float64", "('tag', 'i1')"]),
        ({"reference": "x['x']"}, ["reference() gives float32 for y, which holds pt"]),
        ({"types": "typedef struct { float *x; } pt;"}, ["a pointer in pt.x"]),
        ({"types": "typedef struct { int x : 3; } pt;"}, ["a bit-field in pt"]),
        ({"types": "typedef union { int x; } pt;"}, ["a union in pt"]),
        ({"types": "typedef struct { real x; } pt;"}, ["'pt', which cannot be read"]),
        ({"types": '#include "points.h"\n'}, ["DECLARATION does not compile", "points.h"]),
    ],
)
def test_a_mistake_in_a_struct_is_laid_to_the_user_s_file(harness, tmp_path, change, causes):
    assert_refused(verify(harness, points(tmp_path, **change)), "family.py", *causes)


def test_types_from_a_header_by_value_and_with_the_harness_s_own_names(harness, tmp_path):
    (tmp_path / "kernel.h").write_text(
        "#include <stdint.h>\n#define SIDES 2\ntypedef float real;\n"
        "typedef enum { PLAIN, TWICE } rig;\n"
        "typedef struct { real at[SIDES]; rig how; } slot;\n"
        "struct __attribute__((packed)) column { uint8_t a; real b; };\n"
        "static inline real twice(real x) { return 2 * x; }\n"
    )
    declaration = "slot call(int n, slot x, const struct column *c)"
    inputs = "{'x': ((1, 2), 1), 'c': np.ones(n, [('a', 'u1'), ('b', 'f4')])}"
    body = "x.at[x.how] = twice(c[n - 1].b + 2); return x;"
    reference = "np.array(((1, 6), x['how']), x.dtype)"
    types = '#include "kernel.h"\n'
    stages = {"baseline": body, "again": f"{types}{declaration} {{ {body} }}"}
    kernel(tmp_path, declaration, inputs, reference, types=types, **stages)
    assert verdicts(verify(harness, tmp_path)[1]) == {"baseline": "ok", "again": "ok"}


@pytest.mark.parametrize(
    ("c_type", "dtype"),
    [("float complex", "c8"), ("_Complex double", "c16"), ("_Float16", "f2")],
)
def test_complex_numbers_and_half_floats(harness, no_plots, tmp_path, c_type, dtype):
    require(cc := "gcc" if "__FLT16_MAX__" in toolchain.macros("gcc") else newest_clang())
    declaration = f"{c_type} scale(int n, {c_type} a, const {c_type} *x, {c_type} *y)"
    unit = "1j" if dtype != "f2" else "1"
    inputs = f"{{'a': 3, 'x': (rng.integers(1, 9, n) + {unit}).astype('{dtype}')}}"
    text = "#include <complex.h>\n%s { for (int i = 0; i < n; i++) y[i] = a * x[i]; return %s; }"
    stages = {"baseline": text % (declaration, "*y"), "wrong": text % (declaration, "*x")}
    kernel(tmp_path, declaration, inputs, "{'y': 3 * x, 'return': 3 * x[0]}", "ULPS = 1", **stages)
    code, output, _ = harness("sweep", "--family", tmp_path, "--cc", cc, *ONCE)
    assert (code, output.count("FAIL"), "FAIL  wrong gives" in output) == (1, 1, True), output


def test_a_type_that_the_compiler_lacks_is_laid_to_the_declaration(harness, tmp_path):
    kernel(tmp_path, "int f(int n, _Float16 x)", "{'x': 1}", "n", baseline="return n + 0 * x;")
    result = verify(harness, tmp_path, "--cflags=-D_Float16=lacking")
    assert_refused(result, "cannot compile DECLARATION", "lacking")


NUMBERS = {"char": ctypes.c_byte, "short": ctypes.c_short, "float": ctypes.c_float}
NUMBERS |= {"double": ctypes.c_double, "uint64_t": ctypes.c_uint64, "bool": ctypes.c_bool}
STRUCTS = st.recursive(
    st.sampled_from(sorted(NUMBERS)),
    lambda inner: st.lists(st.tuples(inner, st.integers(0, 3)), min_size=1, max_size=4),
    max_leaves=8,
)


@settings(max_examples=12)
@given(STRUCTS)
def test_a_layout_is_that_of_ctypes(shape):
    def both(shape):
        if isinstance(shape, str):
            return shape, NUMBERS[shape]
        parts = [(f"m{i}", *both(inner), count) for i, (inner, count) in enumerate(shape)]
        text = "".join(f"{c} {name}{f'[{n}]' if n else ''};" for name, c, _, n in parts)
        fields = [(name, kind * n if n else kind) for name, _, kind, n in parts]
        return f"struct {{{text}}}", type("Struct", (ctypes.Structure,), {"_fields_": fields})

    text, kind = both(shape)
    assert Declaration.parse(f"typedef {text} t; void f(t *x)").slots[0].dtype == np.dtype(kind)


def test_the_family_s_flags_reach_its_types_whichever_compiler_they_are_for(tmp_path):
    more = "CFLAGS = '-D REAL=double -fonly-another-compiler-s'"
    kernel(tmp_path, "real f(int n)", "{}", "n", more, types="typedef REAL real;")
    assert Definition(tmp_path / "family.py").declaration.result.dtype == np.float64
