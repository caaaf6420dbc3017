/* Compiled without CFLAGS, since it has to run on a processor that the rest cannot run on. */
#include "api.h"

unsigned qb_cpu_features(void) {
    unsigned features = 0;
#ifdef __x86_64__
    /* These also check that the operating system saves the wide registers. */
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        features |= QB_AVX2;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        features |= QB_AVX512;
    if (features & QB_AVX512 && __builtin_cpu_supports("avx512vnni"))
        features |= QB_VNNI;
#endif
    return features;
}
