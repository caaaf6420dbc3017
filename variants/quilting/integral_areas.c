/* Change: the region is cut into the paper's areas, which it needs because its integral image
 * covers only what no seam has crossed. Every row of every area then ends in a partial vector,
 * unless the overlap is a multiple of 16. That is the paper's zigzag. */
#include "integral_avx2.h"

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    /* Seams have crossed the top strip at both its ends. */
    const int width = query->source->block_width;
    const int end = qb_min(query->known_cols ? query->known_cols : query->known_rows, width / 2);
    const int cuts[] = {0, end, width - end, width};
    qb_rect *areas = qb_scratch(context, 3 * query->rect_count * sizeof *areas);
    qb_query split = *query;
    split.rects = areas;
    split.rect_count = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int i = 0; i < 3; i++) {
            qb_rect area = *rect;
            area.x = qb_max(rect->x, cuts[i]);
            area.width = qb_min(rect->x + rect->width, cuts[i + 1]) - area.x;
            if (area.width > 0)
                areas[split.rect_count++] = area;
        }
    return search_by_groups(context, prepared, &split, pool);
}

QB_VARIANT(.name = "integral_areas", .parent = "integral_avx2",
           .citation = "Leutenegger et al., 3 as written", .summary = "in the paper's four areas",
           .needs = QB_AVX2, .traits = QB_FIXED_WORK, .search = search);
