/* Change: coordinates are worked out eight at a time, and the comparison is eight vectors of ints,
 * fully unrolled. */
#include "vectorised.h"

SEPARATE uint32_t compare(const int *candidate, const int *target) {
    __m256i sum_u32x8 = eight_squares(candidate, target, 0);
    UNROLLED
    for (int at = 8; at < QB_PADDED_SAMPLES; at += 8)
        sum_u32x8 = _mm256_add_epi32(sum_u32x8, eight_squares(candidate, target, at));
    return qb_sum_u32x8(sum_u32x8);
}

MATCH_WITH(call_build_vectorised, compare, LOOP_ADDS - 8, QB_PADDED_SAMPLES)

QB_VARIANT(.name = "pixel_vector", .parent = "pixel_reuse", .citation = "d'Atri et al., version 4",
           .summary = "AVX2 coordinates, and an unrolled AVX2 comparison", .needs = QB_AVX2,
           .traits = QB_FIXED_WORK, .match = match);
