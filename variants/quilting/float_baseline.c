/* The second paper's starting point, in the manner of a MATLAB program: samples are doubles, pow()
 * squares them, and the error table is swept three times, for top plus left minus the corner. */
#include "float_baseline.h"
#include <math.h>

typedef struct {
    const double *data;
    int height, width, channels, stride;
} view;

static const void *prepare(qb_context *context, const qb_source *source) {
    return to_doubles(context, context->keep, source->pixels, source->height, source->width);
}

static double squared_distance(view a, view b) {
    double sum = 0;
    for (int y = 0; y < a.height; y++)
        for (int x = 0; x < a.width; x++)
            for (int c = 0; c < a.channels; c++)
                sum += pow(a.data[y * a.stride + x * a.channels + c] -
                               b.data[y * b.stride + x * b.channels + c],
                           2);
    return sum;
}

static void add_errors(qb_context *context, const qb_source *source, const double *pixels,
                       view known, int sign, uint64_t *errors) {
    view candidate = known;
    candidate.stride = source->width * source->channels;
    for (int y = 0; y < source->rows; y++) {
        qb_poll(context);
        for (int x = 0; x < source->cols; x++) {
            candidate.data = pixels + y * candidate.stride + x * source->channels;
            errors[y * source->cols + x] += sign * (int64_t)squared_distance(candidate, known);
            qb_count(context, 3 * known.height * known.width, 2, 1, 0, 16);
            qb_count(context, 1, 1, 0, 0, 16);
        }
    }
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const qb_source *source = query->source;
    const view block = {target_as_doubles(context, query), source->block_height,
                        source->block_width, source->channels,
                        source->block_width * source->channels};
    view top = block, left = block, corner = block;
    top.height = corner.height = query->known_rows;
    left.width = corner.width = query->known_cols;

    uint64_t *errors = qb_error_table(context, source);
    memset(errors, 0, (size_t)source->rows * source->cols * sizeof *errors);
    if (query->known_rows)
        add_errors(context, source, prepared, top, +1, errors);
    if (query->known_cols)
        add_errors(context, source, prepared, left, +1, errors);
    if (query->known_rows && query->known_cols)
        add_errors(context, source, prepared, corner, -1, errors);
    return qb_pool_from_table(context, query, errors, pool);
}

QB_VARIANT(.name = "float_baseline", .citation = "Leutenegger et al., base",
           .summary = "brute force on doubles, the corner three times",
           .traits = QB_FIXED_WORK | QB_FLOAT, .prepare = prepare, .search = search);
