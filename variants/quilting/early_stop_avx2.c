/* Change: the vector is summed after each row, and the candidate dropped once past the limit. */
#include "avx2_i32.h"

QB_INLINE uint64_t candidate_error(qb_context *context, const void *state, int y, int x,
                                   uint64_t limit) {
    const qb_planar_query *query = state;
    uint64_t error = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int row = 0; row < rect->height && error <= limit; row++) {
            error += qb_sum_u32x8(row_errors_u32x8(qb_row_of(query, rect, row, y, x), rect->width));
            qb_count_differences(context, 3 * rect->width);
            qb_count(context, 1, 0, 0, 1, 0);
        }
    return error;
}

QB_PLANAR_SEARCH(candidate_error)

QB_VARIANT(.name = "early_stop_avx2", .parent = "avx2_i32", .citation = "Steiner et al., 9",
           .summary = "early stopping in AVX2", .needs = QB_AVX2, .search = search);
