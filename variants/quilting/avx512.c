/* Change: 512-bit vectors, 32 samples each, and masked loads in place of a mask on the result. */
#include "avx512.h"
#include "planar.h"

QB_INLINE __m512i load_i16x32(uint32_t inside, const uint8_t *samples) {
    return _mm512_cvtepu8_epi16(_mm256_maskz_loadu_epi8(inside, samples));
}

/* Modulo 2^32. gcc's _mm512_reduce_add_epi32 adds as signed, which may overflow here. */
QB_INLINE uint32_t sum_of_lanes(__m512i sums_u32x16) {
    uint32_t lanes[16], sum = 0;
    _mm512_storeu_si512(lanes, sums_u32x16);
    for (int i = 0; i < 16; i++)
        sum += lanes[i];
    return sum;
}

QB_INLINE uint32_t rect_error(const qb_planar_query *query, const qb_rect *rect, int y, int x) {
    __m512i sum_u32x16 = _mm512_setzero_si512();
    for (int col = 0; col < rect->width; col += 32) {
        const uint32_t inside = UINT32_MAX >> (32 - qb_min(32, rect->width - col));
        for (int row = 0; row < rect->height; row++) {
            const qb_planar_row pixels = qb_row_of(query, rect, row, y, x);
            for (int i = 0; i < 3; i++) {
                const __m512i diff_i16x32 =
                    _mm512_sub_epi16(load_i16x32(inside, pixels.source[i] + col),
                                     load_i16x32(inside, pixels.target[i] + col));
                sum_u32x16 =
                    _mm512_add_epi32(sum_u32x16, _mm512_madd_epi16(diff_i16x32, diff_i16x32));
            }
        }
    }
    return sum_of_lanes(sum_u32x16);
}

QB_SEARCH_BY_RECTS(rect_error)

QB_VARIANT(.name = "avx512", .parent = "avx2_i16", .citation = "Steiner et al., figure 6",
           .summary = "AVX-512 on 16-bit differences", .needs = QB_AVX512, .traits = QB_FIXED_WORK,
           .search = search);
