/* Change: the inner loop takes four pixels a turn into four sums, and indexes from row pointers.
 * The kernel is in aos_unrolled.h. */
#include "aos_unrolled.h"

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    (void)prepared;
    uint64_t *errors = qb_error_table(context, query->source), *next = errors;
    for (int y = 0; y < query->source->rows; y++) {
        qb_poll(context);
        for (int x = 0; x < query->source->cols; x++)
            *next++ = unrolled_error(context, query, y, x);
    }
    return qb_pool_from_table(context, query, errors, pool);
}

QB_VARIANT(.name = "aos_unrolled", .parent = "baseline", .citation = "Steiner et al., 1",
           .summary = "four pixels a turn, from row pointers", .traits = QB_FIXED_WORK,
           .search = search);
