/* The state of one FFT search, and the thresholds that follow from it. */
#pragma once
#include "spectra.h"
#include <math.h>

/* No screened error is this large, and every masked one is larger. */
#define ABOVE_ALL 0x1p100f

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

static inline int target_cols(const screen *self) {
    return whole_vectors(self->search->query->source->block_width,
                         self->lens->engine->kernels->lanes);
}

/* Thresholds are rounded away from the side that they vouch for. */
static inline float rounded_up(double value) {
    return nextafterf((float)value, INFINITY);
}

static inline float rounded_down(double value) {
    return nextafterf((float)value, -INFINITY);
}

/* No candidate with an error of at most `limit` is screened above this. */
static inline float highest_for(const screen *self, double limit) {
    const double blurred = limit + self->blur * (2 * sqrt(limit) + self->blur);
    return rounded_up(fmin(blurred + self->margin - self->target_energy, ABOVE_ALL));
}

/* Above this no error can be in the pool, given the least so far. */
static inline double limit_so_far(const screen *self) {
    const double best = self->lens->is_projection
                            ? (double)self->best
                            : fmax(0, self->least + self->target_energy + self->margin);
    return best * (1 + (double)self->search->query->tolerance / 10000);
}

static inline float highest_of_interest(const screen *self) {
    return highest_for(self, limit_so_far(self));
}

/* screen.c: the first comes before the target is transformed. The second fills in the strips. */
void choose_order(qb_context *context, screen *self);
void screen_source(qb_context *context, screen *self);
