/* error = energy of the candidate - 2 * correlation + energy of the target. The correlation comes
 * from float32 transforms, so it only screens: exact sums settle whatever lies within the margin of
 * the least error or of the pool's limit. */
#include "spectra.h"
#include <math.h>
#include <stdatomic.h>

/* No screened error is this large, and every masked one is larger. */
#define ABOVE_ALL 0x1p100f

/* A column strip of screened errors, less the target's energy. */
typedef struct {
    qb_point corner;
    int rows;
    float least;
    const float *errors;
} strip;

/* One search's state, shared by its parallel tasks. */
typedef struct {
    const qb_query *query;
    const spectra *source;
    const energies *energy;

    /* The target's planes that some rectangle uses. */
    int plane_count, planes[MAX_CHANNELS];
    float *target_spectra[MAX_CHANNELS];
    double plane_energies[MAX_CHANNELS], target_energy;
    double margin; /* no screened error is further than this from the exact one */

    /* The strips that may hold a member of the pool. */
    strip *strips;
    float *errors;
    _Atomic int strip_count, used_errors;
    _Atomic float least;
} screen;

/* Fills `values` with the centred samples times their weights, which float32 holds exactly, and
 * returns their weighted energy. */
static uint64_t weigh_plane(qb_context *context, const screen *self, int plane, int stride,
                            float *values) {
    const qb_query *query = self->query;
    const engine *engine = self->source->engine;
    const int channels = query->source->channels, mean = engine->means[plane];
    const int block_width = query->source->block_width;
    const size_t area = (size_t)query->source->block_height * block_width;
    uint8_t *samples = qb_scratch(context, area);
    engine->kernels->copy_channel(context, query->target + plane, channels, area, samples);
    uint64_t energy = 0;
    memset(values, 0, (size_t)query->source->block_height * stride * sizeof *values);
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        if (plane < rect->first_channel || plane >= rect->first_channel + rect->channels)
            continue;
        const int width = rect->width, weight = rect->weight;
        uint32_t squares = 0;
        for (int y = rect->y; y < rect->y + rect->height; y++) {
            const uint8_t *restrict from = samples + (size_t)y * block_width + rect->x;
            float *restrict to = values + (size_t)y * stride + rect->x;
            for (int x = 0; x < width; x++) {
                const int16_t centred = (int16_t)(from[x] - mean);
                to[x] += (float)(weight * centred);
                squares += (uint32_t)(centred * centred);
            }
        }
        energy += (uint64_t)weight * squares;
        qb_count(context, (uint64_t)rect->height * width, 3, 2, 0, 9);
    }
    return energy;
}

/* The most weight that any one sample of the plane has, or more. */
static int heaviest_sample(const qb_query *query, int plane) {
    int heaviest = 0;
    const qb_rect *end = query->rects + query->rect_count;
    for (const qb_rect *rect = query->rects; rect < end; rect++) {
        int weight = 0;
        for (const qb_rect *other = query->rects; other < end; other++)
            if (plane >= other->first_channel && plane < other->first_channel + other->channels &&
                other->y < rect->y + rect->height && rect->y < other->y + other->height &&
                other->x < rect->x + rect->width && rect->x < other->x + other->width)
                weight = qb_min(weight + other->weight, UINT16_MAX);
        heaviest = qb_max(heaviest, weight);
    }
    return heaviest;
}

static void transform_plane(qb_context *context, void *argument, int index) {
    screen *self = argument;
    const kernel_table *kernels = self->source->engine->kernels;
    const int rows = self->query->source->block_height;
    const int cols = qb_ceil_div(self->query->source->block_width, kernels->lanes) * kernels->lanes;
    float *values = qb_scratch(context, (size_t)rows * cols * sizeof *values);
    self->plane_energies[index] =
        (double)weigh_plane(context, self, self->planes[index], cols, values);
    kernels->transform(context, &self->source->plan, values, rows, cols,
                       self->target_spectra[index], transform_work(context, self->source));
}

static double largest_penalty(const qb_query *query) {
    const qb_penalties penalties = query->penalties;
    const size_t rows = penalties.cells ? ((query->source->rows - 1) >> penalties.shift) + 1 : 0;
    uint64_t largest = 0;
    for (size_t i = 0; i < rows * penalties.stride; i++)
        largest = penalties.cells[i] > largest ? penalties.cells[i] : largest;
    return (double)largest;
}

static void transform_target(qb_context *context, screen *self) {
    int heaviest[MAX_CHANNELS];
    for (int plane = 0; plane < self->query->source->channels; plane++)
        if ((heaviest[self->plane_count] = heaviest_sample(self->query, plane)) > 0) {
            self->planes[self->plane_count] = plane;
            self->target_spectra[self->plane_count++] =
                qb_scratch(context, self->source->floats * sizeof(float));
        }
    qb_parallel(context, self->plane_count, transform_plane, self);

    /* The bound of docs/engine.md. The last term covers the arithmetic in doubles. */
    double norm_products = 0;
    for (int i = 0; i < self->plane_count; i++) {
        self->target_energy += self->plane_energies[i];
        norm_products +=
            self->source->norms[self->planes[i]] * sqrt(heaviest[i] * self->plane_energies[i]);
    }
    const int units = 3 * transform_rounding(&self->source->plan) + 3 * self->plane_count + 4;
    self->margin = 0x1.04p-24 * (2 * units * norm_products + 2 * self->energy->ceiling) +
                   0x1p-40 * (self->target_energy + 1);
    if (self->query->penalties.cells)
        self->margin += 0x1.04p-24 * (2 * largest_penalty(self->query) + self->energy->ceiling +
                                      2 * norm_products);
}

/* Thresholds are rounded away from the side that they vouch for. */
static float rounded_up(double value) {
    return nextafterf((float)value, INFINITY);
}

static float rounded_down(double value) {
    return nextafterf((float)value, -INFINITY);
}

/* Above this no screened error can be in the pool, given the least so far. */
static float highest_of_interest(const screen *self) {
    const double best = fmax(0, self->least + self->target_energy + self->margin);
    const double limit = best * (1 + (double)self->query->tolerance / 10000);
    return rounded_up(fmin(limit + self->margin - self->target_energy, ABOVE_ALL));
}

static void keep_strip(screen *self, strip found, int lanes) {
    float *errors = self->errors + atomic_fetch_add(&self->used_errors, found.rows * lanes);
    found.errors = memcpy(errors, found.errors, (size_t)found.rows * lanes * sizeof *errors);
    self->strips[self->strip_count++] = found;
    float least = self->least;
    while (found.least < least && !atomic_compare_exchange_weak(&self->least, &least, found.least))
        ;
}

static void screen_tile(qb_context *context, void *argument, int tile) {
    screen *self = argument;
    const spectra *source = self->source;
    const kernel_table *kernels = source->engine->kernels;
    const qb_source *picture = self->query->source;
    const tile_axis down = source->tiles->down, across = source->tiles->across;
    const int lanes = kernels->lanes, tile_row = tile / across.count,
              tile_col = tile % across.count;
    const int rows = candidates_in_tile(down, tile_row, picture->rows);
    const int strips = qb_ceil_div(candidates_in_tile(across, tile_col, picture->cols), lanes);

    const float *planes[MAX_CHANNELS];
    for (int i = 0; i < self->plane_count; i++)
        planes[i] = source->values + (tile * picture->channels + self->planes[i]) * source->floats;
    float *columns = qb_scratch(context, source->floats * sizeof *columns);
    float *work = transform_work(context, source); /* then a strip's errors, which also fit */
    kernels->correlate(context, &source->plan, planes, (const float *const *)self->target_spectra,
                       self->plane_count, strips, columns, work);

    float highest = highest_of_interest(self);
    for (int i = 0; i < strips; i++) {
        const qb_point corner = {tile_row * down.step, tile_col * across.step + i * lanes};
        const float *energy =
            self->energy->values + (size_t)corner.x * picture->rows + corner.y * lanes;
        float least = kernels->finish_strip(
            context, &source->plan, columns + (size_t)i * down.size * lanes, energy, rows, work);
        if (least <= highest && self->query->penalties.cells)
            kernels->penalise_strip(context, work, rows, self->query->penalties, corner,
                                    picture->cols);
        if (least <= highest)
            least = kernels->mask_strip(context, work, rows, self->query->allowed, corner);
        if (least <= highest) {
            keep_strip(self, (strip){corner, rows, least, work}, lanes);
            highest = highest_of_interest(self);
        }
    }
}

static void screen_source(qb_context *context, screen *self) {
    const qb_source *picture = self->query->source;
    const tiling *tiles = self->source->tiles;
    const int lanes = self->source->engine->kernels->lanes;
    const size_t strips = qb_ceil_div(picture->cols, lanes);
    self->strips = qb_scratch(context, strips * tiles->down.count * sizeof *self->strips);
    /* Few strips are kept, so most of this is never touched. */
    self->errors = qb_scratch(context, strips * picture->rows * lanes * sizeof *self->errors);
    qb_parallel(context, tiles->down.count * tiles->across.count, screen_tile, self);
}

static qb_set mark(qb_context *context, const screen *self, float low, float high, qb_set set) {
    for (const strip *at = self->strips, *end = at + self->strip_count; at < end; at++)
        if (at->least <= high)
            self->source->engine->kernels->mark_strip(context, at->errors, at->rows, low, high, set,
                                                      at->corner);
    return set;
}

uint64_t search_by_fft(const search_state *search, qb_set pool) {
    qb_context *context = search->context;
    const qb_source *picture = search->query->source;
    screen self = {search->query, spectra_of(search), energies_of(search), .least = ABOVE_ALL};
    transform_target(context, &self);
    screen_source(context, &self);

    const float near_least = rounded_up(self.least + 2 * self.margin);
    const uint64_t least = least_among(
        search, mark(context, &self, -INFINITY, near_least, qb_empty_set(context, picture)));

    const uint64_t limit = qb_pool_limit(search->query, least);
    const float surely_in = rounded_down((double)limit - self.target_energy - self.margin);
    const float surely_out = rounded_up((double)limit - self.target_energy + self.margin);
    mark(context, &self, -INFINITY, surely_in, pool);
    add_within(search, mark(context, &self, surely_in, surely_out, qb_empty_set(context, picture)),
               limit, INFINITY, pool);
    return least;
}

double fft_cycles(const search_state *search) {
    return tiling_of(search->context, search->engine)->search_cycles;
}
