#include "spectra.h"
#include <math.h>

/* Larger spectra are read from beyond the second cache level, so their size is their cost. */
enum { CACHED_BYTES = 1 << 20 };

typedef struct {
    spectra *result;
    double *squares; /* by tile, then plane */
} spectra_job;

static void transform_tile(qb_context *context, void *argument, int index) {
    const spectra_job *job = argument;
    const spectra *self = job->result;
    const lens *lens = self->lens;
    const engine *engine = lens->engine;
    const qb_point corner = extent_of(lens, index / lens->planes).corner;
    const int rows = qb_min(lens->tiles->down.size, engine->source.height - corner.y);
    const int width = qb_min(lens->tiles->across.size, engine->source.width - corner.x);
    const int cols = whole_vectors(width, engine->kernels->lanes);
    const sample_planes samples = {
        engine->planes, (size_t)corner.y * engine->source.width + corner.x, engine->source.width};
    float *values = qb_scratch(context, (size_t)rows * cols * sizeof *values);
    job->squares[index] =
        engine->kernels
            ->look(context, &lens->recipes[index % lens->planes], samples, rows, cols, NULL, values)
            .weighted;
    void *kept = self->values + index * self->bytes;
    float *spectrum = self->unit ? qb_scratch(context, self->floats * sizeof(float)) : kept;
    float *columns = qb_scratch(context, column_bytes(self, cols)),
          *work = transform_work(context, self);
    engine->kernels->transform_down(context, &self->plan, values, rows, cols, columns, work);
    engine->kernels->transform_across(context, &self->plan, columns, cols, strips_of(self),
                                      spectrum, work);
    if (self->unit)
        engine->kernels->halve(context, spectrum, self->floats, 1 / self->unit, kept);
}

static const void *build_spectra(qb_context *context, const void *argument) {
    const lens *lens = argument;
    const tiling *tiles = lens->tiles;
    const int count = tile_count(lens) * lens->planes;
    const size_t floats = (size_t)tiles->down.size * tiles->across.size;
    spectra *self = qb_keep(context, sizeof *self);
    *self = (spectra){lens, .floats = floats, .bytes = floats * sizeof(float)};
    self->is_streamed = count * self->bytes > CACHED_BYTES;
    if (lens->is_projection && lens->engine->kernels->halve && self->is_streamed) {
        /* A plane's values are below 2^9, and the largest half float is above 2^15. */
        self->unit = ldexpf(1, 64 - __builtin_clzll(floats) + 9 - 15);
        self->bytes /= 2;
    }
    self->plan = plan_tile(context, tiles, -4.0 * (self->unit ? self->unit : 1) / (double)floats);
    self->values = qb_keep(context, count * self->bytes);
    spectra_job job = {self, qb_keep(context, count * sizeof *job.squares)};
    qb_parallel(context, count, transform_tile, &job);
    for (int i = 0; i < count; i++)
        self->norms[i % lens->planes] = fmax(self->norms[i % lens->planes], sqrt(job.squares[i]));
    return self;
}

const spectra *spectra_of(qb_context *context, const lens *lens) {
    return qb_cached(context, build_spectra, lens, &lens, sizeof lens);
}
