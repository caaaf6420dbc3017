/* Runs through a source's tiles, and keeps the strips of errors that may hold a member of the pool.
 */
#include "screen.h"
#include <stdatomic.h>
#include <stdlib.h>

/* No cache holds a larger tile's spectra, or what is fetched ahead during it. */
enum { CACHED_TILE_BYTES = 8 << 20, TILE_PARTS = 8 };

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

/* Where tiles go together, each strip's column has served, and has room for its errors. */
static void keep_strip(qb_context *context, screen *self, strip found, float *column) {
    const int count = found.rows * self->lens->engine->kernels->lanes;
    float *room =
        self->all_columns ? column : self->errors + atomic_fetch_add(&self->used_errors, count);
    found.errors = memcpy(room, found.errors, count * sizeof(float));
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
            keep_strip(context, self, (strip){corner, at.rows, least, errors}, column);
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
        spectra.is_far = true;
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
void choose_order(qb_context *context, screen *self) {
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

void screen_source(qb_context *context, screen *self) {
    const qb_source *picture = self->search->query->source;
    const tiling *tiles = self->lens->tiles;
    const int lanes = self->lens->engine->kernels->lanes;
    const size_t strips = qb_ceil_div(picture->cols, lanes);
    self->strips = qb_scratch(context, strips * tiles->down.count * sizeof *self->strips);
    const int count = tile_count(self->lens);
    if (self->all_columns) {
        qb_parallel(context, strips_of(self->source), correlate_all, self);
        qb_parallel(context, count * TILE_PARTS, screen_part, self);
    } else {
        /* Few strips are kept, so most of this is never touched. */
        self->errors = qb_scratch(context, strips * picture->rows * lanes * sizeof *self->errors);
        qb_parallel(context, count, self->queue ? screen_if_in_reach : screen_tile, self);
    }
}
