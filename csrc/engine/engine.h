/* The fast engine: searches for any query, which screen candidates cheaply and settle the doubtful
 * ones with exact integer sums. docs/engine.md explains why each is exact. */
#pragma once
#include "kernels.h"

/* What a cheaper way of searching has cost beyond the usual one, in searches of the usual one. */
typedef _Atomic float running_loss;

/* Adds one search. Gains make up for losses, but only up to `most_gain`. Returns true, and starts
 * again from 0, once the loss is past `most_loss`. */
QB_INLINE bool has_lost_too_much(running_loss *loss, float cost, float saving, float most_loss,
                                 float most_gain) {
    const float total = *loss + cost - saving;
    *loss = total > most_loss ? 0 : total > -most_gain ? total : -most_gain;
    return total > most_loss;
}

/* What searches leave for later ones. Threads race on it, which affects the time alone. */
enum { MOST_CLOSE_UPS = 4 };
typedef struct {
    _Atomic int remembered; /* how many targets have their matches cached */
    _Atomic int close_up_count;
    const void *_Atomic close_ups[MOST_CLOSE_UPS];
    _Atomic int planes;           /* of the projection in use; 0 before the first search */
    running_loss loss;            /* of that projection, against the next lens */
    struct latest_region *latest; /* of the one-off queries, which come one at a time */
} engine_memory;

/* The source as every search needs it. Larger tables are built on first use, through qb_cached. */
typedef struct {
    qb_source source;
    const kernel_table *kernels;
    const uint8_t *planes[MAX_CHANNELS]; /* each followed by 128 bytes of padding */
    int means[MAX_CHANNELS];
    engine_memory *memory;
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

/* survivors.c: fills the pool from `count` suspects that include all of it, and returns the least
 * error. */
uint64_t pool_among(const search_state *search, qb_set suspects, size_t count, qb_set pool);
/* About what that costs for each. */
double survivor_cycles(const search_state *search);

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

/* lens_choice.c: both return the least error. The second correlates fewer planes while that pays.
 */
uint64_t search_by_fft(const search_state *search, qb_set pool);
uint64_t search_by_projection(const search_state *search, qb_set pool);
/* About how many cycles a search by FFT takes. */
double fft_cycles(const search_state *search);

/* bounds_search.c: gives up, with the pool still empty, once it foresees over `*cycles`. That then
 * holds about what it spent. */
bool search_by_bounds(const search_state *search, double *cycles, qb_set pool, uint64_t *least);

/* block_tree.c: whether the region is small enough, and the source not too large. */
bool can_index(const qb_query *query);
/* tree_search.c: as search_by_bounds, for a query that it can index. */
bool search_by_tree(const search_state *search, double *cycles, qb_set pool, uint64_t *least);

/* distance_search.c: for a query with `distance_weights`. Returns the least error. */
uint64_t search_by_distance(const search_state *search, qb_set pool);

/* Such a source's tables take hundreds of megabytes, so fewer are kept. */
static inline bool is_huge(const qb_source *source) {
    return source->rows * source->cols > 8 << 20;
}

static inline bool spans_all_channels(const qb_query *query) {
    for (int i = 0; i < query->rect_count; i++)
        if (query->rects[i].channels != query->source->channels)
            return false;
    return true;
}

/* Whether the exact kernels, which read whole vectors, stay inside the source. */
static inline bool has_room_after(const search_state *search, qb_point candidate) {
    const qb_source *source = search->query->source;
    return (size_t)(qb_source_at(source, source->height, 0) -
                    qb_source_at(source, candidate.y, candidate.x)) >= search->reach;
}

static inline uint64_t count_members(const uint64_t *words, size_t count) {
    uint64_t members = 0;
    QB_EACH_USED_WORD (i, words, count)
        members += __builtin_popcountll(words[i]);
    return members;
}
