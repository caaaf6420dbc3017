/* A table in which a vector holds two samples of each of eight candidates, so that eight errors
 * grow side by side and none needs a sum across lanes. */
#pragma once
#include "avx2.h"
#include "pixel.h"

enum { GROUP = 8, PAIRS = QB_PADDED_SAMPLES / 2 };

/* The last group is filled up with copies of the last candidate, which win no tie. */
typedef struct {
    uint8_t samples[PAIRS][GROUP][2];
} group;

/* Each pair of the target's samples, in every lane. */
QB_INLINE void spread_target(const qb_pixel_query *query, __m256i target_i16x16[PAIRS]) {
    for (int pair = 0; pair < PAIRS; pair++)
        target_i16x16[pair] = _mm256_set1_epi32(query->neighbourhood[2 * pair] |
                                                query->neighbourhood[2 * pair + 1] << 16);
}

/* The widening load bounds it. 64 squares of bytes cannot overflow. */
QB_INLINE __m256i add_pairs(qb_context *context, __m256i errors_i32x8, const group *candidates,
                            const __m256i target_i16x16[PAIRS], int first, int count) {
#pragma GCC unroll 32
    for (int pair = first; pair < first + count; pair++) {
        const __m256i diff_i16x16 = _mm256_sub_epi16(
            _mm256_cvtepu8_epi16(_mm_load_si128((const void *)candidates->samples[pair])),
            target_i16x16[pair]);
        errors_i32x8 = _mm256_add_epi32(errors_i32x8, _mm256_madd_epi16(diff_i16x16, diff_i16x16));
    }
    qb_count_differences(context, 2 * GROUP * count);
    return errors_i32x8;
}

QB_INLINE bool any_below(qb_context *context, __m256i errors_i32x8, uint32_t error) {
    qb_count(context, GROUP, 0, 0, 1, 0);
    return _mm256_movemask_epi8(_mm256_cmpgt_epi32(_mm256_set1_epi32((int)error), errors_i32x8));
}

/* Rarely reached, since few groups hold a new best. */
static inline void keep_best_lane(const qb_level *level, __m256i errors_i32x8, int first,
                                  qb_match *best) {
    uint32_t errors[GROUP];
    _mm256_storeu_si256((void *)errors, errors_i32x8);
    for (int lane = 0; lane < GROUP; lane++)
        if (errors[lane] < best->error)
            *best = (qb_match){qb_candidate_at(level, first + lane), errors[lane]};
}
