/* Sets of candidates: which are allowed, and which member of a pool a draw selects. */
#include "job.h"

static void remove_around(qb_set set, const qb_source *source, qb_point centre, int distance) {
    const int first = qb_max(centre.x - distance + 1, 0);
    const int end = qb_min(centre.x + distance, source->cols);
    for (int y = qb_max(centre.y - distance + 1, 0); y < qb_min(centre.y + distance, source->rows);
         y++)
        for (int x = first, run; x < end; x += run) {
            run = qb_min(64 - x % 64, end - x);
            *qb_set_word(set, y, x) &= ~(UINT64_MAX >> (64 - run) << x % 64);
        }
}

area empty_area(qb_context *context, qb_point corner, int rows, int cols) {
    return (area){qb_empty_set(context, &(qb_source){.rows = rows, .cols = cols}), corner, rows,
                  cols, false};
}

bool is_empty(area candidates) {
    const size_t words = candidates.rows * candidates.set.stride;
    return qb_next_word(candidates.set.words, 0, words) == words;
}

static area whole(qb_set set, const qb_source *source) {
    return (area){set, {0, 0}, source->rows, source->cols, false};
}

static void add_usable(qb_set set, const qb_plan *plan) {
    if (plan->usable)
        memcpy(set.words, plan->usable, plan->source.rows * set.stride * sizeof *set.words);
    else
        qb_add_all(set, &plan->source);
}

/* Tao's sample: one in so many of all candidates, drawn with replacement. */
static qb_set sample_of(qb_context *context, const qb_plan *plan, qb_set allowed, uint64_t draw) {
    const qb_source *source = &plan->source;
    const uint64_t candidates = (uint64_t)source->rows * source->cols;
    const qb_set sample = qb_empty_set(context, source);
    for (uint64_t i = 0; i * plan->sample_one_in < candidates; i++) {
        const int index = (int)(split_mix(draw + i) % candidates);
        if (qb_set_has(allowed, index / source->cols, index % source->cols))
            qb_set_add(sample, index / source->cols, index % source->cols);
    }
    return is_empty(whole(sample, source)) ? allowed : sample;
}

qb_set allowed_candidates(qb_context *context, const qb_plan *plan, const site *at,
                          const qb_point *continuations, int count, uint64_t draw) {
    qb_set allowed = qb_empty_set(context, &plan->source);
    add_usable(allowed, plan);
    for (int i = 0; i < count; i++)
        remove_around(allowed, &plan->source, continuations[i], plan->min_jump);
    if (is_empty(whole(allowed, &plan->source)))
        add_usable(allowed, plan);
    allowed = in_step(context, plan, at, whole(allowed, &plan->source)).set;
    return plan->sample_one_in > 1 ? sample_of(context, plan, allowed, draw) : allowed;
}

uint64_t pool_size(const qb_source *source, qb_set pool, qb_set allowed) {
    uint64_t size = 0;
    QB_EACH_USED_WORD (i, pool.words, source->rows * pool.stride) {
        if (pool.words[i] & ~allowed.words[i])
            return 0;
        size += __builtin_popcountll(pool.words[i]);
    }
    return size;
}

qb_point pool_member(const qb_source *source, qb_set pool, uint64_t rank) {
    const size_t words = source->rows * pool.stride;
    size_t i = qb_next_word(pool.words, 0, words);
    for (uint64_t members; rank >= (members = __builtin_popcountll(pool.words[i])); rank -= members)
        i = qb_next_word(pool.words, i + 1, words);
    uint64_t word = pool.words[i];
    while (rank--)
        word &= word - 1;
    return (qb_point){(int)(i / pool.stride), (int)(i % pool.stride) * 64 + __builtin_ctzll(word)};
}
