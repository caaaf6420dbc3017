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

static bool is_empty(qb_set set, const qb_source *source) {
    const size_t words = source->rows * set.stride;
    return qb_next_word(set.words, 0, words) == words;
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
    return is_empty(sample, source) ? allowed : sample;
}

qb_set allowed_candidates(qb_context *context, const qb_plan *plan, const qb_point *continuations,
                          int count, uint64_t draw) {
    const qb_set allowed = qb_empty_set(context, &plan->source);
    add_usable(allowed, plan);
    for (int i = 0; i < count; i++)
        remove_around(allowed, &plan->source, continuations[i], plan->min_jump);
    if (is_empty(allowed, &plan->source))
        add_usable(allowed, plan);
    return plan->sample_one_in > 1 ? sample_of(context, plan, allowed, draw) : allowed;
}

bool pick_member(const qb_source *source, qb_set pool, qb_set allowed, uint64_t draw,
                 qb_point *pick) {
    const size_t words = source->rows * pool.stride;
    uint64_t size = 0;
    QB_EACH_USED_WORD (i, pool.words, words) {
        if (pool.words[i] & ~allowed.words[i])
            return false;
        size += __builtin_popcountll(pool.words[i]);
    }
    uint64_t rank = size ? draw % size : 0;
    QB_EACH_USED_WORD (i, pool.words, words) {
        uint64_t word = pool.words[i];
        const uint64_t members = __builtin_popcountll(word);
        if (rank < members) {
            while (rank--)
                word &= word - 1;
            *pick = (qb_point){(int)(i / pool.stride),
                               (int)(i % pool.stride) * 64 + __builtin_ctzll(word)};
            return true;
        }
        rank -= members;
    }
    return false;
}
