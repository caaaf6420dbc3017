/* Change: the FFT correlates only the first one or two of the colours' principal axes. A projection
 * never lengthens a difference, so that gives a lower bound, and exact sums settle the few
 * candidates that it leaves. The code is in csrc/engine. */
#include "engine/engine.h"

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const search_state state = begin_search(context, prepared, query);
    return find_exact_matches(&state, pool) ? 0 : search_by_projection(&state, pool);
}

QB_VARIANT(.name = "fft_projected", .parent = "fft", .citation = "quiltbench",
           .summary = "fewer planes bound the error", .traits = QB_GENERAL | QB_FLOAT,
           .prepare = engine_prepare, .search = search, .cut = engine_cut);
