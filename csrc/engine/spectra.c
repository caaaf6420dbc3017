#include "spectra.h"
#include <math.h>

typedef struct {
    spectra *result;
    uint64_t *squares; /* by tile, then plane */
} spectra_job;

static void transform_tile(qb_context *context, void *argument, int index) {
    const spectra_job *job = argument;
    const spectra *self = job->result;
    const qb_source *source = &self->engine->source;
    const int lanes = self->engine->kernels->lanes;
    const int plane = index % source->channels, tile = index / source->channels;
    const tile_axis down = self->tiles->down, across = self->tiles->across;
    const int top = tile / across.count * down.step, left = tile % across.count * across.step;
    const int rows = qb_min(down.size, source->height - top);
    const int cols = qb_min(across.size, source->width - left);
    const int stride = qb_ceil_div(cols, lanes) * lanes, mean = self->engine->means[plane];

    float *values = qb_scratch(context, (size_t)rows * stride * sizeof *values);
    uint64_t squares = 0;
    for (int y = 0; y < rows; y++) {
        const uint8_t *restrict from =
            self->engine->planes[plane] + (size_t)(top + y) * source->width + left;
        float *restrict to = values + (size_t)y * stride;
        uint32_t row_squares = 0;
        for (int x = 0; x < cols; x++) {
            const int16_t centred = (int16_t)(from[x] - mean);
            to[x] = centred;
            row_squares += (uint32_t)(centred * centred);
        }
        for (int x = cols; x < stride; x++)
            to[x] = 0;
        squares += row_squares;
    }
    qb_count(context, (uint64_t)rows * cols, 2, 1, 0, 5);
    job->squares[index] = squares;
    self->engine->kernels->transform(context, &self->plan, values, rows, stride,
                                     self->values + index * self->floats,
                                     transform_work(context, self));
}

static const void *build_spectra(qb_context *context, const void *argument) {
    const engine *engine = argument;
    const tiling *tiles = tiling_of(context, engine);
    const int planes = engine->source.channels;
    const int count = tiles->down.count * tiles->across.count * planes;
    const size_t floats = (size_t)tiles->down.size * tiles->across.size;
    spectra *self = qb_keep(context, sizeof *self);
    *self = (spectra){engine, tiles, plan_tile(context, tiles), floats,
                      .values = qb_keep(context, count * floats * sizeof(float))};
    spectra_job job = {self, qb_keep(context, count * sizeof *job.squares)};
    qb_parallel(context, count, transform_tile, &job);
    for (int i = 0; i < count; i++)
        self->norms[i % planes] = fmax(self->norms[i % planes], sqrt((double)job.squares[i]));
    return self;
}

const spectra *spectra_of(const search_state *search) {
    return qb_cached(search->context, build_spectra, search->engine, NULL, 0);
}
