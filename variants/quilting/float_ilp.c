/* Change: the optimisation blockers go. The region is read once, in one sweep of the table, and
 * each channel has its own sum, so that three additions are in flight in place of one. */
#include "float_baseline.h"

static uint64_t candidate_error(qb_context *context, const qb_query *query, const double *candidate,
                                const double *target) {
    double red = 0, green = 0, blue = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        for (int row = rect->y; row < rect->y + rect->height; row++) {
            const double *a = candidate + 3 * (row * query->source->width + rect->x);
            const double *b = target + 3 * (row * query->source->block_width + rect->x);
            for (int at = 0; at < 3 * rect->width; at += 3) {
                red += (a[at] - b[at]) * (a[at] - b[at]);
                green += (a[at + 1] - b[at + 1]) * (a[at + 1] - b[at + 1]);
                blue += (a[at + 2] - b[at + 2]) * (a[at + 2] - b[at + 2]);
            }
        }
        qb_count(context, 3 * rect->height * rect->width, 2, 1, 0, 16);
    }
    return (uint64_t)(red + green + blue);
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const qb_source *source = query->source;
    const double *pixels = prepared, *target = target_as_doubles(context, query);
    uint64_t *errors = qb_error_table(context, source);
    for (int y = 0; y < source->rows; y++) {
        qb_poll(context);
        for (int x = 0; x < source->cols; x++)
            errors[y * source->cols + x] =
                candidate_error(context, query, pixels + 3 * (y * source->width + x), target);
    }
    return qb_pool_from_table(context, query, errors, pool);
}

QB_VARIANT(.name = "float_ilp", .parent = "float_baseline", .citation = "Leutenegger et al., 1",
           .summary = "one sweep, and a sum per channel", .traits = QB_FIXED_WORK | QB_FLOAT,
           .search = search);
