/* One block, by the rule in docs/rule.md: ask the variant for the pool, pick, and cut it in. */
#include "job.h"
#include <time.h>

/* Where a block lies on the canvas, and which strips of it are already painted. */
typedef struct {
    int row, col;
    uint8_t *canvas;
    size_t stride;
    int known_rows, known_cols;
} site;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static uint64_t split_mix(uint64_t z) {
    z += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

static uint64_t draw(uint64_t seed, int row, int col) {
    return split_mix(split_mix(split_mix(seed) ^ (uint64_t)row) ^ (uint64_t)col);
}

static qb_point step_of(const qb_plan *plan) {
    return (qb_point){plan->source.block_height - plan->overlap_height,
                      plan->source.block_width - plan->overlap_width};
}

static site locate(const qb_plan *plan, int row, int col) {
    const qb_point step = step_of(plan);
    const size_t channels = plan->source.channels;
    const size_t stride = ((size_t)plan->block_cols * step.x + plan->overlap_width) * channels;
    return (site){row,
                  col,
                  plan->canvas + (size_t)row * step.y * stride + (size_t)col * step.x * channels,
                  stride,
                  row > 0 ? plan->overlap_height : 0,
                  col > 0 ? plan->overlap_width : 0};
}

static const uint8_t *copy_target(qb_context *context, const qb_source *source, const site *at) {
    const size_t row_bytes = (size_t)source->block_width * source->channels;
    uint8_t *target = qb_scratch(context, source->block_height * row_bytes);
    for (int y = 0; y < source->block_height; y++)
        memcpy(target + y * row_bytes, at->canvas + y * at->stride, row_bytes);
    return target;
}

/* Fills in what follows from the upper and left blocks: the allowed set and the hints. */
static void consult_neighbours(qb_context *context, const qb_plan *plan, const site *at,
                               qb_query *query) {
    const qb_source *source = &plan->source;
    const qb_block_result *here = &plan->blocks[(size_t)at->row * plan->block_cols + at->col];
    const qb_block_result *neighbours[2] = {at->row > 0 ? here - plan->block_cols : NULL,
                                            at->col > 0 ? here - 1 : NULL};
    const qb_point step = step_of(plan), moves[2] = {{step.y, 0}, {0, step.x}};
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
    query->allowed = allowed_candidates(context, source, plan->min_jump, continuations, count);
    for (int i = 0; i < count; i++) {
        const qb_point hint = continuations[i];
        if (hint.y < source->rows && hint.x < source->cols &&
            qb_set_has(query->allowed, hint.y, hint.x))
            query->hints[query->hint_count++] = hint;
    }
}

static qb_query make_query(qb_context *context, const qb_plan *plan, const site *at) {
    const qb_source *source = &plan->source;
    qb_query query = {.source = source,
                      .target = copy_target(context, source, at),
                      .known_rows = at->known_rows,
                      .known_cols = at->known_cols,
                      .tolerance = plan->tolerance};
    const int rows_below = source->block_height - at->known_rows;
    const qb_rect strips[2] = {
        {0, 0, at->known_rows, source->block_width, 0, source->channels, 1},
        {at->known_rows, 0, rows_below, at->known_cols, 0, source->channels, 1}};
    if (plan->rects)
        set_known_region(context, &query, plan->rects, plan->rect_count);
    else
        set_known_region(context, &query, strips, 2);
    consult_neighbours(context, plan, at, &query);
    return query;
}

static qb_point choose(worker *self, const site *at) {
    qb_context *context = &self->context;
    const qb_plan *plan = &self->job->plan;
    const qb_query query = make_query(context, plan, at);
    qb_block_result *result = &plan->blocks[self->block];
    qb_set pool = query.allowed;
    result->least_error = 0;
    if (query.rect_count > 0) {
        pool = qb_empty_set(context, &plan->source);
        result->least_error = plan->variant.search(context, self->job->prepared, &query, pool);
    }
    const size_t words = plan->source.rows * pool.stride;
    if (plan->pools)
        memcpy(plan->pools + self->block * words, pool.words, words * sizeof *pool.words);
    if (!pick_member(&plan->source, pool, query.allowed, draw(plan->seed, at->row, at->col),
                     &result->pick))
        abandon(self, QB_BAD_POOL);
    return result->pick;
}

/* The path through one strip; all zeros if the strip is empty. */
static const int *find_path(qb_context *context, const qb_plan *plan, qb_strip strip) {
    const size_t bytes = (strip.horizontal ? strip.width : strip.height) * sizeof(int);
    int *path = memset(qb_scratch(context, bytes), 0, bytes);
    if (strip.height > 0 && strip.width > 0)
        (plan->variant.cut ? plan->variant.cut : cut_by_transposing)(context, &strip, path);
    return path;
}

static void cut_in(qb_context *context, const qb_plan *plan, const site *at, qb_point pick) {
    const qb_source *source = &plan->source;
    const int height = source->block_height, width = source->block_width;
    const int channels = source->channels;
    const uint8_t *block = qb_source_at(source, pick.y, pick.x);
    const size_t stride = (size_t)source->width * channels;
    const int *left = find_path(
        context, plan,
        (qb_strip){block, at->canvas, stride, at->stride, height, at->known_cols, channels, false});
    const int *top = find_path(
        context, plan,
        (qb_strip){block, at->canvas, stride, at->stride, at->known_rows, width, channels, true});

    int deepest = 0;
    for (int x = 0; x < width; x++)
        deepest = qb_max(deepest, top[x]);
    for (int y = 0; y < height; y++)
        for (int start = left[y], end; start < width; start = end + 1) {
            end = y < deepest ? start : width;
            while (end < width && y >= top[end])
                end++;
            if (end > start)
                memcpy(at->canvas + y * at->stride + start * channels,
                       block + y * stride + start * channels, (size_t)(end - start) * channels);
        }
}

void place_block(qb_context *context, void *argument, int index) {
    worker *self = (worker *)context;
    const qb_plan *plan = argument;
    const site at = locate(plan, index / plan->block_cols, index % plan->block_cols);
    const double start = now();
    const qb_point pick = choose(self, &at);
    const double chosen = now();
    cut_in(context, plan, &at, pick);
    self->search_seconds += chosen - start;
    self->seam_seconds += now() - chosen;
}
