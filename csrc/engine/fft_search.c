/* error = energy of the candidate - 2 * correlation + energy of the target. The correlation comes
 * from float32 transforms, so it only screens: exact sums settle whatever it leaves in doubt. */
#include "screen.h"

static void transform_plane(qb_context *context, void *argument, int index) {
    screen *self = argument;
    const kernel_table *kernels = self->lens->engine->kernels;
    const qb_source *picture = self->search->query->source;
    const int rows = picture->block_height, cols = target_cols(self);
    const sample_planes samples = {self->target_samples, 0, picture->block_width};
    float *values = qb_scratch(context, (size_t)rows * cols * sizeof *values);
    self->plane_energies[index] =
        kernels->look(context, &self->lens->recipes[self->planes[index]], samples, rows, cols,
                      self->region->weights[self->planes[index]], values);
    float *result = self->target_spectra[index], *work = transform_work(context, self->source);
    const bool is_left = self->is_unfinished || self->all_columns;
    float *columns = is_left ? result : qb_scratch(context, column_bytes(self->source, cols));
    kernels->transform_down(context, &self->source->plan, values, rows, cols, columns, work);
    if (!is_left)
        kernels->transform_across(context, &self->source->plan, columns, cols,
                                  strips_of(self->source), result, work);
}

static void transform_target(qb_context *context, screen *self) {
    const qb_query *query = self->search->query;
    const kernel_table *kernels = self->lens->engine->kernels;
    const size_t area = (size_t)query->source->block_height * query->source->block_width;
    const int channels = query->source->channels;
    uint8_t *samples = qb_scratch(context, channels * area + kernels->lanes);
    kernels->split_channels(context, query->target, channels, area, area, samples);
    memset(samples + channels * area, 0, kernels->lanes);
    for (int c = 0; c < channels; c++)
        self->target_samples[c] = samples + c * area;
    self->is_unfinished = tile_count(self->lens) == 1 && !self->source->unit;
    for (int plane = 0; plane < self->lens->planes; plane++)
        if (self->region->weights[plane]) {
            self->planes[self->plane_count] = plane;
            self->target_spectra[self->plane_count++] = qb_scratch(
                context, self->all_columns ? column_bytes(self->source, target_cols(self))
                                           : self->source->floats * sizeof(float));
        }
    qb_parallel(context, self->plane_count, transform_plane, self);
}

static double largest_penalty(const qb_query *query) {
    const qb_penalties penalties = query->penalties;
    const size_t rows = penalties.cells ? ((query->source->rows - 1) >> penalties.shift) + 1 : 0;
    uint64_t largest = 0;
    for (size_t i = 0; i < rows * penalties.stride; i++)
        largest = penalties.cells[i] > largest ? penalties.cells[i] : largest;
    return (double)largest;
}

/* The bound of docs/engine.md. The last term covers the arithmetic in doubles. */
static void set_margin(screen *self, double trusted) {
    const qb_query *query = self->search->query;
    double norm_products = 0, target_norms = 0, weights = 0;
    for (int i = 0; i < self->plane_count; i++) {
        const double norm = sqrt(self->plane_energies[i].weighted);
        self->target_energy += self->plane_energies[i].energy;
        norm_products += self->source->norms[self->planes[i]] * norm;
        target_norms += norm;
    }
    const double ceiling = fmin(self->region->ceiling, 4 * (trusted + self->target_energy));
    double units = 2 * (3 * transform_rounding(&self->source->plan) + 3 * self->plane_count + 4) *
                       norm_products +
                   (query->rect_count + 3) * ceiling + (FLOAT_TERMS + 2) * self->target_energy;
    if (query->penalties.cells)
        units += 2 * largest_penalty(query) + ceiling + 2 * norm_products;
    if (self->lens->is_projection) {
        for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
            weights += (double)rect->weight * rect->height * rect->width;
        self->blur = 0x1p-11 * sqrt(weights * self->plane_count);
        units += 4 * (ceiling + norm_products + self->target_energy) +
                 0x1p24 * self->blur * sqrt(ceiling);
    }
    if (self->source->unit)
        units += 0x1p14 * norm_products + 2 * self->source->unit * target_norms;
    self->margin = 0x1.04p-24 * units + 0x1p-40 * (self->target_energy + 1);
}

/* Returns how many it added. */
static size_t mark(const screen *self, float low, float high, qb_set set) {
    size_t count = 0;
    for (const strip *at = self->strips, *end = at + self->strip_count; at < end; at++)
        if (at->least <= high)
            count += self->lens->engine->kernels->mark_strip(self->search->context, at->errors,
                                                             at->rows, low, high, set, at->corner);
    return count;
}

static bool can_afford(const screen *self, size_t suspects, double *cycles) {
    const double budget = *cycles;
    *cycles = (double)suspects * (self->lens->is_projection ? survivor_cycles(self->search)
                                                            : self->search->exact_cycles);
    return *cycles <= budget;
}

/* Every candidate that its bound leaves gets an exact sum, once. */
static bool settle_bounds(const screen *self, double *cycles, qb_set pool, uint64_t *least) {
    const qb_set suspects = qb_empty_set(self->search->context, self->search->query->source);
    const size_t count = mark(self, -INFINITY, highest_of_interest(self), suspects);
    if (!can_afford(self, count, cycles))
        return false;
    *least = pool_among(self->search, suspects, count, pool);
    return true;
}

/* Only candidates within the margin of the least error or of the pool's limit get exact sums.
 * Errors are whole numbers, so a margin below a half leaves none in doubt at the limit. */
static bool settle_errors(const screen *self, double trusted, double *cycles, qb_set pool,
                          uint64_t *least) {
    const search_state *search = self->search;
    qb_set suspects = qb_empty_set(search->context, search->query->source);
    double spare = *cycles;
    if (self->least + self->target_energy + 3 * self->margin >= trusted)
        return false;
    if (!can_afford(self,
                    mark(self, -INFINITY, rounded_up(self->least + 2 * self->margin), suspects),
                    cycles))
        return false;
    *least = least_among(search, suspects);

    const uint64_t limit = qb_pool_limit(search->query, *least);
    const float surely_in = rounded_down((double)limit + 1 - self->target_energy - self->margin);
    suspects = qb_empty_set(search->context, search->query->source);
    const size_t doubtful = mark(self, surely_in, highest_for(self, (double)limit), suspects);
    if ((double)limit + 1 + 2 * self->margin >= trusted || !can_afford(self, doubtful, &spare))
        return false;
    mark(self, -INFINITY, fminf(surely_in, ABOVE_ALL), pool);
    if (doubtful)
        add_within(search, suspects, limit, INFINITY, pool);
    *cycles += spare;
    return true;
}

bool search_through(const search_state *search, const lens *lens, double trusted, double *cycles,
                    qb_set pool, uint64_t *least) {
    qb_context *context = search->context;
    screen self = {search,
                   lens,
                   spectra_of(context, lens),
                   region_of(search, lens),
                   .least = ABOVE_ALL,
                   .best = UINT64_MAX};
    choose_order(context, &self);
    transform_target(context, &self);
    set_margin(&self, trusted);
    screen_source(context, &self);
    return lens->is_projection ? settle_bounds(&self, cycles, pool, least)
                               : settle_errors(&self, trusted, cycles, pool, least);
}
