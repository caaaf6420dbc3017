/* Change: the neighbours' picks give a small error to beat from the start, and a group is dropped
 * as soon as all its partial sums are past it. */
#include "lanes.h"

enum { PAIRS_BETWEEN_CHECKS = 8 };

static uint32_t least_of_hints(qb_context *context, const qb_pixel_query *query) {
    uint8_t samples[QB_PADDED_SAMPLES] = {0};
    qb_match best = QB_NO_MATCH;
    for (const qb_point *hint = query->hints; hint < query->hints + QB_PIXEL_HINTS; hint++) {
        qb_copy_neighbourhood(query->level, hint->y, hint->x, samples);
        qb_keep_better(&best, hint->y, hint->x, qb_distance(samples, query->neighbourhood));
        qb_count_differences(context, QB_PADDED_SAMPLES);
    }
    return best.error;
}

static qb_match match(qb_context *context, const void *prepared, const qb_pixel_query *query) {
    const group *candidates = prepared;
    __m256i target_i16x16[PAIRS];
    spread_target(query, target_i16x16);
    /* One more, so that the scan finds the hint again, or an earlier candidate that ties. */
    qb_match best = {.error = least_of_hints(context, query) + 1};
    for (int i = 0, count = qb_candidate_count(query->level); i < count; i += GROUP, candidates++) {
        __m256i errors_i32x8 = _mm256_setzero_si256();
        bool is_alive = true;
#pragma GCC unroll 4
        for (int pair = 0; pair < PAIRS; pair += PAIRS_BETWEEN_CHECKS) {
            errors_i32x8 = add_pairs(context, errors_i32x8, candidates, target_i16x16, pair,
                                     PAIRS_BETWEEN_CHECKS);
            if (!(is_alive = any_below(context, errors_i32x8, best.error)))
                break;
        }
        if (is_alive)
            keep_best_lane(query->level, errors_i32x8, i, &best);
    }
    return best;
}

QB_VARIANT(.name = "pixel_seeded", .parent = "pixel_lanes", .citation = "quiltbench",
           .summary = "stops early, against the error of the neighbours' picks", .needs = QB_AVX2,
           .match = match);
