/* Change: all candidates' products with the target come from one correlation by FFT, whose cost
 * does not grow with the block. Float32 only screens, and exact sums decide. The code is in
 * csrc/engine. */
#include "engine/engine.h"

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const search_state state = begin_search(context, prepared, query);
    return find_exact_matches(&state, pool) ? 0 : search_by_fft(&state, pool);
}

QB_VARIANT(.name = "fft", .parent = "integral", .citation = "quiltbench",
           .summary = "an FFT screens, exact sums decide", .traits = QB_GENERAL | QB_FLOAT,
           .prepare = engine_prepare, .search = search, .cut = engine_cut);
