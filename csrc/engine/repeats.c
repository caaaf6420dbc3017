/* Candidates whose known region equals that of the one `period` columns to the left have its error,
 * whatever the target. They are found 64 at a time: mark the pixels that equal their neighbour at
 * that distance, and erode the marks by the region's shape. */
#include "engine.h"

/* The 64 bits of a row from bit `from` on. Bits outside the row are 0. */
static inline uint64_t bits_from(const uint64_t *row, int words, int from) {
    const int word = from >> 6, shift = from & 63;
    const uint64_t low = word >= 0 && word < words ? row[word] : 0;
    const uint64_t high = word + 1 >= 0 && word + 1 < words ? row[word + 1] : 0;
    return low >> shift | high << 1 << (63 - shift);
}

static bool regions_are_equal(const search_state *search, int y, int x, int other_x) {
    const qb_query *query = search->query;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int c = rect->first_channel; c < rect->first_channel + rect->channels; c++)
            for (int row = y + rect->y; row < y + rect->y + rect->height; row++) {
                const uint8_t *samples =
                    search->engine->planes[c] + (size_t)row * query->source->width + rect->x;
                if (memcmp(samples + x, samples + other_x, rect->width))
                    return false;
            }
    return true;
}

static int fullest_row(const qb_source *source, qb_set set) {
    int fullest = 0;
    uint64_t most = 0;
    for (int y = 0; y < source->rows; y++) {
        const uint64_t members = count_members(qb_set_word(set, y, 0), set.stride);
        if (members > most) {
            most = members;
            fullest = y;
        }
    }
    return fullest;
}

/* A distance at which some suspects of the fullest row repeat, or 0. Any guess would be correct. */
static int guess_period(const search_state *search, qb_set suspects) {
    enum { STARTS = 4, NEIGHBOURS = 128 };
    const qb_source *source = search->query->source;
    const int y = fullest_row(source, suspects);
    int *xs = qb_scratch(search->context, source->cols * sizeof *xs), count = 0;
    for (int x = 0; x < source->cols; x++)
        if (qb_set_has(suspects, y, x))
            xs[count++] = x;
    for (int start = 0; start < STARTS; start++) {
        const int first = count * start / STARTS;
        for (int next = first + 1; next < qb_min(count, first + NEIGHBOURS); next++) {
            qb_poll(search->context);
            const int period = xs[next] - xs[first], third = xs[next] + period;
            if (regions_are_equal(search, y, xs[first], xs[next]) &&
                (third >= source->cols || regions_are_equal(search, y, xs[first], third)))
                return period;
        }
    }
    return 0;
}

/* Keeps the candidates x of `kept` for which `rect` is the same at x and at x - period. `same` has
 * room for a bit per source pixel. */
static void keep_repeating(const search_state *search, qb_rect rect, int period, uint64_t *same,
                           qb_set kept) {
    const qb_source *source = search->query->source;
    const int rows = source->rows + rect.height - 1;
    const int words = qb_ceil_div(source->cols - period + rect.width - 1, 64);
    memset(same, 0xFF, (size_t)rows * words * sizeof *same);
    for (int c = rect.first_channel; c < rect.first_channel + rect.channels; c++)
        for (int y = 0; y < rows; y++) {
            const uint8_t *samples =
                search->engine->planes[c] + (size_t)(rect.y + y) * source->width + rect.x;
            search->engine->kernels->keep_equal(search->context, samples, samples + period,
                                                same + (size_t)y * words, words);
        }

    /* Each round doubles the run of equal pixels that a bit stands for. A bit that a real candidate
     * needs depends on its own row alone, so the rows can be shifted as one. */
    const int all = rows * words;
    for (int run = 1, more; run < rect.height; run += more) {
        more = qb_min(run, rect.height - run);
        for (int i = 0, ahead = more * words; i < all - ahead; i++)
            same[i] &= same[i + ahead];
    }
    for (int run = 1, more; run < rect.width; run += more) {
        more = qb_min(qb_min(run, 63), rect.width - run);
        for (int i = 0; i < all - 1; i++)
            same[i] &= same[i] >> more | same[i + 1] << (64 - more);
        same[all - 1] &= same[all - 1] >> more;
    }
    for (int y = 0; y < source->rows; y++)
        for (int x = 0; x < source->cols; x += 64)
            *qb_set_word(kept, y, x) &= bits_from(same + (size_t)y * words, words, x - period);
}

bool take_repeats(const search_state *search, qb_set suspects, repeats *found) {
    const qb_source *source = search->query->source;
    const int period = guess_period(search, suspects);
    if (period == 0)
        return false;
    const qb_set members = qb_empty_set(search->context, source);
    for (int y = 0; y < source->rows; y++) {
        const uint64_t *row = qb_set_word(suspects, y, 0);
        for (int x = 0; x < source->cols; x += 64)
            *qb_set_word(members, y, x) = row[x / 64] & bits_from(row, suspects.stride, x - period);
    }
    uint64_t *same = qb_scratch(search->context, (size_t)source->height *
                                                     qb_ceil_div(source->width, 64) * sizeof *same);
    for (int i = 0; i < search->query->rect_count; i++) {
        qb_poll(search->context);
        keep_repeating(search, search->query->rects[i], period, same, members);
    }
    for (size_t i = 0; i < source->rows * suspects.stride; i++)
        suspects.words[i] &= ~members.words[i];
    *found = (repeats){members, period};
    return true;
}

void copy_to_repeats(const qb_source *source, repeats found, qb_set pool) {
    for (int y = 0; y < source->rows; y++) {
        uint64_t *row = qb_set_word(pool, y, 0);
        for (int x = 0; x < source->cols; x += 64) {
            /* After each round, `chains` marks the repeats that reach `distance` back unbroken. */
            uint64_t chains = *qb_set_word(found.members, y, x);
            if (!chains)
                continue;
            uint64_t bits = row[x / 64] | (chains & bits_from(row, pool.stride, x - found.period));
            for (int distance = found.period; distance < 64; distance *= 2) {
                bits |= chains & bits << distance;
                chains &= chains << distance;
            }
            row[x / 64] = bits;
        }
    }
}
