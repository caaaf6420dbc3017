/* Pictures as doubles, for `float_baseline` and `float_ilp`. Every sum is an integer below 2^53, so
 * it is exact in any order. */
#pragma once
#include "scan.h"

static inline const double *to_doubles(qb_context *context, void *(*allocate)(qb_context *, size_t),
                                       const uint8_t *pixels, int height, int width) {
    const size_t samples = (size_t)height * width * 3;
    double *result = allocate(context, samples * sizeof *result);
    for (size_t at = 0; at < samples; at++)
        result[at] = pixels[at];
    qb_count(context, samples, 0, 0, 0, 9);
    return result;
}

static inline const double *target_as_doubles(qb_context *context, const qb_query *query) {
    return to_doubles(context, context->scratch, query->target, query->source->block_height,
                      query->source->block_width);
}
