/* The source's side of the FFT search, built once for each lens. */
#pragma once
#include "lens.h"

typedef struct {
    const lens *lens;
    tile_plan plan;
    size_t floats;              /* in the spectrum of one plane of one tile */
    size_t bytes;               /* that such a spectrum takes here */
    float unit;                 /* if not 0, they are kept as half floats, in this unit */
    bool is_streamed;           /* too large to stay in the second-level cache */
    char *values;               /* by tile, then plane */
    double norms[MAX_CHANNELS]; /* the largest 2-norm that a plane has in any tile */
} spectra;

/* What follows from the lens and one known region. */
typedef struct {
    /* Each candidate's weighted sum of squares: by tile, then by strip of `lanes` columns, as the
     * screen reads them. Lanes past the last column are infinite. */
    const float *energies;
    double ceiling; /* no finite energy is above it */
    /* For each plane, NULL or the weight of each sample of the block, in rows of whole vectors. */
    const float *weights[MAX_CHANNELS];
} region;

const spectra *spectra_of(qb_context *context, const lens *lens);
const region *region_of(const search_state *search, const lens *lens);

/* In the integral image of the lens's squares. */
box_corners corners_of(qb_context *context, const lens *lens, qb_rect rect);

/* Of an integral image. A row and a column of zeros come first, and rows are padded for whole
 * vectors to be read. */
static inline size_t integral_stride(const engine *engine) {
    return whole_vectors(engine->source.width, engine->kernels->lanes) + 2 * engine->kernels->lanes;
}

static inline int tile_count(const lens *lens) {
    return lens->tiles->down.count * lens->tiles->across.count;
}

/* Where one tile's candidates lie. */
typedef struct {
    qb_point corner;
    int rows, strips;
    size_t first; /* among the energies */
} tile_extent;

static inline tile_extent extent_of(const lens *lens, int tile) {
    const tile_axis down = lens->tiles->down, across = lens->tiles->across;
    const qb_source *source = &lens->engine->source;
    const int lanes = lens->engine->kernels->lanes, row = tile / across.count,
              col = tile % across.count;
    const qb_point corner = {row * down.step, col * across.step};
    const int rows = candidates_in_tile(down, row, source->rows);
    return (tile_extent){
        corner, rows, qb_ceil_div(candidates_in_tile(across, col, source->cols), lanes),
        (size_t)corner.y * whole_vectors(source->cols, lanes) + (size_t)corner.x * rows};
}

/* Of a tile's spectrum. */
static inline int strips_of(const spectra *source) {
    return source->plan.down.size / source->lens->engine->kernels->lanes;
}

/* Room for twice the longer of a tile's two transforms. */
static inline float *transform_work(qb_context *context, const spectra *source) {
    const int points = qb_max(source->plan.down.size, source->plan.across.size);
    return qb_scratch(context,
                      (size_t)points * 4 * source->lens->engine->kernels->lanes * sizeof(float));
}

/* Of a tile with `cols` columns, once it is transformed down. */
static inline size_t column_bytes(const spectra *source, int cols) {
    return sizeof(float) * 2 * source->plan.down.size *
           start_for(&source->plan.across, cols, SHORTEST_RUN).period;
}
