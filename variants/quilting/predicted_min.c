/* Change: the search starts from a predicted least error, so that early stopping bites from the
 * first candidate. If no candidate beats the prediction, the search runs again without it. */
#include "early_stop_planes.h"

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const qb_planar_query planar = qb_make_planar(context, prepared, query);
    uint64_t *errors = qb_error_table(context, query->source);
    /* Half as much again as the neighbours needed. */
    uint64_t guess = query->neighbour_error + query->neighbour_error / 2 + 1, least;
    while ((least = qb_scan_below(context, query, &planar, error_by_planes, guess, errors)) ==
           guess)
        guess = UINT64_MAX;
    qb_fill_pool(context, query, errors, least, pool);
    return least;
}

QB_VARIANT(.name = "predicted_min", .parent = "color_perm", .citation = "Steiner et al., 11",
           .summary = "starts from a predicted least error", .search = search);
