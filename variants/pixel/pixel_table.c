/* Change: the sample's neighbourhoods are built once for each level, not once for each pixel. */
#include "unrolled.h"

typedef int neighbourhood[QB_PADDED_SAMPLES];

static const void *prepare_level(qb_context *context, const qb_level *level) {
    neighbourhood *table = qb_keep(context, qb_candidate_count(level) * sizeof *table), *to = table;
    QB_EACH_CANDIDATE (y, x, level) {
        build_unrolled(level, y, x, *to);
        (*to++)[QB_SAMPLES] = 0;
    }
    qb_count(context, qb_candidate_count(level), 0, 0, 0, 5 * QB_SAMPLES);
    return table;
}

static qb_match match(qb_context *context, const void *prepared, const qb_pixel_query *query) {
    const int *candidate = prepared;
    neighbourhood target;
    qb_match best = QB_NO_MATCH;
    widen_target(query, target);
    QB_EACH_CANDIDATE (y, x, query->level) {
        uint32_t error = 0;
        for (int i = 0; i < QB_PADDED_SAMPLES; i++)
            error += (candidate[i] - target[i]) * (candidate[i] - target[i]);
        qb_keep_better(&best, y, x, error);
        candidate += QB_PADDED_SAMPLES;
    }
    qb_count(context, qb_candidate_count(query->level), 2 * QB_PADDED_SAMPLES, QB_PADDED_SAMPLES, 1,
             2 * sizeof target);
    return best;
}

QB_VARIANT(.name = "pixel_table", .parent = "pixel_inlined", .citation = "quiltbench",
           .summary = "neighbourhoods built once", .traits = QB_FIXED_WORK,
           .prepare_level = prepare_level, .match = match);
