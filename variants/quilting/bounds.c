/* Change: a candidate is dropped on a lower bound from box sums, before any of its pixels is read.
 * The code is in csrc/engine. */
#include "engine/engine.h"
#include <math.h>

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const search_state state = begin_search(context, prepared, query);
    uint64_t least = 0;
    if (!find_exact_matches(&state, pool))
        search_by_bounds(&state, &(double){INFINITY}, pool, &least);
    return least;
}

QB_VARIANT(.name = "bounds", .parent = "early_stop", .citation = "quiltbench",
           .summary = "box sums rule candidates out", .traits = QB_GENERAL | QB_FLOAT,
           .prepare = engine_prepare, .search = search, .cut = engine_cut);
