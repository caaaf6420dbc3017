/* Brute-force search: a table of every candidate's error, and the pool that follows from it. */
#pragma once
#include "quilt.h"

/* Candidates per column panel. A panel's rows of a 128-pixel block fit a 512 KiB cache. */
enum { QB_PANEL_COLS = 256 };

/* Room for one error per candidate, in raster order. */
QB_INLINE uint64_t *qb_error_table(qb_context *context, const qb_source *source) {
    return qb_scratch(context, (size_t)source->rows * source->cols * sizeof(uint64_t));
}

/* Adds the allowed candidates within the tolerance of `least` to the pool. */
static inline void qb_fill_pool(qb_context *context, const qb_query *query, const uint64_t *errors,
                                uint64_t least, qb_set pool) {
    const int rows = query->source->rows, cols = query->source->cols;
    const uint64_t limit = qb_pool_limit(query, least);
    for (int y = 0; y < rows; y++)
        for (int x = 0; x < cols; x++)
            if (qb_set_has(query->allowed, y, x) && errors[(size_t)y * cols + x] <= limit)
                qb_set_add(pool, y, x);
    qb_count(context, (uint64_t)rows * cols, 0, 0, 1, 8);
}

/* Ends a search that filled the table: one pass for the least error, and one for the pool. */
static inline uint64_t qb_pool_from_table(qb_context *context, const qb_query *query,
                                          const uint64_t *errors, qb_set pool) {
    const int rows = query->source->rows, cols = query->source->cols;
    uint64_t least = UINT64_MAX;
    for (int y = 0; y < rows; y++)
        for (int x = 0; x < cols; x++)
            if (errors[(size_t)y * cols + x] < least && qb_set_has(query->allowed, y, x))
                least = errors[(size_t)y * cols + x];
    /* The bytes are this pass's read, and the write that filled the table. */
    qb_count(context, (uint64_t)rows * cols, 0, 0, 1, 16);
    qb_fill_pool(context, query, errors, least, pool);
    return least;
}

/* Candidate (y, x)'s error. Once a partial sum exceeds `limit`, it may be returned instead. */
typedef uint64_t qb_error_function(qb_context *context, const void *state, int y, int x,
                                   uint64_t limit);

/* Fills the table in column panels, tracking the least error on the way, and returns that error.
 * `guess` is an assumed upper bound for it: if no candidate is below, the table is of no use. */
QB_INLINE uint64_t qb_scan_below(qb_context *context, const qb_query *query, const void *state,
                                 qb_error_function *error_of, uint64_t guess, uint64_t *errors) {
    const int rows = query->source->rows, cols = query->source->cols;
    uint64_t least = guess, limit = guess == UINT64_MAX ? guess : qb_pool_limit(query, guess);
    for (int panel = 0; panel < cols; panel += QB_PANEL_COLS)
        for (int y = 0; y < rows; y++) {
            qb_poll(context);
            for (int x = panel; x < qb_min(panel + QB_PANEL_COLS, cols); x++) {
                if (!qb_set_has(query->allowed, y, x))
                    continue;
                const uint64_t error = error_of(context, state, y, x, limit);
                errors[(size_t)y * cols + x] = error;
                if (error < least) {
                    least = error;
                    limit = qb_pool_limit(query, least);
                }
                qb_count(context, 1, 0, 0, 1, 8);
            }
        }
    return least;
}

/* A whole search, from the function that scores one candidate, which is inlined. */
QB_INLINE uint64_t qb_scan(qb_context *context, const qb_query *query, const void *state,
                           qb_error_function *error_of, qb_set pool) {
    uint64_t *errors = qb_error_table(context, query->source);
    const uint64_t least = qb_scan_below(context, query, state, error_of, UINT64_MAX, errors);
    qb_fill_pool(context, query, errors, least, pool);
    return least;
}
