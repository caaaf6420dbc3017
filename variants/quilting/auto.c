/* Change: each block gets the search that should be cheaper. Bounds win when the least error is
 * small beside a typical one, as with small blocks or smooth pictures, and an index when there are
 * also many candidates and searches; the FFT's cost is much the same for all. All are exact, so the
 * choice affects the time alone. */
#include "engine/engine.h"
#include <math.h>
#include <stdatomic.h>

/* The two broke even near a difficulty of 0.2 on five pictures. Each search has tables to set
 * up and to keep in cache, so a change takes clear evidence from several blocks. */
static const float TO_BOUNDS = 0.12f, TO_FFT = 0.3f;
enum { EVIDENCE = 8 };
/* With nothing measured yet, bounds are tried on regions of up to this many samples. */
enum { SMALL_REGION = 100 };

/* Bounds then have to pay their way. The cost is modelled and not timed, so that operation counts
 * repeat; a modelled cycle of theirs took this many of the FFT's. */
static const float CYCLE_COST = 1.5f, PROJECTED_SHARE = 0.7f, MOST_LOSS = 3, MOST_GAIN = 8;
enum { FIRST_PAUSE = 64 };
/* An index takes about as long as this many searches to build, and one more for each sample. It
 * pays only once the FFT's tables outgrow the caches. */
enum { INDEX_SEARCHES = 150, INDEX_CANDIDATES = 120000 };
/* The shortcut for exact matches then waits until a full search finds one. */
enum { MOST_MISSES = 6 };

typedef struct {
    running_loss loss;           /* against the FFT */
    _Atomic int failures, pause; /* each time that the loss is too high, the pause doubles */
} account;

/* What recent searches found. Threads race on it, which is harmless. */
typedef struct {
    _Atomic int searches, misses; /* the latest searches that had no exact match */
    _Atomic float difficulty;     /* a running mean */
    _Atomic bool prefers_bounds;
    account bounds, tree;
    _Atomic uint64_t indexed; /* a hash of the one region that has an index */
} history;

typedef struct {
    const engine *engine;
    double variance; /* of a sample, about its channel's mean */
    history *recent;
} chooser;

static const void *prepare(qb_context *context, const qb_source *source) {
    enum { PIXELS = 1024 };
    chooser *self = qb_keep(context, sizeof *self);
    *self = (chooser){engine_prepare(context, source), 0, qb_keep(context, sizeof(history))};
    *self->recent = (history){0};
    const uint64_t area = (uint64_t)source->height * source->width;
    for (uint32_t i = 0; i < PIXELS; i++) {
        const uint8_t *pixel = source->pixels + (i * 0x9E3779B9u * area >> 32) * source->channels;
        for (int c = 0; c < source->channels; c++)
            self->variance += pow(pixel[c] - self->engine->means[c], 2);
    }
    self->variance = fmax(1, self->variance / PIXELS / source->channels);
    qb_count(context, PIXELS * source->channels, 2, 1, 0, 1);
    return self;
}

typedef bool cheap_search(const search_state *, double *cycles, qb_set pool, uint64_t *least);

static bool try_on_account(cheap_search *search, account *own, const search_state *state,
                           qb_set pool, uint64_t *least) {
    if (own->pause > 0) {
        own->pause--;
        return false;
    }
    const double usual =
        fft_cycles(state) * (state->query->source->channels > 1 ? PROJECTED_SHARE : 1);
    double cycles = 2 * usual / CYCLE_COST;
    const bool is_done = search(state, &cycles, pool, least);
    if (has_lost_too_much(&own->loss, CYCLE_COST * (float)(cycles / usual), is_done, MOST_LOSS,
                          MOST_GAIN))
        own->pause = FIRST_PAUSE << qb_min(own->failures++, 6);
    return is_done;
}

/* Only the region that nearly all blocks have gets an index. */
static bool wants_tree(const search_state *state, history *recent, double samples) {
    const qb_query *query = state->query;
    const qb_source *source = query->source;
    const bool is_whole = query->rects->first_channel == 0 &&
                          query->rects->height == source->block_height &&
                          query->rects->width == source->block_width;
    if (!(is_whole || (query->known_rows && query->known_cols)) ||
        source->searches < INDEX_SEARCHES + samples ||
        source->rows * source->cols < INDEX_CANDIDATES || !can_index(query))
        return false;
    uint64_t hash = 1, indexed = 0;
    for (size_t i = 0; i < query->rect_count * sizeof *query->rects; i++)
        hash = (hash * 1099511628211u + ((const uint8_t *)query->rects)[i]) | 1ull << 63;
    return atomic_compare_exchange_strong(&recent->indexed, &indexed, hash) || indexed == hash;
}

static bool has_exact_hint(const search_state *state) {
    for (const qb_point *hint = state->query->hints;
         hint < state->query->hints + state->query->hint_count; hint++)
        if (error_at(state, hint->y, hint->x, 0) == 0)
            return true;
    return false;
}

static void learn(history *recent, float difficulty) {
    const int searches = ++recent->searches;
    const float before = recent->difficulty;
    const float mean = before + (difficulty - before) / (float)qb_min(searches, 2 * EVIDENCE);
    recent->difficulty = mean;
    if (searches >= EVIDENCE)
        recent->prefers_bounds = mean < (recent->prefers_bounds ? TO_FFT : TO_BOUNDS);
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    const chooser *self = prepared;
    const search_state state = begin_search(context, self->engine, query);
    if ((self->recent->misses < MOST_MISSES || has_exact_hint(&state)) &&
        find_exact_matches(&state, pool)) {
        self->recent->misses = 0;
        return 0;
    }
    if (query->distance_weights)
        return search_by_distance(&state, pool);

    double samples = 0, weighted_samples = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        samples += rect->height * rect->width * rect->channels;
        weighted_samples += (double)rect->height * rect->width * rect->channels * rect->weight;
    }
    uint64_t least;
    history *recent = self->recent;
    if (recent->searches == 0)
        recent->prefers_bounds = samples <= SMALL_REGION;
    if (!(wants_tree(&state, recent, samples) &&
          try_on_account(search_by_tree, &recent->tree, &state, pool, &least)) &&
        !(recent->prefers_bounds && !query->penalties.cells &&
          try_on_account(search_by_bounds, &recent->bounds, &state, pool, &least)))
        least = search_by_projection(&state, pool);

    self->recent->misses = least ? qb_min(self->recent->misses + 1, MOST_MISSES) : 0;

    /* The pool's limit over a typical error, scaled by how dear each survivor of a bound is. */
    const double typical = 2 * self->variance * weighted_samples;
    learn(self->recent, (float)((double)qb_pool_limit(query, least) / typical * sqrt(samples)));
    return least;
}

QB_VARIANT(.name = "auto", .parent = "fft_projected", .citation = "quiltbench",
           .summary = "the FFT, bounds or an index, whichever is cheaper",
           .traits = QB_GENERAL | QB_FLOAT, .prepare = prepare, .search = search,
           .cut = engine_cut);
