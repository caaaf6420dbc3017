/* Records some steps of a job, for replay.c to repeat. */
#include "tape.h"
#include "pixel.h"

static void *frame_wanted(const qb_tape *tape, int64_t step) {
    int64_t *frame = frame_at(tape, tape->filled);
    return tape->filled < tape->count && *frame == step ? frame : NULL;
}

static void save_patch(const qb_plan *plan, const site *at, qb_block_frame *frame, bool after) {
    for (int y = 0; y < plan->source.block_height; y++)
        memcpy(patch_row(plan, frame, after, y),
               plan->canvas + (at->corner + y * at->stride) * plan->source.channels,
               patch_row_bytes(plan));
}

void record_block_start(const qb_plan *plan, const site *at, int index) {
    qb_block_frame *frame = frame_wanted(plan->tape, index);
    if (!frame)
        return;
    if (at->row > 0)
        frame->above = plan->blocks[index - plan->across.count];
    if (at->col > 0)
        frame->left = plan->blocks[index - 1];
    save_patch(plan, at, frame, false);
}

void record_block_end(const qb_plan *plan, const site *at, int index) {
    qb_block_frame *frame = frame_wanted(plan->tape, index);
    if (!frame)
        return;
    frame->answer = plan->blocks[index];
    save_patch(plan, at, frame, true);
    plan->tape->filled++;
}

void record_match(const qb_plan *plan, int64_t step, int level, const qb_pixel_query *query,
                  qb_match answer) {
    qb_pixel_frame *frame = frame_wanted(plan->tape, step);
    if (!frame)
        return;
    *frame = (qb_pixel_frame){.step = step, .level = level, .answer = answer};
    memcpy(frame->hints, query->hints, sizeof frame->hints);
    memcpy(frame + 1, query->neighbourhood, qb_padded_bytes(query->level));
    plan->tape->filled++;
}
