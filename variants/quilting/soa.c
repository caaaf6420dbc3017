/* Change: one plane per channel in place of RGB structs. The inner loop is plain again: it reads
 * consecutive bytes, which a compiler can vectorise with no shuffling. */
#include "planar.h"

static const void *prepare(qb_context *context, const qb_source *source) {
    return qb_prepare_planes(context, source, (const int[]){0, 1, 2});
}

QB_INLINE uint32_t rect_error(const qb_planar_query *query, const qb_rect *rect, int y, int x) {
    uint32_t sum = 0;
    for (int row = 0; row < rect->height; row++)
        sum += qb_row_error(qb_row_of(query, rect, row, y, x), rect->width);
    return sum;
}

QB_SEARCH_BY_RECTS(rect_error)

QB_VARIANT(.name = "soa", .parent = "fused_min", .citation = "Steiner et al., 5",
           .summary = "one plane per channel", .traits = QB_FIXED_WORK, .prepare = prepare,
           .search = search);
