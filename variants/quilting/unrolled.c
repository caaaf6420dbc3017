/* Change: unrolled by hand, four rows a turn into four sums. The loop along a row stays plain:
 * unrolling that one hides the dot product from the compiler, which then makes no vectors. */
#include "planar.h"

enum { ROWS = 4 };

QB_INLINE uint32_t rows_error(const qb_planar_query *query, const qb_rect *rect, int plane, int row,
                              int y, int x) {
    const uint8_t *source = qb_plane_at(&query->source, plane, y + rect->y + row, x + rect->x);
    const uint8_t *target = qb_plane_at(&query->target, plane, rect->y + row, rect->x);
    uint32_t sums[ROWS] = {0};
    for (int col = 0; col < rect->width; col++)
        for (int i = 0; i < ROWS; i++)
            sums[i] += qb_squared_difference(source[i * query->source.stride + col],
                                             target[i * query->target.stride + col]);
    return sums[0] + sums[1] + sums[2] + sums[3];
}

QB_INLINE uint32_t rect_error(const qb_planar_query *query, const qb_rect *rect, int y, int x) {
    uint32_t sum = 0;
    int row = 0;
    for (; row + ROWS <= rect->height; row += ROWS)
        for (int plane = 0; plane < 3; plane++)
            sum += rows_error(query, rect, plane, row, y, x);
    for (; row < rect->height; row++)
        sum += qb_row_error(qb_row_of(query, rect, row, y, x), rect->width);
    return sum;
}

QB_SEARCH_BY_RECTS(rect_error)

QB_VARIANT(.name = "unrolled", .parent = "soa", .citation = "Steiner et al., 7",
           .summary = "four rows a turn, on planes", .traits = QB_FIXED_WORK, .search = search);
