"""Named sets of compiler flags, and of the processor's features."""

#: What `sweep --param compiler` can build with.
FLAG_SETS = {
    "O2": "-O2",
    "O3": "-O3",
    "native": "-O3 -march=native",
    "scalar": "-O3 -march=native -fno-tree-vectorize -fno-tree-slp-vectorize",
    "fast-math": "-O3 -march=native -ffast-math",
}
#: What each instruction set needs, beyond the one before it.
INSTRUCTION_SETS = {
    "portable": (),
    "avx2": ("avx2", "fma"),
    "avx512": ("avx512f", "avx512bw", "avx512dq", "avx512vl"),
}
