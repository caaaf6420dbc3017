/* What `integral` and `integral_avx2` share: 16-bit samples, and an integral image of squares. */
#pragma once
#include "scan.h"
#include "squares.h"

/* Samples in a vector, and candidates that `integral_avx2` takes at once. Buffers are padded so
 * that it may always work on whole vectors and whole groups. */
enum { VECTOR_SAMPLES = 16, GROUP = 8 };

typedef struct {
    const int16_t *samples; /* interleaved, as the source */
    const uint32_t *squares;
} integral_source;

/* One rectangle of the target, in rows padded with zeros to whole vectors. */
typedef struct {
    const int16_t *samples;
    int stride;
    uint32_t squares;
} integral_target;

static inline const integral_target *widen_target(qb_context *context, const qb_query *query) {
    integral_target *targets = qb_scratch(context, query->rect_count * sizeof *targets);
    for (int i = 0; i < query->rect_count; i++) {
        const qb_rect rect = query->rects[i];
        const int stride = qb_ceil_div(3 * rect.width, VECTOR_SAMPLES) * VECTOR_SAMPLES;
        int16_t *samples = qb_scratch(context, (size_t)rect.height * stride * sizeof *samples);
        uint32_t squares = 0;
        for (int row = 0; row < rect.height; row++) {
            const uint8_t *pixels = qb_target_at(query, rect.y + row, rect.x);
            for (int at = 0; at < stride; at++) {
                const int16_t sample = at < 3 * rect.width ? pixels[at] : 0;
                samples[row * stride + at] = sample;
                squares += (uint32_t)(sample * sample);
            }
        }
        targets[i] = (integral_target){samples, stride, squares};
        qb_count(context, 3 * rect.height * rect.width, 1, 1, 0, 3);
    }
    return targets;
}

/* A rectangle's error at candidate (y, x), from its sum of products with the target. */
QB_INLINE uint32_t error_from_products(const integral_source *source, int width,
                                       const qb_rect *rect, const integral_target *target, int y,
                                       int x, uint32_t products) {
    const uint32_t *top = source->squares + (y + rect->y) * (width + 1) + x + rect->x;
    const uint32_t *bottom = top + rect->height * (width + 1);
    const uint32_t squares = bottom[rect->width] - bottom[0] - top[rect->width] + top[0];
    return squares + target->squares - 2 * products;
}
