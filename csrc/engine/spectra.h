/* The source's side of the FFT search, built once. Samples are centred on their plane's mean, which
 * leaves every difference as it is and makes the rounding errors smaller. */
#pragma once
#include "tiling.h"

typedef struct {
    const engine *engine;
    const tiling *tiles;
    tile_plan plan;
    size_t floats;              /* in the spectrum of one plane of one tile */
    float *values;              /* by tile, then plane */
    double norms[MAX_CHANNELS]; /* the largest 2-norm that a plane has in any tile */
} spectra;

/* Each candidate's weighted sum of squares over one known region. Strips of `lanes` columns are
 * stored one after another, as the screen reads them; lanes past the last column are infinite. */
typedef struct {
    const float *values;
    double ceiling; /* no finite value is above it */
} energies;

const spectra *spectra_of(const search_state *search);
const energies *energies_of(const search_state *search);

/* Room for the longer of a tile's two transforms. */
static inline float *transform_work(qb_context *context, const spectra *source) {
    const int points = qb_max(source->plan.down.size, source->plan.across.size);
    return qb_scratch(context, (size_t)points * 2 * source->engine->kernels->lanes * sizeof(float));
}
