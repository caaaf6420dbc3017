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
