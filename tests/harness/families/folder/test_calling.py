"""What a call may leave behind, and what it may rely on."""

import numpy as np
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
    "the rounding mode": "extern int fesetround(int); fesetround(%d);"
    % (0x400 if IS_X86 else 0x400000)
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
