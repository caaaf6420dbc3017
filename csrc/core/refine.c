/* Finds a block's best place near the one that a search of a smaller copy has proposed. */
#include "job.h"
#include <stdlib.h>

/* The usable candidates within a reach, which doubles until there are some. */
static area near(qb_context *context, const qb_plan *plan, qb_point centre, int reach) {
    const qb_source *source = &plan->source;
    const qb_set usable = {(uint64_t *)plan->usable, qb_ceil_div(source->cols, 64)};
    for (;; reach *= 2) {
        const qb_point first = {qb_max(centre.y - reach, 0), qb_max(centre.x - reach, 0)};
        const area found =
            empty_area(context, first, qb_min(centre.y + reach + 1, source->rows) - first.y,
                       qb_min(centre.x + reach + 1, source->cols) - first.x);
        for (int y = 0; y < found.rows; y++)
            for (int x = 0; x < found.cols; x++)
                if (!usable.words || qb_set_has(usable, first.y + y, first.x + x))
                    qb_set_add(found.set, y, x);
        if (!is_empty(found))
            return found;
    }
}

/* The copy may have been too coarse for a pattern, so those in step are looked for further out. */
static area near_and_in_step(qb_context *context, const qb_plan *plan, const site *at,
                             qb_point centre) {
    const area nearest = in_step(context, plan, at, near(context, plan, centre, plan->refinement));
    area found = nearest;
    for (int reach = 2 * plan->refinement;
         found.is_out_of_step && reach <= plan->source.block_height; reach *= 2)
        found = in_step(context, plan, at, near(context, plan, centre, reach));
    return found.is_out_of_step ? nearest : found;
}

static uint64_t squared_differences(const uint8_t *a, const uint8_t *b, int count) {
    enum { RUN = 1 << 15 }; /* whose sum fits 31 bits */
    uint64_t total = 0;
    for (int first = 0; first < count; first += RUN) {
        int32_t sum = 0;
        for (int i = first; i < qb_min(first + RUN, count); i++) {
            const int16_t difference = (int16_t)(a[i] - b[i]);
            sum += difference * difference;
        }
        total += sum;
    }
    return total;
}

/* About so many of a taller block's rows say as much as all. They lie unevenly, so that they meet
 * every phase of a weave. */
static bool is_compared(int y, int block_height) {
    enum { ROWS = 96, GOLDEN_256THS = 159 };
    return (y * GOLDEN_256THS & 255) * block_height < ROWS * 256;
}

/* The candidate's error, or a part of it that is at least `limit`. Rectangles come in runs of
 * channels, of which the first stands for all. */
static uint64_t error_below(const qb_query *query, qb_point candidate, uint64_t limit) {
    uint64_t error = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int y = rect->y; !rect->first_channel && y < rect->y + rect->height && error < limit;
             y++) {
            const uint8_t *a = qb_source_at(query->source, candidate.y + y, candidate.x + rect->x);
            const uint8_t *b = qb_target_at(query, y, rect->x);
            if (is_compared(y, query->source->block_height))
                error += squared_differences(a, b, rect->width * query->source->channels);
        }
    return error;
}

qb_block_result refined(qb_context *context, const qb_plan *plan, const site *at,
                        qb_point proposal) {
    const qb_query query = known_part(context, plan, at);
    const area among = near_and_in_step(context, plan, at, proposal);
    qb_block_result best = {proposal, UINT64_MAX};
    /* Ring by ring outward, so that a tie goes to the nearest, and most sums stop early. */
    for (int ring = 0; ring < among.rows + among.cols && best.least_error; ring++) {
        qb_poll(context);
        for (int dy = -ring; dy <= ring; dy++)
            for (int far = ring - abs(dy), dx = -far; dx <= far; dx += qb_max(2 * far, 1)) {
                const qb_point place = {proposal.y + dy, proposal.x + dx};
                const int y = place.y - among.corner.y, x = place.x - among.corner.x;
                if (y < 0 || y >= among.rows || x < 0 || x >= among.cols ||
                    !qb_set_has(among.set, y, x))
                    continue;
                const uint64_t error = error_below(&query, place, best.least_error);
                if (error < best.least_error)
                    best = (qb_block_result){place, error};
            }
    }
    return best;
}
