/* What the slides' versions share. They build each candidate's neighbourhood as ints, for every
 * output pixel anew. As on the slides, index arithmetic is not counted. */
#pragma once
#include "pixel.h"

/* The slides' early versions call these for each candidate, and inlining them is a later stage. */
#define SEPARATE static __attribute__((noinline, unused))
#define UNROLLED _Pragma("GCC unroll 64")

QB_INLINE void widen_target(const qb_pixel_query *query, int *target) {
    for (int i = 0; i < QB_PADDED_SAMPLES; i++)
        target[i] = query->neighbourhood[i];
}

/* One search, in which each candidate takes these operations and one compare. Its samples are read
 * as bytes, stored as ints, and read again beside the target's. */
QB_INLINE void count_search(qb_context *context, const qb_level *level, int adds, int multiplies) {
    qb_count(context, qb_candidate_count(level), adds, multiplies, 1, 13 * QB_SAMPLES);
}

/* Defines `match` from two functions, with one buffer for all candidates. */
#define MATCH_WITH(build, compare, adds, multiplies)                                               \
    static qb_match match(qb_context *context, const void *prepared,                               \
                          const qb_pixel_query *query) {                                           \
        (void)prepared;                                                                            \
        _Alignas(32) int target[QB_PADDED_SAMPLES], candidate[QB_PADDED_SAMPLES] = {0};            \
        const qb_level level = *query->level;                                                      \
        qb_match best = QB_NO_MATCH;                                                               \
        widen_target(query, target);                                                               \
        QB_EACH_CANDIDATE (y, x, &level) {                                                         \
            build(&level, y, x, candidate);                                                        \
            qb_keep_better(&best, y, x, compare(candidate, target));                               \
        }                                                                                          \
        count_search(context, &level, adds, multiplies);                                           \
        return best;                                                                               \
    }
