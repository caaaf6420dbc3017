/* A stage of your own. Change: a candidate is dropped between rectangles, once it is past the
 * limit.
 *
 *     python -m harness verify --variant-file mine.c
 *     python -m harness sweep --param block --variants baseline soa --variant-file mine.c
 */
#include "scan.h"

QB_INLINE uint64_t candidate_error(qb_context *context, const void *state, int y, int x,
                                   uint64_t limit) {
    const qb_query *query = state;
    uint64_t error = 0;
    for (int i = 0; i < query->rect_count && error <= limit; i++) {
        const qb_rect rect = query->rects[i];
        uint32_t sum = 0; /* one rectangle always fits 32 bits */
        for (int row = rect.y; row < rect.y + rect.height; row++) {
            const uint8_t *source = qb_source_at(query->source, y + row, x + rect.x);
            const uint8_t *target = qb_target_at(query, row, rect.x);
            for (int at = 0; at < 3 * rect.width; at++)
                sum += (uint32_t)((source[at] - target[at]) * (source[at] - target[at]));
        }
        error += sum;
        qb_count_differences(context, 3 * rect.height * rect.width);
    }
    return error;
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    (void)prepared;
    return qb_scan(context, query, query, candidate_error, pool);
}

QB_VARIANT(.name = "mine", .parent = "baseline", .summary = "stops between rectangles",
           .search = search);
