/* Change: lower bounds rule out most candidates unseen. A projection never lengthens a difference,
 * so distances along the neighbourhoods' principal axes bound errors from below, and so do
 * distances to boxes around many projections. Noise has no such axes, and is swept with dot
 * products of bytes. Its vectors are chosen at run time, so it needs no AVX2. */
#include "engine/neighbours.h"

static const void *prepare_level(qb_context *context, const qb_level *level) {
    return index_neighbourhoods(context, level);
}

static qb_match match(qb_context *context, const void *prepared, const qb_pixel_query *query) {
    const neighbour_index *index = prepared;
    int seeds[QB_PIXEL_HINTS];
    for (int i = 0; i < QB_PIXEL_HINTS; i++)
        seeds[i] = index->members[qb_candidate_index(query->level, query->hints[i])];
    const ranked_match best =
        index->search(context, &index->tree, query->neighbourhood, seeds, &(float){0});
    return (qb_match){qb_candidate_at(query->level, (int)(uint32_t)best), (uint32_t)(best >> 32)};
}

QB_VARIANT(.name = "pixel_pruned", .parent = "pixel_seeded", .citation = "quiltbench",
           .summary = "lower bounds from principal axes, in a tree of boxes",
           .traits = QB_GENERAL | QB_FLOAT, .prepare_level = prepare_level, .match = match);
