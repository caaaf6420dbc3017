/* Repeats the steps on a tape with any stage. Each frame holds all that its step read, so frames
 * can be repeated in any order. */
#include "pixel.h"
#include "tape.h"
#include <stdlib.h>

/* A job with no thread, whose band is the one row of the block that is repeated. */
struct qb_replay {
    qb_job job;
    worker caller;
    qb_tape tape;
    qb_block_result *above;
    qb_level levels[MOST_LEVELS];
    const void *prepared[MOST_LEVELS];
    uint8_t *neighbourhood;
};

static void set_up_blocks(qb_context *context, void *argument, int index) {
    qb_replay *self = argument;
    qb_plan *plan = &self->job.plan;
    const size_t width = plan->across.span + plan->across.overlap;
    plan->canvas = qb_keep(context, plan->source.block_height * width * plan->source.channels);
    plan->above = self->above = qb_keep(context, 2 * plan->across.count * sizeof *self->above);
    plan->blocks = self->above + plan->across.count;
    prepare_source(context, &self->job, index);
}

static void repeat_block(qb_context *context, void *argument, int index) {
    qb_replay *self = argument;
    qb_plan *plan = &self->job.plan;
    qb_block_frame *frame = frame_at(&self->tape, index);
    const int col = self->caller.block = (int)(frame->step % plan->across.count);
    plan->first_row = (int)(frame->step / plan->across.count);
    self->above[col] = frame->above;
    if (col > 0)
        plan->blocks[col - 1] = frame->left;
    const size_t channels = plan->source.channels, bytes = patch_row_bytes(plan);
    const size_t stride = (plan->across.span + plan->across.overlap) * channels;
    uint8_t *corner = plan->canvas + start_of(plan->across, col) * channels;
    for (int y = 0; y < plan->source.block_height; y++)
        memcpy(corner + y * stride, patch_row(plan, frame, false, y), bytes);

    place_block(context, plan, col);

    bool differs = memcmp(&plan->blocks[col], &frame->answer, sizeof frame->answer);
    for (int y = 0; y < plan->source.block_height && !differs; y++)
        differs = memcmp(corner + y * stride, patch_row(plan, frame, true, y), bytes);
    if (differs)
        abandon(&self->caller, QB_MISMATCH);
}

static void prepare_level(qb_context *context, void *argument, int level) {
    qb_replay *self = argument;
    self->prepared[level] = self->job.plan.variant.prepare_level(context, &self->levels[level]);
}

static void set_up_pixels(qb_context *context, void *argument, int index) {
    (void)index;
    qb_replay *self = argument;
    const qb_plan *plan = &self->job.plan;
    build_pyramid(context, plan, self->levels);
    self->neighbourhood = qb_keep(context, qb_padded_bytes(self->levels));
    for (int level = plan->growth->levels - 1; plan->variant.prepare_level && level >= 0; level--)
        run_task(&self->caller, prepare_level, self, level);
}

static void repeat_match(qb_context *context, void *argument, int index) {
    qb_replay *self = argument;
    const qb_pixel_frame *frame = frame_at(&self->tape, index);
    qb_pixel_query query = {.level = &self->levels[frame->level],
                            .neighbourhood = self->neighbourhood};
    memcpy(self->neighbourhood, frame + 1, qb_padded_bytes(query.level));
    memcpy(query.hints, frame->hints, sizeof query.hints);
    const qb_match found =
        self->job.plan.variant.match(context, self->prepared[frame->level], &query);
    if (memcmp(&found, &frame->answer, sizeof found))
        abandon(&self->caller, QB_MISMATCH);
}

qb_replay *qb_replay_new(const qb_plan *plan) {
    qb_replay *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    const bool has_memory = init_job(&self->job, plan);
    self->tape = *plan->tape;
    self->job.plan.tape = NULL;
    self->caller = new_worker(&self->job);
    if (has_memory)
        return self;
    qb_replay_free(self);
    return NULL;
}

int qb_replay_run(qb_replay *self, int first, int count, qb_counts *counts) {
    const bool grows = self->job.plan.growth;
    self->caller.context.counts = (qb_counts){0};
    if (count == 0)
        run_task(&self->caller, grows ? set_up_pixels : set_up_blocks, self, 0);
    for (int index = first; index < first + count; index++)
        run_task(&self->caller, grows ? repeat_match : repeat_block, self, index);
    *counts = self->caller.context.counts;
    return self->job.status == QB_RUNNING ? QB_DONE : self->job.status;
}

bool qb_replay_has_tables(const qb_replay *self) {
    return self->job.plan.tables->cache != NULL;
}

void qb_replay_free(qb_replay *self) {
    arena_free(&self->caller.scratch);
    clear_job(&self->job);
    free(self);
}
