/* The cut of a variant that has none: one routine for vertical paths, fed a transposed copy for
 * horizontal ones, as in Steiner et al.'s baseline. */
#include "seam.h"
#include "job.h"

void cut_by_transposing(qb_context *context, const qb_strip *strip, int *path) {
    const uint64_t *surface = qb_error_surface(context, strip);
    const int length = strip->horizontal ? strip->width : strip->height;
    const int breadth = strip->horizontal ? strip->height : strip->width;
    uint64_t *costs = qb_scratch(context, (size_t)length * breadth * sizeof *costs);
    for (size_t step = 0; step < (size_t)length; step++)
        for (size_t i = 0; i < (size_t)breadth; i++)
            costs[step * breadth + i] =
                surface[strip->horizontal ? i * length + step : step * breadth + i];
    qb_count(context, (uint64_t)length * breadth, 0, 0, 0, 16);
    qb_cheapest_path(context, (qb_lattice){costs, length, breadth, breadth, 1}, path);
}
