/* Change: the inner loop is unrolled by hand, four pixels a turn into four sums. */
#include "planar.h"

QB_INLINE uint32_t pixel_error(const qb_planar_row *row, int col) {
    return qb_squared_difference(row->source[0][col], row->target[0][col]) +
           qb_squared_difference(row->source[1][col], row->target[1][col]) +
           qb_squared_difference(row->source[2][col], row->target[2][col]);
}

QB_INLINE uint32_t rect_error(const qb_planar_query *query, const qb_rect *rect, int y, int x) {
    uint32_t sums[4] = {0};
    for (int row = 0; row < rect->height; row++) {
        const qb_planar_row pixels = qb_row_of(query, rect, row, y, x);
        int col = 0;
        for (; col + 4 <= rect->width; col += 4) {
            sums[0] += pixel_error(&pixels, col);
            sums[1] += pixel_error(&pixels, col + 1);
            sums[2] += pixel_error(&pixels, col + 2);
            sums[3] += pixel_error(&pixels, col + 3);
        }
        for (; col < rect->width; col++)
            sums[0] += pixel_error(&pixels, col);
    }
    return sums[0] + sums[1] + sums[2] + sums[3];
}

QB_SEARCH_BY_RECTS(rect_error)

QB_VARIANT(.name = "unrolled", .parent = "soa", .citation = "Steiner et al., 7",
           .summary = "four pixels a turn, on planes", .traits = QB_FIXED_WORK, .search = search);
