/* The baseline as Steiner et al. wrote it. Each pixel's error comes from a function in another
 * file, so nothing is inlined or vectorised, and the errors are summed in a double. Only the
 * papers' figures are measured over it. */
#include "scan.h"

#ifdef __clang__
#define IN_ANOTHER_FILE __attribute__((weak))
#else
#define IN_ANOTHER_FILE __attribute__((noipa))
#endif

typedef struct {
    uint8_t r, g, b;
} rgb;

IN_ANOTHER_FILE int pixel_error(const rgb *a, const rgb *b) {
    const int red = a->r - b->r, green = a->g - b->g, blue = a->b - b->b;
    return red * red + green * green + blue * blue;
}

static uint64_t candidate_error(qb_context *context, const qb_query *query, int y, int x) {
    const rgb *pixels = (const rgb *)query->source->pixels, *target = (const rgb *)query->target;
    const int source_width = query->source->width, block_width = query->source->block_width;
    double error = 0; /* exact, since every sum is an integer below 2^53 */
    for (int i = 0; i < query->rect_count; i++) {
        const qb_rect rect = query->rects[i];
        for (int row = rect.y; row < rect.y + rect.height; row++)
            for (int col = rect.x; col < rect.x + rect.width; col++)
                error += pixel_error(&pixels[(y + row) * source_width + x + col],
                                     &target[row * block_width + col]);
        qb_count_differences(context, 3 * rect.height * rect.width);
    }
    return (uint64_t)error;
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    (void)prepared;
    const qb_source *source = query->source;
    uint64_t *errors = qb_error_table(context, source);
    for (int y = 0; y < source->rows; y++) {
        qb_poll(context);
        for (int x = 0; x < source->cols; x++)
            errors[y * source->cols + x] = candidate_error(context, query, y, x);
    }
    return qb_pool_from_table(context, query, errors, pool);
}

QB_VARIANT(.name = "steiner_baseline", .parent = "baseline",
           .citation = "Steiner et al., as written",
           .summary = "a call for each pixel, summed in a double", .traits = QB_FIXED_WORK,
           .search = search);
