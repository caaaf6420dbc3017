/* A sum of square roots is no correlation, so this search is direct: neighbouring candidates side
 * by side, dropped together once all are past the limit. */
#include "engine.h"
#include "scan.h"

static void run_errors(const search_state *search, int y, int x, uint64_t limit,
                       uint64_t sums[DISTANCE_RUN]) {
    const qb_query *query = search->query;
    memset(sums, 0, DISTANCE_RUN * sizeof *sums);
    for (int i = 0; query->penalties.cells && i < qb_min(DISTANCE_RUN, query->source->cols - x);
         i++)
        sums[i] = qb_penalty_at(query->penalties, y, x + i);
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int row = rect->y; row < rect->y + rect->height; row++) {
            search->engine->kernels->add_distances(
                search->context, search->engine->planes,
                (size_t)(y + row) * query->source->width + x + rect->x,
                qb_target_at(query, row, rect->x), rect->width, query->source->channels,
                query->distance_weights, sums);
            int past = 0;
            while (past < DISTANCE_RUN && sums[past] > limit)
                past++;
            if (past == DISTANCE_RUN)
                return;
        }
}

uint64_t search_by_distance(const search_state *search, qb_set pool) {
    const qb_query *query = search->query;
    const int cols = query->source->cols;
    uint64_t *errors = qb_error_table(search->context, query->source), sums[DISTANCE_RUN];
    uint64_t least = UINT64_MAX, limit = UINT64_MAX;
    for (int y = 0; y < query->source->rows; y++)
        for (int x = 0; x < cols; x += DISTANCE_RUN) {
            qb_poll(search->context);
            uint32_t allowed = (uint32_t)(*qb_set_word(query->allowed, y, x) >> x % 64);
            if (allowed)
                run_errors(search, y, x, limit, sums);
            for (; allowed; allowed &= allowed - 1) {
                const int lane = __builtin_ctz(allowed);
                errors[(size_t)y * cols + x + lane] = sums[lane];
                if (sums[lane] < least)
                    limit = qb_pool_limit(query, least = sums[lane]);
            }
        }
    qb_fill_pool(search->context, query, errors, least, pool);
    return least;
}
