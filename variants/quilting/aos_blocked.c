/* Change: candidates are visited in column panels, so that the source rows under one row of
 * candidates are still in cache for the next, however wide the source is. */
#include "aos_unrolled.h"

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    (void)prepared;
    const int rows = query->source->rows, cols = query->source->cols;
    uint64_t *errors = qb_error_table(context, query->source);
    for (int panel = 0; panel < cols; panel += QB_PANEL_COLS)
        for (int y = 0; y < rows; y++) {
            qb_poll(context);
            for (int x = panel; x < qb_min(panel + QB_PANEL_COLS, cols); x++)
                errors[y * cols + x] = unrolled_error(context, query, y, x);
        }
    return qb_pool_from_table(context, query, errors, pool);
}

QB_VARIANT(.name = "aos_blocked", .parent = "aos_unrolled", .citation = "Steiner et al., 2",
           .summary = "candidates in cache-sized column panels", .traits = QB_FIXED_WORK,
           .search = search);
