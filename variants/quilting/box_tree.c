/* Change: candidates are indexed once, by their coordinates along the known region's principal
 * axes, so a search visits only those near the target. It suits small blocks in a large source;
 * larger regions get the parent's search. The code is in csrc/engine. */
#include "engine/engine.h"
#include <math.h>

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const search_state state = begin_search(context, prepared, query);
    uint64_t least = 0;
    if (!find_exact_matches(&state, pool))
        (can_index(query) ? search_by_tree : search_by_bounds)(&state, &(double){INFINITY}, pool,
                                                               &least);
    return least;
}

QB_VARIANT(.name = "box_tree", .parent = "bounds", .citation = "quiltbench",
           .summary = "an index finds the candidates nearby", .traits = QB_GENERAL | QB_FLOAT,
           .prepare = engine_prepare, .search = search, .cut = engine_cut);
