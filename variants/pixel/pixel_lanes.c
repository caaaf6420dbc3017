/* Change: each lane of a vector has a candidate of its own. */
#include "lanes.h"

static const void *prepare_level(qb_context *context, const qb_level *level) {
    const int count = qb_candidate_count(level), groups = qb_ceil_div(count, GROUP);
    group *table = qb_keep(context, groups * sizeof *table);
    uint8_t samples[PAIRS][2] = {{0}};
    for (int i = 0; i < groups * GROUP; i++) {
        const qb_point at = qb_candidate_at(level, qb_min(i, count - 1));
        qb_copy_neighbourhood(level, at.y, at.x, (uint8_t *)samples);
        for (int pair = 0; pair < PAIRS; pair++)
            memcpy(table[i / GROUP].samples[pair][i % GROUP], samples[pair], 2);
    }
    qb_count(context, groups * GROUP, 0, 0, 0, 4 * QB_PADDED_SAMPLES);
    return table;
}

static qb_match match(qb_context *context, const void *prepared, const qb_pixel_query *query) {
    const group *candidates = prepared;
    __m256i target_i16x16[PAIRS];
    spread_target(query, target_i16x16);
    qb_match best = {.error = INT32_MAX};
    for (int i = 0, count = qb_candidate_count(query->level); i < count; i += GROUP) {
        const __m256i errors_i32x8 =
            add_pairs(context, _mm256_setzero_si256(), candidates++, target_i16x16, 0, PAIRS);
        if (any_below(context, errors_i32x8, best.error))
            keep_best_lane(query->level, errors_i32x8, i, &best);
    }
    return best;
}

QB_VARIANT(.name = "pixel_lanes", .parent = "pixel_packed", .citation = "quiltbench",
           .summary = "eight candidates in each AVX2 vector", .needs = QB_AVX2,
           .traits = QB_FIXED_WORK, .prepare_level = prepare_level, .match = match);
