/* Change: both steps are unrolled, and the coordinates are worked out once, with no division. */
#include "allocating.h"
#include "unrolled.h"

static qb_match match(qb_context *context, const void *prepared, const qb_pixel_query *query) {
    (void)prepared;
    count_search(context, query->level, UNROLLED_ADDS, QB_SAMPLES);
    return search_allocating(query, call_build_unrolled, call_compare_unrolled);
}

QB_VARIANT(.name = "pixel_unrolled", .parent = "pixel_baseline",
           .citation = "d'Atri et al., version 1", .summary = "unrolled, with no division",
           .traits = QB_FIXED_WORK, .match = match);
