/* error = energy of the candidate - 2 * correlation + energy of the target. The correlation comes
 * from float32 transforms, so it only screens: exact sums settle whatever it leaves in doubt. */
#include "spectra.h"
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

/* No screened error is this large, and every masked one is larger. */
#define ABOVE_ALL 0x1p100f

/* No cache holds a larger tile's spectra, or what is fetched ahead during it. */
enum { CACHED_TILE_BYTES = 8 << 20, TILE_PARTS = 8 };

/* A column strip of screened errors, less the target's energy. */
typedef struct {
    qb_point corner;
    int rows;
    float least;
    const float *errors;
} strip;

/* A tile, and the least penalty of its candidates. */
typedef struct {
    int tile;
    uint64_t penalty;
} queued_tile;

/* One search's state, shared by its parallel tasks. */
typedef struct {
    const search_state *search;
    const lens *lens;
    const spectra *source;
    const region *region;

    /* The target's planes that some rectangle uses. */
    int plane_count, planes[MAX_CHANNELS];
    const uint8_t *target_samples[MAX_CHANNELS];
    float *target_spectra[MAX_CHANNELS];
    bool is_unfinished; /* with one tile, a spectrum is used as it is made, and never stored */
    plane_energy plane_energies[MAX_CHANNELS];
    double target_energy, margin; /* no screened error is further than this from the lens's own */
    double blur;                  /* a projection's rounding adds at most this to a distance */

    const queued_tile *queue; /* NULL, or the order in which tiles are screened */
    float *all_columns;       /* NULL, or room for every tile's, if they are screened together */

    /* The strips that may hold a member of the pool. */
    strip *strips;
    float *errors;
    _Atomic int strip_count, used_errors;
    _Atomic float least;
    _Atomic uint64_t best; /* the least exact error that a projection has seen */
} screen;

static int target_cols(const screen *self) {
    return whole_vectors(self->search->query->source->block_width,
                         self->lens->engine->kernels->lanes);
}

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

/* Thresholds are rounded away from the side that they vouch for. */
static float rounded_up(double value) {
    return nextafterf((float)value, INFINITY);
}

static float rounded_down(double value) {
    return nextafterf((float)value, -INFINITY);
}

/* No candidate with an error of at most `limit` is screened above this. */
static float highest_for(const screen *self, double limit) {
    const double blurred = limit + self->blur * (2 * sqrt(limit) + self->blur);
    return rounded_up(fmin(blurred + self->margin - self->target_energy, ABOVE_ALL));
}

/* Above this no error can be in the pool, given the least so far. */
static double limit_so_far(const screen *self) {
    const double best = self->lens->is_projection
                            ? (double)self->best
                            : fmax(0, self->least + self->target_energy + self->margin);
    return best * (1 + (double)self->search->query->tolerance / 10000);
}

static float highest_of_interest(const screen *self) {
    return highest_for(self, limit_so_far(self));
}

/* A bound says nothing of how low the least error is, so a promising strip's best gets its sum. */
static void try_least(qb_context *context, screen *self, strip found) {
    search_state search = *self->search;
    search.context = context;
    const int lanes = search.engine->kernels->lanes;
    const int at = search.engine->kernels->find_value(context, found.errors, found.least);
    uint64_t best = self->best;
    const uint64_t error =
        error_at(&search, found.corner.y + at / lanes, found.corner.x + at % lanes, best);
    while (error < best && !atomic_compare_exchange_weak(&self->best, &best, error))
        ;
}

static void keep_strip(qb_context *context, screen *self, strip found) {
    const int count = found.rows * self->lens->engine->kernels->lanes;
    found.errors = memcpy(self->errors + atomic_fetch_add(&self->used_errors, count), found.errors,
                          count * sizeof(float));
    self->strips[self->strip_count++] = found;
    if (self->lens->is_projection && found.least + self->target_energy < (double)self->best)
        try_least(context, self, found);
    float least = self->least;
    while (found.least < least && !atomic_compare_exchange_weak(&self->least, &least, found.least))
        ;
}

static const char *spectra_of_tile(const screen *self, int tile) {
    return self->source->values + (size_t)tile * self->lens->planes * self->source->bytes;
}

static factors factors_of(const screen *self, int tile) {
    factors spectra = {.planes = self->plane_count,
                       .cols = target_cols(self),
                       .is_unfinished = self->is_unfinished,
                       .are_halved = self->source->unit != 0,
                       .count = strips_of(self->source),
                       .target = (const float *const *)self->target_spectra};
    for (int i = 0; i < self->plane_count; i++)
        spectra.source[i] = spectra_of_tile(self, tile) + self->planes[i] * self->source->bytes;
    return spectra;
}

/* Screens a tile's column strips from `first` up to `end`. `errors` has room for one's. */
static void screen_columns(qb_context *context, screen *self, tile_extent at, float *columns,
                           int first, int end, float *errors, lookahead ahead) {
    const tile_plan *plan = &self->source->plan;
    const qb_query *query = self->search->query;
    const kernel_table *kernels = self->lens->engine->kernels;
    const size_t strip_floats = (size_t)at.rows * kernels->lanes;
    const float *energies = self->region->energies + at.first;
    float highest = highest_of_interest(self);
    for (int i = first; i < end; i++) {
        const qb_point corner = {at.corner.y, at.corner.x + i * kernels->lanes};
        float *column = columns + (size_t)i * 2 * plan->down.size * kernels->lanes;
        float least = kernels->finish_strip(context, plan, column, energies + i * strip_floats,
                                            at.rows, errors, &ahead);
        if (least <= highest && query->penalties.cells)
            kernels->penalise_strip(context, errors, at.rows, query->penalties, corner,
                                    query->source->cols);
        if (least <= highest)
            least = kernels->mask_strip(context, errors, at.rows, query->allowed, corner,
                                        query->source->cols);
        if (least <= highest) {
            keep_strip(context, self, (strip){corner, at.rows, least, errors});
            highest = highest_of_interest(self);
        }
    }
}

static void screen_tile(qb_context *context, void *argument, int tile) {
    screen *self = argument;
    const spectra *source = self->source;
    const kernel_table *kernels = self->lens->engine->kernels;
    const tile_extent at = extent_of(self->lens, tile);
    const factors spectra = factors_of(self, tile);
    float *columns = qb_scratch(context, source->floats * sizeof *columns);
    float *work = transform_work(context, source); /* then a strip's errors, which also fit */
    const bool fetches =
        source->is_streamed && self->lens->planes * source->bytes <= CACHED_TILE_BYTES;
    const float *energies = self->region->energies + at.first;
    lookahead ahead = {
        (const char *)energies,
        (const char *)(energies + (size_t)fetches * at.strips * at.rows * kernels->lanes)};
    kernels->correlate(context, &source->plan, &spectra, at.strips, columns, work, &ahead);
    const bool has_next = fetches && tile + 1 < tile_count(self->lens);
    ahead =
        (lookahead){spectra_of_tile(self, tile + 1), spectra_of_tile(self, tile + 1 + has_next)};
    screen_columns(context, self, at, columns, 0, at.strips, work, ahead);
}

/* Finishes one strip of the target's spectra, and uses it for every tile while it is in the cache.
 */
static void correlate_all(qb_context *context, void *argument, int strip) {
    const screen *self = argument;
    const spectra *source = self->source;
    const kernel_table *kernels = self->lens->engine->kernels;
    const int cols = target_cols(self), strips = strips_of(source);
    const size_t before = column_bytes(source, cols) / sizeof(float) / strips * strip;
    float *work = transform_work(context, source), *target[MAX_CHANNELS];
    for (int i = 0; i < self->plane_count; i++) {
        target[i] = qb_scratch(context, source->floats / strips * sizeof(float));
        kernels->transform_across(context, &source->plan, self->target_spectra[i] + before, cols, 1,
                                  target[i], work);
    }
    for (int tile = 0; tile < tile_count(self->lens); tile++) {
        factors spectra = factors_of(self, tile);
        spectra.first = strip;
        spectra.count = 1;
        spectra.target = (const float *const *)target;
        kernels->correlate(context, &source->plan, &spectra, extent_of(self->lens, tile).strips,
                           self->all_columns + tile * source->floats, work, &(lookahead){0});
    }
}

static void screen_part(qb_context *context, void *argument, int index) {
    screen *self = argument;
    const int tile = index / TILE_PARTS, part = index % TILE_PARTS;
    const tile_extent at = extent_of(self->lens, tile);
    screen_columns(context, self, at, self->all_columns + tile * self->source->floats,
                   at.strips * part / TILE_PARTS, at.strips * (part + 1) / TILE_PARTS,
                   transform_work(context, self->source), (lookahead){0});
}

static int by_penalty(const void *first, const void *second) {
    const queued_tile *a = first, *b = second;
    return a->penalty != b->penalty ? (a->penalty > b->penalty ? 1 : -1) : a->tile - b->tile;
}

static const queued_tile *cheapest_first(qb_context *context, const screen *self, int count) {
    const qb_query *query = self->search->query;
    const int shift = query->penalties.shift, lanes = self->lens->engine->kernels->lanes;
    queued_tile *queue = qb_scratch(context, count * sizeof *queue);
    for (int tile = 0; tile < count; tile++) {
        const tile_extent at = extent_of(self->lens, tile);
        const int end = qb_min(at.corner.x + at.strips * lanes, query->source->cols);
        uint64_t least = UINT64_MAX;
        for (int y = at.corner.y >> shift << shift; y < at.corner.y + at.rows; y += 1 << shift)
            for (int x = at.corner.x >> shift << shift; x < end; x += 1 << shift) {
                const uint64_t penalty = qb_penalty_at(query->penalties, y, x);
                least = penalty < least ? penalty : least;
            }
        queue[tile] = (queued_tile){tile, least};
    }
    qsort(queue, count, sizeof *queue, by_penalty);
    return queue;
}

static void screen_if_in_reach(qb_context *context, void *argument, int index) {
    const screen *self = argument;
    if ((double)self->queue[index].penalty <= limit_so_far(self) * (1 + 0x1p-40) + 1)
        screen_tile(context, argument, self->queue[index].tile);
}

static const void *build_columns(qb_context *context, const void *argument) {
    const spectra *source = argument;
    return qb_keep(context, tile_count(source->lens) * source->floats * sizeof(float));
}

/* One-off queries come one at a time. Where nearby candidates match well, distance alone rules out
 * most of a large picture. Where nothing does, large tiles go together, or each would read the
 * target's spectra from memory again. */
static void choose_order(qb_context *context, screen *self) {
    const qb_query *query = self->search->query;
    const int count = tile_count(self->lens);
    if (!query->is_one_off || count == 1)
        return;
    if (query->penalties.cells)
        self->queue = cheapest_first(context, self, count);
    const bool are_alike = !self->queue || self->queue[0].penalty == self->queue[count - 1].penalty;
    if (are_alike && self->lens->planes * self->source->bytes > CACHED_TILE_BYTES)
        self->all_columns = (float *)qb_cached(context, build_columns, self->source, &self->lens,
                                               sizeof self->lens);
}

static void screen_source(qb_context *context, screen *self) {
    const qb_source *picture = self->search->query->source;
    const tiling *tiles = self->lens->tiles;
    const int lanes = self->lens->engine->kernels->lanes;
    const size_t strips = qb_ceil_div(picture->cols, lanes);
    self->strips = qb_scratch(context, strips * tiles->down.count * sizeof *self->strips);
    /* Few strips are kept, so most of this is never touched. */
    self->errors = qb_scratch(context, strips * picture->rows * lanes * sizeof *self->errors);
    const int count = tile_count(self->lens);
    if (self->all_columns) {
        qb_parallel(context, strips_of(self->source), correlate_all, self);
        qb_parallel(context, count * TILE_PARTS, screen_part, self);
    } else {
        qb_parallel(context, count, self->queue ? screen_if_in_reach : screen_tile, self);
    }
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
