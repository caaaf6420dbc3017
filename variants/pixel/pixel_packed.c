/* Change: a neighbourhood is 64 bytes, one cache line, and differences have 16 bits. */
#include "pixel.h"

static const void *prepare_level(qb_context *context, const qb_level *level) {
    const size_t bytes = (size_t)qb_candidate_count(level) * QB_PADDED_SAMPLES;
    return qb_tabulate(context, level, qb_keep(context, bytes));
}

static qb_match match(qb_context *context, const void *prepared, const qb_pixel_query *query) {
    const uint8_t *candidate = prepared;
    qb_match best = QB_NO_MATCH;
    QB_EACH_CANDIDATE (y, x, query->level) {
        qb_keep_better(&best, y, x, qb_distance(candidate, query->neighbourhood));
        candidate += QB_PADDED_SAMPLES;
    }
    qb_count(context, qb_candidate_count(query->level), 2 * QB_PADDED_SAMPLES, QB_PADDED_SAMPLES, 1,
             2 * QB_PADDED_SAMPLES);
    return best;
}

QB_VARIANT(.name = "pixel_packed", .parent = "pixel_table", .citation = "quiltbench",
           .summary = "neighbourhoods as 64 bytes", .traits = QB_FIXED_WORK,
           .prepare_level = prepare_level, .match = match);
