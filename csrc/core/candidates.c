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

qb_set allowed_candidates(qb_context *context, const qb_source *source, int min_jump,
                          const qb_point *continuations, int count) {
    const qb_set allowed = qb_empty_set(context, source);
    qb_add_all(allowed, source);
    for (int i = 0; i < count; i++)
        remove_around(allowed, source, continuations[i], min_jump);
    const size_t words = source->rows * allowed.stride;
    if (qb_next_word(allowed.words, 0, words) == words)
        qb_add_all(allowed, source);
    return allowed;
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
