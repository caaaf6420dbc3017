/* Small AVX2 helpers that several stages share. */
#pragma once
#include "quilt.h"
#include <immintrin.h>

/* The sum of all lanes, modulo 2^32. */
QB_INLINE uint32_t qb_sum_u32x8(__m256i sums_u32x8) {
    __m128i sums_u32x4 =
        _mm_add_epi32(_mm256_castsi256_si128(sums_u32x8), _mm256_extracti128_si256(sums_u32x8, 1));
    sums_u32x4 = _mm_add_epi32(sums_u32x4, _mm_shuffle_epi32(sums_u32x4, 0x4E));
    sums_u32x4 = _mm_add_epi32(sums_u32x4, _mm_shuffle_epi32(sums_u32x4, 0xB1));
    return (uint32_t)_mm_cvtsi128_si32(sums_u32x4);
}
