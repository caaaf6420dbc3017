/* Change: the least error is tracked while the errors are computed, which saves one pass over the
 * table. That loop is qb_scan, which the later stages keep. */
#include "aos_unrolled.h"

QB_INLINE uint64_t candidate_error(qb_context *context, const void *query, int y, int x,
                                   uint64_t limit) {
    (void)limit;
    return unrolled_error(context, query, y, x);
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    (void)prepared;
    return qb_scan(context, query, query, candidate_error, pool);
}

QB_VARIANT(.name = "fused_min", .parent = "seam_direct", .citation = "Steiner et al., 4",
           .summary = "the least error found in the same pass", .traits = QB_FIXED_WORK,
           .search = search);
