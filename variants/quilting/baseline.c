/* The rule as one writes it first: pixels are RGB structs, every candidate gets its full error, and
 * two more passes find the least error and the pool. */
#include "scan.h"

typedef struct {
    uint8_t r, g, b;
} rgb;

static uint32_t pixel_error(rgb a, rgb b) {
    const int red = a.r - b.r, green = a.g - b.g, blue = a.b - b.b;
    return (uint32_t)(red * red + green * green + blue * blue);
}

static uint64_t candidate_error(qb_context *context, const qb_query *query, int y, int x) {
    const rgb *source = (const rgb *)query->source->pixels, *target = (const rgb *)query->target;
    const int source_width = query->source->width, block_width = query->source->block_width;
    uint64_t error = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        uint32_t sum = 0;
        for (int row = rect->y; row < rect->y + rect->height; row++)
            for (int col = rect->x; col < rect->x + rect->width; col++)
                sum += pixel_error(source[(y + row) * source_width + x + col],
                                   target[row * block_width + col]);
        error += sum;
        qb_count_differences(context, 3 * rect->height * rect->width);
    }
    return error;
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

QB_VARIANT(.name = "baseline", .citation = "Steiner et al., baseline",
           .summary = "brute force over an array of RGB structs", .traits = QB_FIXED_WORK,
           .search = search);
