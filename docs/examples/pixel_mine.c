/* A stage of pixel synthesis of your own. Change: the parent's table is searched from its end.
 *
 *     quiltbench verify --variant-file pixel_mine.c
 *     quiltbench sweep --param input --variant-file pixel_mine.c
 */
#include "pixel.h"

/* `prepared` is what the parent's prepare_level made: 64 bytes for each candidate. */
static qb_match match(qb_context *context, const void *prepared, const qb_pixel_query *query) {
    const uint8_t *table = prepared;
    uint32_t least = UINT32_MAX;
    int best = 0;
    for (int i = qb_candidate_count(query->level) - 1; i >= 0; i--) {
        const uint32_t error = qb_distance(table + (size_t)i * 64, query->neighbourhood);
        if (error <= least) { /* a tie goes to the first in raster order */
            least = error;
            best = i;
        }
        qb_count_differences(context, 64);
    }
    return (qb_match){qb_candidate_at(query->level, best), least};
}

QB_VARIANT(.name = "pixel_mine", .parent = "pixel_packed", .summary = "searches backwards",
           .traits = QB_FIXED_WORK, .match = match);
