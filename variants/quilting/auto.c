/* Change: each block gets the search that should be cheaper. Bounds win when the least error is
 * small beside a typical one, as with small blocks or smooth pictures; the FFT's cost is the same
 * for all. Both are exact, so the choice affects the time alone. */
#include "engine/engine.h"
#include <math.h>
#include <stdatomic.h>

/* The two broke even near a difficulty of 0.4 on seven photographs. Each search has tables to set
 * up and to keep in cache, so a change takes clear evidence from several blocks. */
static const float TO_BOUNDS = 0.2f, TO_FFT = 0.5f;
enum { EVIDENCE = 8 };
/* With nothing measured yet, bounds are tried on regions of up to this many samples. */
enum { SMALL_REGION = 100 };

/* Bounds then have to pay their way. The cost is modelled and not timed, so that operation counts
 * repeat; a modelled cycle of theirs took this many of the FFT's. */
static const float CYCLE_COST = 0.87f, MOST_LOSS = 3, MOST_GAIN = 8;
enum { FIRST_PAUSE = 64 };

/* What recent searches found. Threads race on it, which is harmless. */
typedef struct {
    _Atomic int searches;
    _Atomic float difficulty; /* a running mean */
    _Atomic bool prefers_bounds;
    _Atomic float loss;          /* what bounds have cost beyond the FFT, in searches */
    _Atomic int failures, pause; /* each time that the loss is too high, the pause doubles */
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

static bool try_bounds(const search_state *state, history *recent, double samples, qb_set pool,
                       uint64_t *least) {
    if (recent->searches == 0)
        recent->prefers_bounds = samples <= SMALL_REGION;
    if (!recent->prefers_bounds)
        return false;
    if (recent->pause > 0) {
        recent->pause--;
        return false;
    }
    const double usual = fft_cycles(state);
    double cycles = 2 * usual;
    const bool is_done = search_by_bounds(state, &cycles, pool, least);
    const float loss = recent->loss + CYCLE_COST * (float)(cycles / usual) - is_done;
    recent->loss = loss > MOST_LOSS ? 0 : fmaxf(loss, -MOST_GAIN);
    if (loss > MOST_LOSS)
        recent->pause = FIRST_PAUSE << qb_min(recent->failures++, 6);
    return is_done;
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
    if (find_exact_matches(&state, pool))
        return 0;
    if (query->distance_weights)
        return search_by_distance(&state, pool);

    double samples = 0, weighted_samples = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        samples += rect->height * rect->width * rect->channels;
        weighted_samples += (double)rect->height * rect->width * rect->channels * rect->weight;
    }
    uint64_t least;
    if (query->penalties.cells || !try_bounds(&state, self->recent, samples, pool, &least))
        least = search_by_fft(&state, pool);

    /* The pool's limit over a typical error, scaled by how dear each survivor of a bound is. */
    const double typical = 2 * self->variance * weighted_samples;
    learn(self->recent, (float)((double)qb_pool_limit(query, least) / typical * sqrt(samples)));
    return least;
}

QB_VARIANT(.name = "auto", .parent = "fft", .citation = "quiltbench",
           .summary = "the FFT or bounds, whichever is cheaper", .traits = QB_GENERAL | QB_FLOAT,
           .prepare = prepare, .search = search, .cut = engine_cut);
