/* Change: the sums are AVX2 lanes, with samples widened to 32 bits, eight a vector. The
 * kernel is in avx2_i32.h. */
#include "avx2_i32.h"

QB_INLINE uint32_t rect_error(const qb_planar_query *query, const qb_rect *rect, int y, int x) {
    __m256i sum_u32x8 = _mm256_setzero_si256();
    for (int row = 0; row < rect->height; row++)
        sum_u32x8 = _mm256_add_epi32(
            sum_u32x8, row_errors_u32x8(qb_row_of(query, rect, row, y, x), rect->width));
    return qb_sum_u32x8(sum_u32x8);
}

QB_SEARCH_BY_RECTS(rect_error)

QB_VARIANT(.name = "avx2_i32", .parent = "unrolled", .citation = "Steiner et al., 8",
           .summary = "AVX2 on 32-bit differences", .needs = QB_AVX2, .traits = QB_FIXED_WORK,
           .search = search);
