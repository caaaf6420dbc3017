/* A lens says which planes of the source an FFT search correlates. docs/engine.md explains the
 * three kinds, and why each is exact. */
#pragma once
#include "tiling.h"

/* Planes are rows of a matrix times the centred samples. Lenses are compared by address. */
typedef struct {
    const engine *engine;
    int planes;
    plane_recipe recipes[MAX_CHANNELS];
    bool is_projection; /* fewer planes than channels, so its errors are only lower bounds */
    const tiling *tiles;
} lens;

/* Every channel, about a centre. It has no tiles yet. */
lens lens_of_channels(const engine *engine, const int *centre, int reach);
/* Every channel, about its mean. */
const lens *plain_lens(qb_context *context, const engine *engine);

/* The source's first principal axes, and the share of its variance that those after each have. */
enum { MOST_PROJECTED = 4 };
typedef struct {
    lens lenses[MOST_PROJECTED - 1];
    double rest[MOST_PROJECTED - 1];
} projections;
/* For a source of 2 to MOST_PROJECTED channels. */
const projections *projections_of(qb_context *context, const engine *engine);

/* Some channels as they are, and none of the rest. */
const lens *lens_of_run(qb_context *context, const engine *engine, int first_channel, int channels);

/* A lens that is centred on a nearly flat target, or NULL. Only with `may_build` is a new one made.
 * Errors below *trusted come out of it as they are. */
const lens *close_up_for(const search_state *search, bool may_build, double *trusted);

/* fft_search.c: false, with the pool still empty, if the doubtful candidates would take over
 * `*cycles` to settle or the pool's limit is not below `trusted`. `*cycles` then holds what they
 * would take, or took. */
bool search_through(const search_state *search, const lens *lens, double trusted, double *cycles,
                    qb_set pool, uint64_t *least);
