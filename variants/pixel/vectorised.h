/* The vector versions' comparison, on eight ints at a time. */
#pragma once
#include "avx2.h"
#include "slides.h"

/* The 32-bit multiply bounds it. 64 squares of bytes cannot overflow. */
QB_INLINE __m256i eight_squares(const int *candidate, const int *target, int at) {
    const __m256i diff_i32x8 = _mm256_sub_epi32(_mm256_load_si256((const void *)(candidate + at)),
                                                _mm256_load_si256((const void *)(target + at)));
    return _mm256_mullo_epi32(diff_i32x8, diff_i32x8);
}

/* Subtractions and sums in 64 lanes, and seven adds across the last vector. */
enum { LOOP_ADDS = 2 * QB_PADDED_SAMPLES + 7 };

QB_INLINE uint32_t compare_in_a_loop(const int *candidate, const int *target) {
    __m256i sum_u32x8 = _mm256_setzero_si256();
#pragma GCC unroll 1
    for (int at = 0; at < QB_PADDED_SAMPLES; at += 8)
        sum_u32x8 = _mm256_add_epi32(sum_u32x8, eight_squares(candidate, target, at));
    return qb_sum_u32x8(sum_u32x8);
}
