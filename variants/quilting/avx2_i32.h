/* The kernel of `avx2_i32`, which `early_stop_avx2` keeps. The widening loads and the 32-bit
 * multiply bound it. A lane holds part of one rectangle's sum, so it cannot overflow. */
#pragma once
#include "avx2.h"
#include "planar.h"

QB_INLINE __m256i load_i32x8(const uint8_t *samples) {
    return _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)samples));
}

/* The squared differences of eight pixels from `col` on. */
QB_INLINE __m256i pixel_errors_u32x8(const qb_planar_row *pixels, int col) {
    __m256i sum_u32x8 = _mm256_setzero_si256();
    for (int i = 0; i < 3; i++) {
        const __m256i diff_i32x8 = _mm256_sub_epi32(load_i32x8(pixels->source[i] + col),
                                                    load_i32x8(pixels->target[i] + col));
        sum_u32x8 = _mm256_add_epi32(sum_u32x8, _mm256_mullo_epi32(diff_i32x8, diff_i32x8));
    }
    return sum_u32x8;
}

QB_INLINE __m256i row_errors_u32x8(qb_planar_row pixels, int width) {
    __m256i sum_u32x8 = _mm256_setzero_si256();
    int col = 0;
    for (; col + 8 <= width; col += 8)
        sum_u32x8 = _mm256_add_epi32(sum_u32x8, pixel_errors_u32x8(&pixels, col));
    if (col < width) {
        const __m256i inside_i32x8 = _mm256_cmpgt_epi32(_mm256_set1_epi32(width - col),
                                                        _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
        sum_u32x8 = _mm256_add_epi32(
            sum_u32x8, _mm256_and_si256(inside_i32x8, pixel_errors_u32x8(&pixels, col)));
    }
    return sum_u32x8;
}
