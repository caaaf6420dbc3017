/* Change: the loops are turned inside out. Each source pixel is read once per rectangle, and added
 * to every candidate that covers it. No sum is complete until late, so nothing can stop early. */
#include "planar.h"

/* The paper's listing ends both outer loops at the last candidate's corner, which leaves terms out.
 * With AS_LISTED defined this does the same, so that the harness can show what that gains. */
#ifdef AS_LISTED
#define PIXELS_ALONG(candidates, first, length) ((candidates) - (first))
#else
#define PIXELS_ALONG(candidates, first, length) ((candidates) + (length) - 1)
#endif

/* The target flipped left to right, so that the inner loop runs forward in it and in the sums. */
static qb_planes mirrored_target(qb_context *context, const qb_planes *source,
                                 const qb_query *query) {
    const int height = query->source->block_height, width = query->source->block_width;
    uint8_t *mirrored = qb_scratch(context, (size_t)height * width * 3);
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++)
            memcpy(mirrored + 3 * (y * width + x), qb_target_at(query, y, width - 1 - x), 3);
    qb_count(context, (uint64_t)height * width, 0, 0, 0, 6);
    return qb_split(context, context->scratch, mirrored, height, width, source->order);
}

static void spread_row(uint32_t *restrict sums, const uint8_t *const target[3],
                       const uint8_t pixel[3], int count) {
    for (int i = 0; i < count; i++)
        sums[i] += qb_squared_difference(pixel[0], target[0][i]) +
                   qb_squared_difference(pixel[1], target[1][i]) +
                   qb_squared_difference(pixel[2], target[2][i]);
}

static void spread_rect(qb_context *context, const qb_source *source, const qb_planes *planes,
                        const qb_planes *mirrored, qb_rect rect, uint32_t *sums) {
    /* Pixel (y, x) is counted from the rectangle's corner in candidate (0, 0). */
    for (int y = 0; y < PIXELS_ALONG(source->rows, rect.y, rect.height); y++) {
        qb_poll(context);
        for (int x = 0; x < PIXELS_ALONG(source->cols, rect.x, rect.width); x++) {
            uint8_t pixel[3];
            for (int i = 0; i < 3; i++)
                pixel[i] = *qb_plane_at(planes, i, rect.y + y, rect.x + x);
            qb_count(context, 1, 0, 0, 0, 3);
            const int first = qb_max(x - rect.width + 1, 0);
            const int count = qb_min(x + 1, source->cols) - first;
            const int mirrored_x = source->block_width - 1 - (rect.x + x - first);
            for (int row = qb_max(y - rect.height + 1, 0); row < qb_min(y + 1, source->rows);
                 row++) {
                const uint8_t *target[3];
                for (int i = 0; i < 3; i++)
                    target[i] = qb_plane_at(mirrored, i, rect.y + y - row, mirrored_x);
                spread_row(sums + row * source->cols + first, target, pixel, count);
                qb_count(context, count, 6, 3, 0, 3 + 8);
            }
        }
    }
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const size_t candidates = (size_t)query->source->rows * query->source->cols;
    const qb_planes mirrored = mirrored_target(context, prepared, query);
    uint64_t *errors = qb_error_table(context, query->source);
    uint32_t *sums = qb_scratch(context, candidates * sizeof *sums);
    memset(errors, 0, candidates * sizeof *errors);
    for (int i = 0; i < query->rect_count; i++) {
        memset(sums, 0, candidates * sizeof *sums);
        spread_rect(context, query->source, prepared, &mirrored, query->rects[i], sums);
        for (size_t at = 0; at < candidates; at++)
            errors[at] += sums[at];
        qb_count(context, candidates, 1, 0, 0, 24);
    }
    return qb_pool_from_table(context, query, errors, pool);
}

QB_VARIANT(.name = "loop_reorder", .parent = "soa", .citation = "Steiner et al., 6d",
           .summary = "source pixels outside, candidates inside", .traits = QB_FIXED_WORK,
           .search = search);
