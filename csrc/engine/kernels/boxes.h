/* Lower bounds from box sums. kernels.h says what the kernel does. */
#pragma once
#include "engine/kernels.h"
#include "vector.h"

/* Four vectors hide the latency of the sums. The unaligned loads bound it. */
enum { RUN_VECTORS = 4, RUN = RUN_VECTORS * LANES, FIRST_BOXES = 4 };

QB_INLINE uint64_t run_below(qb_context *context, const box *boxes, int box_count, size_t offset,
                             uint64_t alive, float limit, uint64_t *vectors) {
    vector bounds[RUN_VECTORS] = {{0}};
    for (int first = 0, end; alive && first < box_count; first = end) {
        end = qb_min(first + FIRST_BOXES + first / 2, box_count);
        *vectors += (end - first + 2) * RUN_VECTORS; /* a check costs about two boxes */
        for (const box *at = boxes + first; at < boxes + end; at++) {
            const vector *sums = (const vector *)(at->sums + offset);
            UNROLLED
            for (int i = 0; i < RUN_VECTORS; i++) {
                const vector difference = sums[i] - at->target;
                bounds[i] += at->weight * difference * difference;
            }
        }
        uint64_t below = 0;
        UNROLLED
        for (int i = 0; i < RUN_VECTORS; i++)
            below |= (uint64_t)bits_at_most(bounds[i], limit) << i * LANES;
        alive &= below;
        qb_count(context, (uint64_t)(end - first) * RUN, 2, 2, 0, 4);
        qb_count(context, RUN, 0, 0, 1, 0);
    }
    return alive;
}

static uint64_t keep_below(qb_context *context, const box *boxes, int box_count, size_t offset,
                           uint64_t alive, float limit, uint64_t *vectors) {
    uint64_t kept = 0;
    for (int at = 0; at < 64; at += RUN) {
        const uint64_t run = alive >> at & UINT64_MAX >> (64 - RUN);
        kept |= run_below(context, boxes, box_count, offset + at, run, limit, vectors) << at;
    }
    return kept;
}
