/* The search of the first two versions, which allocate a neighbourhood for each candidate. */
#pragma once
#include "slides.h"
#include <stdlib.h>

typedef void builder(const qb_level *level, int y, int x, int *neighbourhood);
typedef uint32_t comparer(const int *candidate, const int *target);

QB_INLINE qb_match search_allocating(const qb_pixel_query *query, builder *build,
                                     comparer *compare) {
    int target[QB_PADDED_SAMPLES], spare[QB_PADDED_SAMPLES];
    qb_match best = QB_NO_MATCH;
    widen_target(query, target);
    QB_EACH_CANDIDATE (y, x, query->level) {
        int *fresh = malloc(sizeof spare), *candidate = fresh ? fresh : spare;
        build(query->level, y, x, candidate);
        qb_keep_better(&best, y, x, compare(candidate, target));
        free(fresh);
    }
    return best;
}
