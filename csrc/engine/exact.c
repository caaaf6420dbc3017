/* Exact integer errors, for the candidates that a screen leaves in doubt. */
#include "engine.h"

/* Looking for repeats costs about this per candidate of the source, and is tried this often. */
static const double REPEAT_CYCLES = 0.7;
enum { MAX_PERIODS = 3 };

static exact_rect lay_out(qb_context *context, const qb_query *query, qb_rect rect, int lanes) {
    const int channels = query->source->channels, used = rect.width * channels;
    const int stride = whole_vectors(used, 4 * lanes);
    const size_t bytes = (size_t)(rect.height + 1) * stride;
    uint8_t *inside = memset(qb_scratch(context, bytes), 0, bytes), *samples = inside + stride;
    if (rect.channels == channels)
        memset(inside, 255, used);
    for (int x = 0; rect.channels < channels && x < rect.width; x++)
        for (int c = 0; c < rect.channels; c++)
            inside[x * channels + rect.first_channel + c] = 255;
    for (int row = 0; row < rect.height; row++)
        memcpy(samples + (size_t)row * stride, qb_target_at(query, rect.y + row, rect.x), used);
    qb_count(context, (uint64_t)rect.height * used, 0, 0, 0, 2);
    return (exact_rect){.offset = ((size_t)rect.y * query->source->width + rect.x) * channels,
                        .rows = rect.height,
                        .stride = stride,
                        .samples = samples,
                        .inside = inside,
                        .counted = rect.width * rect.channels,
                        .weight = rect.weight};
}

search_state begin_search(qb_context *context, const engine *engine, const qb_query *query) {
    const size_t source_stride = (size_t)query->source->width * query->source->channels;
    exact_rect *rects = qb_scratch(context, query->rect_count * sizeof *rects);
    search_state search = {context, engine, query, rects, .exact_cycles = 20};
    for (int i = 0; i < query->rect_count; i++) {
        const exact_rect rect = rects[i] =
            lay_out(context, query, query->rects[i], engine->kernels->lanes);
        const size_t reach = rect.offset + (rect.rows - 1) * source_stride + rect.stride;
        search.reach = reach > search.reach ? reach : search.reach;
        search.exact_cycles +=
            rect.rows * (1 + rect.stride / (double)qb_min(engine->kernels->lanes, 10));
    }
    return search;
}

/* For the last few candidates, where a whole vector would end past the source. */
static uint64_t scalar_error(const search_state *search, int y, int x) {
    const qb_query *query = search->query;
    const int channels = query->source->channels;
    uint64_t error = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        for (int row = rect->y; row < rect->y + rect->height; row++) {
            const uint8_t *a = qb_source_at(query->source, y + row, x + rect->x);
            const uint8_t *b = qb_target_at(query, row, rect->x);
            for (int at = 0; at < rect->width * channels; at += channels)
                for (int c = rect->first_channel; c < rect->first_channel + rect->channels; c++)
                    error +=
                        (uint64_t)rect->weight * (a[at + c] - b[at + c]) * (a[at + c] - b[at + c]);
        }
        qb_count_differences(search->context, rect->height * rect->width * rect->channels);
    }
    return error;
}

uint64_t error_at(const search_state *search, int y, int x, uint64_t limit) {
    const qb_source *source = search->query->source;
    const uint8_t *candidate = qb_source_at(source, y, x);
    const uint64_t penalty = qb_penalty_at(search->query->penalties, y, x);
    if (penalty > limit)
        return penalty;
    if (!has_room_after(search, (qb_point){y, x}))
        return penalty + scalar_error(search, y, x);
    return penalty + search->engine->kernels->exact_error(
                         search->context, candidate, (size_t)source->width * source->channels,
                         search->rects, search->query->rect_count, limit - penalty);
}

static double cycles_to_settle(const search_state *search, qb_set suspects) {
    const size_t words = search->query->source->rows * suspects.stride;
    return (double)count_members(suspects.words, words) * search->exact_cycles;
}

/* Flat and periodic sources have ties by the hundred thousand, but few that differ. This takes the
 * repeats out while that pays, and returns how many sets of them it made. */
static int thin_out(const search_state *search, qb_set suspects, repeats found[MAX_PERIODS],
                    double *cycles) {
    const qb_source *source = search->query->source;
    const double worthwhile = 2 * REPEAT_CYCLES * source->height * source->width;
    int count = 0;
    /* Equal regions may have unequal penalties. */
    const int most = search->query->penalties.cells ? 0 : MAX_PERIODS;
    while ((*cycles = cycles_to_settle(search, suspects)) > worthwhile && count < most &&
           take_repeats(search, suspects, &found[count]))
        count++;
    return count;
}

/* Scores every suspect. With a pool, those within `limit` join it; without, the limit falls to the
 * least error so far, and is returned. */
static uint64_t settle(const search_state *search, qb_set suspects, uint64_t limit, qb_set *pool) {
    const size_t words = search->query->source->rows * suspects.stride;
    QB_EACH_USED_WORD (word, suspects.words, words)
        for (uint64_t bits = suspects.words[word]; bits; bits &= bits - 1) {
            qb_poll(search->context);
            const int y = (int)(word / suspects.stride);
            const int x = (int)(word % suspects.stride) * 64 + __builtin_ctzll(bits);
            const uint64_t error = error_at(search, y, x, limit);
            if (error > limit)
                continue;
            if (pool)
                qb_set_add(*pool, y, x);
            else
                limit = error;
        }
    return limit;
}

uint64_t least_among(const search_state *search, qb_set suspects) {
    repeats found[MAX_PERIODS];
    double cycles;
    thin_out(search, suspects, found, &cycles);
    return settle(search, suspects, UINT64_MAX, NULL);
}

void add_within(const search_state *search, qb_set suspects, uint64_t limit, double budget,
                qb_set pool) {
    repeats found[MAX_PERIODS];
    double cycles;
    int count = thin_out(search, suspects, found, &cycles);
    if (cycles > budget)
        return;
    if (cycles > 0)
        settle(search, suspects, limit, &pool);
    while (count-- > 0)
        copy_to_repeats(search->query->source, found[count], pool);
}
