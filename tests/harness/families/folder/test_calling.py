"""What a call may leave behind, and what it may rely on."""

import re

import numpy as np
import pytest
from support import IS_X86, kernel, verdicts

HALF = (
    "void half(int n, const float *x, float *y)",
    "{'x': rng.random(n, np.float32) * np.float32(1e-39)}",
    "x / 2",
)
HALVES = "for (int i = 0; i < n; i++) y[i] = x[i] / 2;"
#: What -ffast-math links in, with compilers that still do.
FLUSHES_ON_LOADING = (
    "__attribute__((constructor)) static void flush(void) {"
    + ("__builtin_ia32_ldmxcsr(0x9FC0);" if IS_X86 else '__asm__("msr fpcr, %0" :: "r"(1L << 24));')
    + "}"
)


def test_loading_a_stage_changes_no_input_and_no_reference(harness, tmp_path):
    zeros = "for (int i = 0; i < n; i++) y[i] = 0 * x[i];"
    flushing = f"{FLUSHES_ON_LOADING} {HALF[0]} {{ {HALVES} }}"
    family = kernel(tmp_path, *HALF, baseline=flushing, zeros=zeros)
    found = verdicts(harness("verify", "--family", family, "--case", "n=9")[1])
    assert (found["baseline"], found["zeros"][:9]) == ("ok", "gives 0.0")
    assert np.float32(1e-39).view(np.int32) == (np.float32(2e-39) / 2).view(np.int32) != 0


def _asm(text):
    return f'__asm__ volatile("{text}" ::: "memory");'


FLUSH = "__builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | {});"
#: What a stage does last, by the words that it has to be failed with.
UNTIDY = {
    "the rounding mode": f"extern int fesetround(int); fesetround({0x400 if IS_X86 else 1 << 22});"
}
if IS_X86:
    UNTIDY |= {
        "flush-to-zero and denormals-are-zero": FLUSH.format(0x8040),
        "the x87 stack (MMX needs emms)": _asm("pxor %%mm0, %%mm0"),
        "the direction flag": _asm("std"),
        **{name: _asm(f"xor %%{name}, %%{name}") for name in ("rbx", "r15")},
    }


def test_a_stage_that_leaves_a_mode_or_a_register_changed_fails(harness, tmp_path):
    stages = {
        f"untidy_{i}": f"*y = *x / 2; (void)n; {code}" for i, code in enumerate(UNTIDY.values())
    }
    family = kernel(tmp_path, *HALF, sizes=[1], baseline=HALVES, **stages)
    found = verdicts(harness("verify", "--family", family, "--case", "n=1")[1])
    assert list(found.values()) == [
        "ok",
        *(f"leaves {words} changed, in case n=1" for words in UNTIDY),
    ]


def test_the_guard_passes_arguments_on_the_stack_and_the_result(harness, tmp_path):
    arguments = [f"{kind}{i}" for kind in "if" for i in range(10)]
    typed = ", ".join(f"{'long' if name[0] == 'i' else 'double'} {name}" for name in arguments)
    total = " + ".join(f"{2**i} * {name}" for i, name in enumerate(arguments))
    values = {name: i + 1 for i, name in enumerate(arguments)}
    stage = f"return n + {total};"
    family = kernel(
        tmp_path,
        f"double sum(int n, {typed})",
        values,
        f"n + {eval(total, {}, values)}",
        baseline=stage,
    )
    assert verdicts(harness("verify", "--family", family, "--case", "n=1")[1]) == {"baseline": "ok"}


ROOTS = (
    "void roots(int n, const double *x, double *y, double *tmp)",
    "{'x': rng.random(n) + 1, 'tmp': np.zeros(n)}",
    "np.sqrt(x)",
    "WORKSPACE = ['tmp']",
)
EACH = "for (int i = 0; i < n; i++)"
PLAIN = f"(void)tmp; {EACH} y[i] = sqrt(x[i]);"


def test_a_second_call_with_new_inputs_has_to_be_right(harness, tmp_path):
    stages = {
        "baseline": PLAIN,
        "by_address": "static const void *seen; static double kept[64];"
        f"if (seen != x) {{ {EACH} kept[i] = sqrt(x[i]); }}"
        f"seen = x, (void)tmp; {EACH} y[i] = kept[i];",
        "by_output": f"if (y[0] >= 1 && y[0] < 2) return; else {{ {PLAIN} }}",
        "by_scratch": f"if (!*tmp) {{ {EACH} tmp[i] = sqrt(x[i]); }} {EACH} y[i] = tmp[i];",
    }
    found = verdicts(
        harness("verify", "--family", kernel(tmp_path, *ROOTS, **stages), "--case", "n=9")[1]
    )
    assert found.pop("baseline") == "ok"
    assert ["is wrong on a second call" in each for each in found.values()] == [True] * 3, found
    assert "left in tmp" in found["by_scratch"]


def test_a_stage_that_counts_on_cleared_scratch_passes_with_a_warning(harness, tmp_path):
    stages = {
        "baseline": PLAIN,
        "adds": f"{EACH} y[i] = tmp[i] += sqrt(x[i]);",
        "crashes": f"if ((*tmp)++) abort(); else {{ {PLAIN} }}",
        "hangs": f"while (*(volatile double *)tmp) {{}} *tmp = 1; {PLAIN}",
    }
    code, _, errors = harness(
        "verify", "--family", kernel(tmp_path, *ROOTS, **stages), "--case", "n=9"
    )
    assert (code, re.findall(r"warning: (\w+) is right only if tmp", errors)) == (0, [*stages][1:])


def test_inputs_may_differ_in_size_and_take_only_some_seeds(harness, tmp_path):
    declaration, stage = (
        "void copy(int n, int m, const int *x, int *y)",
        "while (m--) y[m] = x[m] + n;",
    )
    for seeds, is_warned in (("seed", False), ("[0][seed]", True)):
        inputs = f"{{'m': (m := 1 + {seeds} % 997), 'x': rng.integers(0, 9, m, np.int32)}}"
        family = kernel(tmp_path, declaration, inputs, "x + n", baseline=stage)
        code, _, errors = harness("verify", "--family", family, "--case", "n=9")
        assert (code, "calls repeat their inputs" in errors) == (0, is_warned)


@pytest.mark.parametrize("options", [[], pytest.param(["--sanitize"], marks=pytest.mark.thorough)])
def test_memory_that_leaks_with_each_call_gets_a_warning(harness, tmp_path, options):
    take = "void *volatile block = {}; (void)block;"
    stages = {
        "baseline": take.format("malloc(1 << 20)") + "free(block);",
        "once": "static void *volatile kept; kept = kept ? kept : malloc(99);",
        "small": take.format("malloc(8)"),
        "large": take.format("aligned_alloc(64, 1 << 24)"),
    }
    family = kernel(tmp_path, *ROOTS, **{name: code + PLAIN for name, code in stages.items()})
    code, _, errors = harness("verify", "--family", family, "--case", "n=9", *options)
    assert (code, re.findall(r"warning: (\w+) leaks about", errors)) == (0, ["large", "small"])


def test_the_padding_of_structs_is_no_changed_input(harness, tmp_path):
    inputs = "{'x': np.full(n * 8, 7, np.uint8).view(np.dtype('i4, i1', align=True))}"
    family = kernel(
        tmp_path,
        "int head(int n, const void *x)",
        inputs,
        "x['f0'][0]",
        baseline="return *(const int *)x + 0 * n;",
    )
    assert verdicts(harness("verify", "--family", family, "--case", "n=9")[1]) == {"baseline": "ok"}
