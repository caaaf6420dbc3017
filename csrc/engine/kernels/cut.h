/* The seam of seam.h with 32-bit costs, in rows that the compiler vectorises. */
#pragma once
#include "engine/kernels.h"
#include "vector.h"

QB_INLINE void row_errors(int channels, const uint8_t *restrict pick,
                          const uint8_t *restrict canvas, int width, int32_t *restrict errors) {
    for (int x = 0; x < width; x++) {
        int32_t sum = 0;
        for (int c = 0; c < channels; c++) {
            const int16_t difference = (int16_t)(pick[x * channels + c] - canvas[x * channels + c]);
            sum += (uint16_t)(difference * difference);
        }
        errors[x] = sum;
    }
}

QB_INLINE void add_cheapest(const int32_t *restrict before, int32_t *restrict costs, int breadth) {
    for (int i = 0; i < breadth; i++)
        costs[i] += qb_min(before[i], qb_min(before[i - 1], before[i + 1]));
}

static void cut(qb_context *context, const qb_strip *strip, int *path) {
    const int height = strip->height, width = strip->width, channels = strip->channels;
    const int length = strip->horizontal ? width : height;
    const int breadth = strip->horizontal ? height : width;
    /* A step of the path is a row, between two cells that are never the cheapest. */
    const size_t stride = breadth + 2;
    int32_t *costs = (int32_t *)qb_scratch(context, length * stride * sizeof *costs) + 1;
    int32_t *row = qb_scratch(context, width * sizeof *row);
    for (int y = 0; y < height; y++) {
        WITH_CONSTANT_CHANNELS(channels, row_errors, strip->pick + y * strip->pick_stride,
                               strip->canvas + y * strip->canvas_stride, width,
                               strip->horizontal ? row : costs + y * stride);
        if (strip->horizontal)
            for (int x = 0; x < width; x++)
                costs[x * stride + y] = row[x];
    }
    for (int step = 0; step < length; step++) {
        int32_t *here = costs + step * stride;
        here[-1] = here[breadth] = INT32_MAX;
        if (step > 0)
            add_cheapest(here - stride, here, breadth);
    }

    const int32_t *here = costs + (length - 1) * stride;
    int at = 0;
    for (int i = 1; i < breadth; i++)
        at = here[i] < here[at] ? i : at;
    path[length - 1] = at;
    for (int step = length - 2; step >= 0; step--) {
        here -= stride;
        const int lower = at - (here[at - 1] <= here[at]);
        at = path[step] = here[at + 1] < here[lower] ? at + 1 : lower;
    }
    qb_count(context, (uint64_t)height * width, 2 * channels + 1, channels, 2, 2 * channels + 24);
}
