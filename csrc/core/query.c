/* Makes a block's query. Large rectangles are split, so that no variant has to think about overflow
 * inside one. */
#include "job.h"

/* A row of the widest source in four channels is within MOST_SAMPLES. */
enum { MOST_SAMPLES = UINT32_MAX / (255 * 255), MOST_CHANNELS = 4 };

/* Counts the parts, and writes them if `parts` is set. */
static int split(const qb_rect *rects, int count, qb_rect *parts) {
    int made = 0;
    for (const qb_rect *rect = rects; rect < rects + count; rect++) {
        if (rect->width == 0 || rect->weight == 0)
            continue;
        for (int channel = 0; channel < rect->channels; channel += MOST_CHANNELS) {
            qb_rect part = *rect;
            part.first_channel += channel;
            part.channels = qb_min(MOST_CHANNELS, rect->channels - channel);
            const int band = MOST_SAMPLES / (part.width * part.channels);
            for (int row = 0; row < rect->height; row += band, made++) {
                part.y = rect->y + row;
                part.height = qb_min(band, rect->height - row);
                if (parts)
                    parts[made] = part;
            }
        }
    }
    return made;
}

static void set_region(qb_context *context, qb_query *query, const qb_rect *rects, int count) {
    qb_rect *parts = qb_scratch(context, split(rects, count, NULL) * sizeof *parts);
    query->rect_count = split(rects, count, parts);
    query->rects = parts;
}

/* The painted strips, each corner once, or else the whole block; then the guide. */
static void set_known_region(qb_context *context, const qb_plan *plan, const site *at,
                             qb_query *query) {
    const int height = plan->source.block_height, width = plan->source.block_width;
    const int top = plan->canvas_is_known ? height : at->top;
    const int bottom = qb_min(at->bottom, height - top), middle = height - top - bottom;
    const int right = qb_min(at->right, width - at->left);
    const int colours = plan->colour_channels, weight = plan->colour_weight;
    const qb_rect rects[] = {
        {0, 0, top, width, 0, colours, weight},
        {top, 0, middle, at->left, 0, colours, weight},
        {top, width - right, middle, right, 0, colours, weight},
        {height - bottom, 0, bottom, width, 0, colours, weight},
        {0, 0, height, width, colours, plan->source.channels - colours, plan->guide_weight}};
    set_region(context, query, rects, plan->method == QB_RANDOM ? 0 : sizeof rects / sizeof *rects);
}

static const uint8_t *copy_target(qb_context *context, const qb_plan *plan, const site *at) {
    const size_t width = plan->source.block_width, channels = plan->source.channels;
    const size_t colours = plan->colour_channels, guides = channels - colours;
    uint8_t *target = qb_scratch(context, plan->source.block_height * width * channels);
    for (int y = 0; y < plan->source.block_height; y++) {
        const size_t first = at->corner + y * at->stride;
        uint8_t *to = target + y * width * channels;
        if (!plan->guide) {
            memcpy(to, plan->canvas + first * colours, width * colours);
            continue;
        }
        for (size_t c = 0; c < channels; c++) {
            const uint8_t *from = c < colours ? plan->canvas + first * colours + c
                                              : plan->guide + first * guides + (c - colours);
            for (size_t x = 0, step = c < colours ? colours : guides; x < width; x++)
                to[x * channels + c] = from[x * step];
        }
    }
    return target;
}

/* Fills in what follows from the upper and left blocks: the allowed set and the hints. */
static void consult_neighbours(qb_context *context, const qb_plan *plan, const site *at,
                               uint64_t draw, qb_query *query) {
    const int row = at->row, col = at->col;
    const qb_block_result *neighbours[2] = {row > 0 ? result_at(plan, row - 1, col) : NULL,
                                            col > 0 ? result_at(plan, row, col - 1) : NULL};
    const qb_point moves[2] = {{start_of(plan->down, row) - start_of(plan->down, row - 1), 0},
                               {0, start_of(plan->across, col) - start_of(plan->across, col - 1)}};
    qb_point continuations[2];
    int count = 0;
    for (int i = 0; i < 2; i++) {
        if (!neighbours[i])
            continue;
        const qb_point pick = neighbours[i]->pick;
        continuations[count++] = (qb_point){pick.y + moves[i].y, pick.x + moves[i].x};
        if (neighbours[i]->least_error > query->neighbour_error)
            query->neighbour_error = neighbours[i]->least_error;
    }
    query->allowed = allowed_candidates(context, plan, at, continuations, count, draw);
    for (int i = 0; i < count; i++) {
        const qb_point hint = continuations[i];
        if (hint.y < plan->source.rows && hint.x < plan->source.cols &&
            qb_set_has(query->allowed, hint.y, hint.x))
            query->hints[query->hint_count++] = hint;
    }
}

qb_query known_part(qb_context *context, const qb_plan *plan, const site *at) {
    qb_query query = {.source = &plan->source,
                      .target = copy_target(context, plan, at),
                      .known_rows = at->top,
                      .known_cols = at->left,
                      .tolerance = plan->tolerance,
                      .distance_weights = plan->distance_weights,
                      .penalties = plan->penalties,
                      .is_one_off = plan->rects != NULL};
    if (plan->rects)
        set_region(context, &query, plan->rects, plan->rect_count);
    else
        set_known_region(context, plan, at, &query);
    return query;
}

qb_query make_query(qb_context *context, const qb_plan *plan, const site *at, uint64_t draw) {
    qb_query query = known_part(context, plan, at);
    consult_neighbours(context, plan, at, draw, &query);
    if (plan->reuse.price && query.rect_count)
        query.penalties = reuse_penalties(context, plan, at, &query);
    return query;
}
