/* Change: (s - t)^2 = s^2 - 2st + t^2, in integers. An integral image gives the sum of s^2 in four
 * reads and the sum of t^2 is the same for all candidates, so the inner loop loses its subtraction.
 * The paper looks t^2 up in the source too, and so falls back to differences where a seam has mixed
 * two blocks. Summing t^2 once per block lifts that limit. */
#include "integral.h"

static const void *prepare(qb_context *context, const qb_source *source) {
    const size_t count = (size_t)source->height * source->width * 3,
                 padding = 3 * GROUP + VECTOR_SAMPLES;
    int16_t *samples = qb_keep(context, (count + padding) * sizeof *samples);
    for (size_t at = 0; at < count; at++)
        samples[at] = source->pixels[at];
    memset(samples + count, 0, padding * sizeof *samples);
    qb_count(context, count, 0, 0, 0, 3);

    integral_source *prepared = qb_keep(context, sizeof *prepared);
    *prepared = (integral_source){samples, integral_of_squares(context, source)};
    return prepared;
}

static uint32_t sum_of_products(const int16_t *candidate, int stride, const qb_rect *rect,
                                const integral_target *target) {
    uint32_t sum = 0;
    for (int row = 0; row < rect->height; row++) {
        const int16_t *a = candidate + row * stride, *b = target->samples + row * target->stride;
        for (int at = 0; at < 3 * rect->width; at++)
            sum += (uint32_t)(a[at] * b[at]);
    }
    return sum;
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const integral_source *source = prepared;
    const integral_target *targets = widen_target(context, query);
    const int width = query->source->width, cols = query->source->cols;
    uint64_t *errors = qb_error_table(context, query->source);
    for (int y = 0; y < query->source->rows; y++) {
        qb_poll(context);
        for (int x = 0; x < cols; x++) {
            uint64_t error = 0;
            for (int i = 0; i < query->rect_count; i++) {
                const qb_rect *rect = &query->rects[i];
                const int16_t *corner = source->samples + 3 * ((y + rect->y) * width + x + rect->x);
                const uint32_t products = sum_of_products(corner, 3 * width, rect, &targets[i]);
                error += error_from_products(source, width, rect, &targets[i], y, x, products);
                qb_count(context, 3 * rect->height * rect->width, 1, 1, 0, 4);
                qb_count(context, 1, 6, 1, 0, 16);
            }
            errors[y * cols + x] = error;
        }
    }
    return qb_pool_from_table(context, query, errors, pool);
}

QB_VARIANT(.name = "integral", .parent = "float_ilp", .citation = "Leutenegger et al., 2",
           .summary = "integers, and squares from an integral image", .traits = QB_FIXED_WORK,
           .prepare = prepare, .search = search);
