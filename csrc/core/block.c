/* One block, by the rule in docs/rule.md: ask the variant for the pool, pick, and cut it in. */
#include "job.h"
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* The last block of an axis that wraps runs into the first. */
static int closing_strip(qb_axis axis, int index) {
    return axis.wraps && index == axis.count - 1 ? axis.overlap : 0;
}

static site locate(const qb_plan *plan, int index) {
    const qb_axis down = plan->down, across = plan->across;
    const int row = plan->first_row + index / across.count, col = index % across.count;
    const size_t stride = across.span + across.overlap;
    const size_t y = start_of(down, row) - start_of(down, plan->first_row);
    if (plan->rects)
        return (site){
            0, 0, 0, stride, plan->strips[0], plan->strips[1], plan->strips[2], plan->strips[3]};
    return (site){.row = row,
                  .col = col,
                  .corner = y * stride + start_of(across, col),
                  .stride = stride,
                  .top = row > 0 ? down.overlap : 0,
                  .left = col > 0 ? across.overlap : 0,
                  .bottom = closing_strip(down, row),
                  .right = closing_strip(across, col)};
}

/* Copies the closing strip between the two ends of the block's rows, `from` one column `to` the
 * other. Python does the same for the last row of an axis that wraps down. */
static void copy_closing_strip(const qb_plan *plan, const site *at, size_t from, size_t to) {
    const size_t channels = plan->colour_channels;
    for (int y = 0; plan->across.wraps && at->right && y < plan->source.block_height; y++) {
        const size_t row = (at->corner / at->stride + y) * at->stride;
        memcpy(plan->canvas + (row + to) * channels, plan->canvas + (row + from) * channels,
               at->right * channels);
        if (plan->origins)
            memcpy(plan->origins + row + to, plan->origins + row + from,
                   at->right * sizeof *plan->origins);
    }
}

/* Returns the pool's size. */
static uint64_t find_pool(worker *self, const site *at, uint64_t draw, qb_set *found) {
    qb_context *context = &self->context;
    const qb_plan *plan = &self->job->plan;
    const qb_query query = make_query(context, plan, at, draw);
    qb_block_result *result = &plan->blocks[self->block];
    qb_set pool = query.allowed;
    result->least_error = 0;
    if (query.rect_count > 0) {
        pool = qb_empty_set(context, &plan->source);
        result->least_error = plan->variant.search(context, plan->tables->prepared, &query, pool);
    }
    const size_t words = plan->source.rows * pool.stride;
    if (plan->pools)
        memcpy(plan->pools + self->block * words, pool.words, words * sizeof *pool.words);
    const uint64_t size = pool_size(&plan->source, *found = pool, query.allowed);
    if (size == 0)
        abandon(self, QB_BAD_POOL);
    return size;
}

/* Of some members that lie evenly through the pool, cuts in the first with the best seams. */
static qb_point cut_in_best(qb_context *context, const qb_plan *plan, const site *at, qb_set pool,
                            uint64_t size, uint64_t draw) {
    const uint64_t tries = size < (uint64_t)plan->tries ? size : (uint64_t)qb_max(plan->tries, 1);
    uint64_t least = UINT64_MAX;
    qb_point best = {0};
    outline best_seams = {0};
    for (uint64_t i = 0; i < tries && least > 0; i++) {
        const uint64_t rank = (draw % size + i * size / tries) % size;
        const qb_point pick = pool_member(&plan->source, pool, rank);
        const outline seams = find_seams(context, plan, at, pick);
        const uint64_t error = tries > 1 ? seam_error(plan, at, pick, seams) : 0;
        if (error < least) {
            least = error;
            best = pick;
            best_seams = seams;
        }
    }
    copy_inside(context, plan, at, best, best_seams);
    return best;
}

static void search_and_cut(worker *self, const site *at) {
    const qb_plan *plan = &self->job->plan;
    const double start = now();
    qb_set pool;
    const uint64_t draw = draw_at(plan->seed, at->row, at->col),
                   size = find_pool(self, at, draw, &pool);
    const double chosen = now();
    plan->blocks[self->block].pick = cut_in_best(&self->context, plan, at, pool, size, draw);
    self->search_seconds += chosen - start;
    self->seam_seconds += now() - chosen;
}

static void refine_and_cut(qb_context *context, const qb_plan *plan, const site *at, int index) {
    plan->blocks[index] = refined(context, plan, at, plan->proposals[index]);
    const qb_point pick = plan->blocks[index].pick;
    copy_inside(context, plan, at, pick, find_seams(context, plan, at, pick));
}

void place_block(qb_context *context, void *argument, int index) {
    const qb_plan *plan = argument;
    const site at = locate(plan, index);
    copy_closing_strip(plan, &at, 0, plan->across.span);
    if (plan->tape)
        record_block_start(plan, &at, index);
    if (plan->proposals)
        refine_and_cut(context, plan, &at, index);
    else
        search_and_cut((worker *)context, &at);
    if (plan->tape)
        record_block_end(plan, &at, index);
    copy_closing_strip(plan, &at, plan->across.span, 0);
}
