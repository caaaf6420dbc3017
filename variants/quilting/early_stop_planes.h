/* The kernel of `early_stop_planes`, which `predicted_min` keeps. */
#pragma once
#include "planar.h"

QB_INLINE uint64_t error_by_planes(qb_context *context, const void *state, int y, int x,
                                   uint64_t limit) {
    const qb_planar_query *query = state;
    uint64_t error = 0;
    for (int plane = 0; plane < 3; plane++)
        for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
            for (int row = rect->y; row < rect->y + rect->height; row++) {
                const uint8_t *source = qb_plane_at(&query->source, plane, y + row, x + rect->x);
                const uint8_t *target = qb_plane_at(&query->target, plane, row, rect->x);
                uint32_t sum = 0;
                for (int col = 0; col < rect->width; col++)
                    sum += qb_squared_difference(source[col], target[col]);
                error += sum;
                qb_count_differences(context, rect->width);
                qb_count(context, 1, 0, 0, 1, 0);
                if (error > limit)
                    return error;
            }
    return error;
}
