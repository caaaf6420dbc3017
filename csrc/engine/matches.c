/* The shortcut for a least error of 0, which is common: a block can often just continue its
 * neighbours. The pool is then the exact matches, and a few probed samples rule out the rest. */
#include "engine.h"

/* Cycles per source pixel. Survivors that cost more than the first are worth remembering, and past
 * the second a full search is the cheaper way to settle them. */
static const double REMEMBER_CYCLES = 0.2, BUDGET_CYCLES = 12;
enum { MOST_REMEMBERED = 256, REMEMBERED_BYTES = 64 << 20 };

static void aim(const search_state *search, probe *at, int y, int x, int channel) {
    at->samples = search->engine->planes[channel] + (size_t)y * search->query->source->width + x;
    memset(at->value, qb_target_at(search->query, y, x)[channel], sizeof at->value);
}

/* Spread evenly over the region, by the additive sequence of the plastic number. */
static void place_probes(const search_state *search, probe probes[PROBES]) {
    const qb_query *query = search->query;
    for (int i = 0; i < PROBES; i++) {
        const qb_rect rect = query->rects[i % query->rect_count];
        aim(search, &probes[i], rect.y + ((i + 1) * 193 % 256) * rect.height / 256,
            rect.x + ((i + 1) * 146 % 256) * rect.width / 256,
            rect.first_channel + i / 4 % rect.channels);
    }
}

/* Moves probes to where a suspect differs from the target, and says whether it does. */
static bool aim_at_differences(const search_state *search, qb_point suspect, probe probes[PROBES]) {
    const qb_query *query = search->query;
    const int channels = query->source->channels;
    int aimed = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int y = rect->y; y < rect->y + rect->height; y++) {
            const uint8_t *found = qb_source_at(query->source, suspect.y + y, suspect.x + rect->x);
            const uint8_t *wanted = qb_target_at(query, y, rect->x);
            qb_count(search->context, rect->width * channels, 0, 0, 1, 2);
            if (memcmp(found, wanted, rect->width * channels) == 0)
                continue;
            const int c = rect->first_channel;
            for (int x = 0, more = 2; x < rect->width && more; x++)
                if (found[x * channels + c] != wanted[x * channels + c]) {
                    aim(search, &probes[aimed++ % PROBES], y, rect->x + x, c);
                    more--;
                }
        }
    return aimed > 0;
}

static qb_set passing(const search_state *search, const probe probes[PROBES], qb_set among) {
    const qb_source *source = search->query->source;
    const qb_set found = qb_empty_set(search->context, source);
    for (int y = 0; y < source->rows; y++)
        search->engine->kernels->match_probes(search->context, probes, (size_t)y * source->width,
                                              qb_set_word(among, y, 0), qb_set_word(found, y, 0),
                                              found.stride);
    return found;
}

static bool are_costly(const search_state *search, qb_set suspects) {
    const qb_source *source = search->query->source;
    const double count = (double)count_members(suspects.words, source->rows * suspects.stride);
    return count > 16 &&
           count * search->exact_cycles > REMEMBER_CYCLES * source->height * source->width;
}

/* The first or the last member of a set that has some. */
static qb_point end_of(qb_set set, const qb_source *source, bool last) {
    size_t word = last ? source->rows * set.stride - 1 : 0;
    while (!set.words[word])
        word += last ? -1 : 1;
    const int bit = last ? 63 - __builtin_clzll(set.words[word]) : __builtin_ctzll(set.words[word]);
    return (qb_point){(int)(word / set.stride), (int)(word % set.stride) * 64 + bit};
}

/* Specks on a flat ground, and the rim of a flat area, slip between evenly spread probes. The
 * suspects at either end then show where to probe next. */
static qb_set survivors(const search_state *search, qb_set among) {
    probe probes[PROBES];
    place_probes(search, probes);
    qb_set found = passing(search, probes, among);
    for (int last = 0; last < 2 && are_costly(search, found); last++)
        if (aim_at_differences(search, end_of(found, search->query->source, last), probes))
            found = passing(search, probes, found);
    return found;
}

static void add_matches(const search_state *search, qb_set suspects, qb_set matches) {
    const qb_source *source = search->query->source;
    add_within(search, suspects, 0, BUDGET_CYCLES * source->height * source->width, matches);
}

/* The words of the set of all matches, allowed or not. */
static const void *all_matches(qb_context *context, const void *argument) {
    const search_state *search = argument;
    const qb_source *source = search->query->source;
    search->engine->memory->remembered++;
    qb_set matches = qb_empty_set(context, source);
    const size_t bytes = source->rows * matches.stride * sizeof *matches.words;
    qb_add_all(matches, source);
    const qb_set suspects = survivors(search, matches);
    matches.words = memset(qb_keep(context, bytes), 0, bytes);
    add_matches(search, suspects, matches);
    return matches.words;
}

/* Flat and periodic sources ask about the same few targets again and again. */
static const uint64_t *remembered_matches(const search_state *search) {
    const qb_query *query = search->query;
    const size_t channels = query->source->channels, header = query->rect_count * sizeof(qb_rect);
    size_t bytes = header;
    for (int i = 0; i < query->rect_count; i++)
        bytes += channels * query->rects[i].height * query->rects[i].width;
    uint8_t *key = memcpy(qb_scratch(search->context, bytes), query->rects, header);
    uint8_t *next = key + header;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int y = rect->y; y < rect->y + rect->height; y++, next += channels * rect->width)
            memcpy(next, qb_target_at(query, y, rect->x), channels * rect->width);
    return qb_cached(search->context, all_matches, search, key, bytes);
}

static void add_exact_matches(const search_state *search, qb_set pool) {
    const qb_source *source = search->query->source;
    const size_t words = source->rows * pool.stride;
    const qb_set suspects = survivors(search, search->query->allowed);
    const size_t entry_bytes = words * sizeof *pool.words + (size_t)source->block_height *
                                                                source->block_width *
                                                                source->channels;
    const int room = qb_min(MOST_REMEMBERED, (int)(REMEMBERED_BYTES / entry_bytes));
    if (search->engine->memory->remembered < room && are_costly(search, suspects)) {
        const uint64_t *matches = remembered_matches(search);
        for (size_t i = 0; i < words; i++)
            pool.words[i] = matches[i] & suspects.words[i];
    } else if (qb_next_word(suspects.words, 0, words) < words) {
        add_matches(search, suspects, pool);
    }
}

bool find_exact_matches(const search_state *search, qb_set pool) {
    qb_query plain = *search->query;
    plain.penalties.cells = NULL;
    search_state unpenalised = *search;
    unpenalised.query = &plain;
    add_exact_matches(&unpenalised, pool);
    const size_t words = plain.source->rows * pool.stride;
    QB_EACH_USED_WORD (word, pool.words, search->query->penalties.cells ? words : 0)
        for (uint64_t bits = pool.words[word]; bits; bits &= bits - 1) {
            const int x = (int)(word % pool.stride) * 64 + __builtin_ctzll(bits);
            if (qb_penalty_at(search->query->penalties, (int)(word / pool.stride), x))
                pool.words[word] ^= bits & -bits;
        }
    return qb_next_word(pool.words, 0, words) < words;
}
