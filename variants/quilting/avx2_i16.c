/* Change: AVX2 on 16-bit differences, 16 samples a vector. Where the paper squares with a low and a
 * high multiply and two unpacks, one multiply-add gives the same sums. The two widening loads per
 * vector bound it. A lane holds part of one rectangle's sum, so it cannot overflow. */
#include "avx2.h"
#include "planar.h"

QB_INLINE __m256i load_i16x16(const uint8_t *samples) {
    return _mm256_cvtepu8_epi16(_mm_loadu_si128((const void *)samples));
}

QB_INLINE uint32_t rect_error(const qb_planar_query *query, const qb_rect *rect, int y, int x) {
    const __m256i lane_i16x16 =
        _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    __m256i sum_u32x8 = _mm256_setzero_si256();
    /* Columns outside, so that the mask of a partial vector is made once. */
    for (int col = 0; col < rect->width; col += 16) {
        const __m256i inside_i16x16 =
            _mm256_cmpgt_epi16(_mm256_set1_epi16((int16_t)(rect->width - col)), lane_i16x16);
        for (int row = 0; row < rect->height; row++) {
            const qb_planar_row pixels = qb_row_of(query, rect, row, y, x);
            for (int i = 0; i < 3; i++) {
                const __m256i diff_i16x16 = _mm256_and_si256(
                    inside_i16x16, _mm256_sub_epi16(load_i16x16(pixels.source[i] + col),
                                                    load_i16x16(pixels.target[i] + col)));
                sum_u32x8 =
                    _mm256_add_epi32(sum_u32x8, _mm256_madd_epi16(diff_i16x16, diff_i16x16));
            }
        }
    }
    return qb_sum_u32x8(sum_u32x8);
}

QB_SEARCH_BY_RECTS(rect_error)

QB_VARIANT(.name = "avx2_i16", .parent = "seam_avx2", .citation = "Steiner et al., 6a",
           .summary = "AVX2 on 16-bit differences", .needs = QB_AVX2, .traits = QB_FIXED_WORK,
           .search = search);
