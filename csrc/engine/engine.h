/* The fast engine: searches for any query, which screen candidates cheaply and settle the doubtful
 * ones with exact integer sums. docs/engine.md explains why each is exact. */
#pragma once
#include "kernels.h"

enum { MAX_CHANNELS = 16 };

/* The source as every search needs it. Larger tables are built on first use, through qb_cached. */
typedef struct {
    qb_source source;
    const kernel_table *kernels;
    const uint8_t *planes[MAX_CHANNELS]; /* each followed by 128 bytes of padding */
    int means[MAX_CHANNELS];
    _Atomic int *remembered; /* how many targets have their matches cached */
} engine;

/* One query, with its target laid out for exact sums. */
typedef struct {
    qb_context *context;
    const engine *engine;
    const qb_query *query;
    const exact_rect *rects;
    size_t reach;        /* how many source bytes the exact kernel reads from a candidate on */
    double exact_cycles; /* about what one exact sum costs */
} search_state;

/* source.c */
const void *engine_prepare(qb_context *context, const qb_source *source);
void engine_cut(qb_context *context, const qb_strip *strip, int *path);

/* exact.c */
search_state begin_search(qb_context *context, const engine *engine, const qb_query *query);
/* The error of candidate (y, x), or a partial sum above `limit`. */
uint64_t error_at(const search_state *search, int y, int x, uint64_t limit);
/* The least error of the suspects, which it may thin out. */
uint64_t least_among(const search_state *search, qb_set suspects);
/* Adds the suspects with an error of at most `limit` to the pool, which holds none of them yet. It
 * may thin the suspects out. If that would take over `budget` cycles, it adds none. */
void add_within(const search_state *search, qb_set suspects, uint64_t limit, double budget,
                qb_set pool);

/* repeats.c: suspects whose known region equals that of the suspect `period` columns to the left.
 */
typedef struct {
    qb_set members;
    int period;
} repeats;
/* Moves repeats out of `suspects`. False, with no change, if it finds no period. */
bool take_repeats(const search_state *search, qb_set suspects, repeats *found);
/* Adds each repeat to the pool if the candidate that it repeats is there. */
void copy_to_repeats(const qb_source *source, repeats found, qb_set pool);

/* matches.c: fills the pool and returns true if some candidates have error 0. It may also return
 * false when the question is too costly to settle, so the caller has to allow for error 0. */
bool find_exact_matches(const search_state *search, qb_set pool);

/* fft_search.c: returns the least error. */
uint64_t search_by_fft(const search_state *search, qb_set pool);
/* About how many cycles a search by FFT takes. */
double fft_cycles(const search_state *search);

/* bounds_search.c: gives up, with the pool still empty, once it foresees over `*cycles`. That then
 * holds about what it spent. */
bool search_by_bounds(const search_state *search, double *cycles, qb_set pool, uint64_t *least);

/* distance_search.c: for a query with `distance_weights`. Returns the least error. */
uint64_t search_by_distance(const search_state *search, qb_set pool);

static inline uint64_t count_members(const uint64_t *words, size_t count) {
    uint64_t members = 0;
    QB_EACH_USED_WORD (i, words, count)
        members += __builtin_popcountll(words[i]);
    return members;
}
