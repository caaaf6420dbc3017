/* Change: a candidate is dropped after the first row that takes its sum past the pool's limit. The
 * limit only falls as the search goes on, so a dropped candidate could never have been in the pool.
 */
#include "planar.h"

QB_INLINE uint64_t candidate_error(qb_context *context, const void *state, int y, int x,
                                   uint64_t limit) {
    const qb_planar_query *query = state;
    uint64_t error = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int row = 0; row < rect->height; row++) {
            error += qb_row_error(qb_row_of(query, rect, row, y, x), rect->width);
            qb_count_differences(context, 3 * rect->width);
            qb_count(context, 1, 0, 0, 1, 0);
            if (error > limit)
                return error;
        }
    return error;
}

QB_PLANAR_SEARCH(candidate_error)

QB_VARIANT(.name = "early_stop", .parent = "soa", .citation = "Steiner et al., 6b",
           .summary = "drops a candidate once it is past the limit", .search = search);
