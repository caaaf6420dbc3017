/* How the source is cut into overlapping tiles for the FFT. */
#pragma once
#include "engine.h"

/* Along one axis: tile i starts at i * step, and the last takes all candidates that are left. */
typedef struct {
    int size, step, count;
} tile_axis;

typedef struct {
    tile_axis down, across;
    double search_cycles; /* by the cost model */
} tiling;

/* The cheapest tiling for so many planes, by the cost model. */
const tiling *choose_tiling(qb_context *context, const engine *engine, int planes);

/* The inverse's results are multiplied by `scale`. */
tile_plan plan_tile(qb_context *context, const tiling *tiles, double scale);

/* A bound on the relative rounding error of one tile transform, in units of 2^-24. */
int transform_rounding(const tile_plan *plan);

static inline int candidates_in_tile(tile_axis axis, int index, int candidates) {
    return index + 1 < axis.count ? axis.step : candidates - index * axis.step;
}
