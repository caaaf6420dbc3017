/* The kernel of `aos_unrolled`, which the later interleaved stages keep. */
#pragma once
#include "scan.h"

QB_INLINE uint32_t interleaved_pixel_error(const uint8_t *a, const uint8_t *b) {
    const int red = a[0] - b[0], green = a[1] - b[1], blue = a[2] - b[2];
    return (uint32_t)(red * red + green * green + blue * blue);
}

QB_INLINE uint64_t unrolled_error(qb_context *context, const qb_query *query, int y, int x) {
    const size_t source_stride = 3 * (size_t)query->source->width;
    const size_t target_stride = 3 * (size_t)query->source->block_width;
    uint64_t error = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        const uint8_t *source = qb_source_at(query->source, y + rect->y, x + rect->x);
        const uint8_t *target = qb_target_at(query, rect->y, rect->x);
        const int samples = 3 * rect->width;
        uint32_t sums[4] = {0};
        for (int row = 0; row < rect->height; row++) {
            const uint8_t *a = source + row * source_stride, *b = target + row * target_stride;
            int at = 0;
            for (; at + 12 <= samples; at += 12) {
                sums[0] += interleaved_pixel_error(a + at, b + at);
                sums[1] += interleaved_pixel_error(a + at + 3, b + at + 3);
                sums[2] += interleaved_pixel_error(a + at + 6, b + at + 6);
                sums[3] += interleaved_pixel_error(a + at + 9, b + at + 9);
            }
            for (; at < samples; at += 3)
                sums[0] += interleaved_pixel_error(a + at, b + at);
        }
        error += sums[0] + sums[1] + sums[2] + sums[3];
        qb_count_differences(context, rect->height * samples);
    }
    return error;
}
