/* Where things lie in a tape's frames. */
#pragma once
#include "job.h"

static inline void *frame_at(const qb_tape *tape, int index) {
    return tape->frames + index * tape->frame_bytes;
}

static inline size_t patch_row_bytes(const qb_plan *plan) {
    return (size_t)plan->source.block_width * plan->source.channels;
}

/* Row `y` of the block's part of the canvas, as it was before or after. */
static inline uint8_t *patch_row(const qb_plan *plan, qb_block_frame *frame, bool after, int y) {
    return (uint8_t *)(frame + 1) + (after * plan->source.block_height + y) * patch_row_bytes(plan);
}
