/* Which lens a search goes through. Every one gives the same pool, so this decides the time alone.
 * Costs are modelled and not timed, so that operation counts repeat. */
#include "lens.h"
#include <math.h>
#include <stdatomic.h>

/* Settling that costs this many searches is worth a close-up. */
static const double CLOSE_UP_SEARCHES = 3;
/* A projection is given up once it has lost this many searches of the next lens, which is about
 * what that one's tables cost. */
static const float MOST_LOSS = 6, MOST_GAIN = 24;
static const double HEAVY_SHARE = 0.85, MOST_LEFT_OUT = 0.25;

double fft_cycles(const search_state *search) {
    return plain_lens(search->context, search->engine)->tiles->search_cycles;
}

static bool search_close_up(const search_state *search, bool may_build, qb_set pool,
                            uint64_t *least) {
    double trusted;
    const lens *close_up = close_up_for(search, may_build, &trusted);
    return close_up && search_through(search, close_up, trusted, &(double){INFINITY}, pool, least);
}

static uint64_t search_all_planes(const search_state *search, qb_set pool) {
    const lens *plain = plain_lens(search->context, search->engine);
    double cycles = CLOSE_UP_SEARCHES * plain->tiles->search_cycles;
    uint64_t least;
    if (!search_through(search, plain, INFINITY, &cycles, pool, &least) &&
        !search_close_up(search, true, pool, &least))
        search_through(search, plain, INFINITY, &(double){INFINITY}, pool, &least);
    return least;
}

uint64_t search_by_fft(const search_state *search, qb_set pool) {
    uint64_t least;
    return search_close_up(search, false, pool, &least) ? least : search_all_planes(search, pool);
}

/* Returns whether the lens has now lost too much. `share` is what a search cost, of the next
 * lens's. */
static bool note_cost(engine_memory *recent, double share) {
    return has_lost_too_much(&recent->loss, (float)share, 1, MOST_LOSS, MOST_GAIN);
}

/* A transfer's first pass gives its guide nearly all the weight, so the guide alone bounds the
 * error well. */
static bool search_heaviest(const search_state *search, qb_set pool, uint64_t *least) {
    const qb_query *query = search->query;
    const qb_rect *last = query->rects + query->rect_count - 1;
    double own = 0, all = 0;
    for (const qb_rect *rect = query->rects; rect <= last; rect++) {
        const double weight = (double)rect->weight * rect->height * rect->width * rect->channels;
        all += weight;
        own += weight *
               (rect->first_channel == last->first_channel && rect->channels == last->channels);
    }
    engine_memory *recent = search->engine->memory;
    if (own < HEAVY_SHARE * all || last->channels == query->source->channels ||
        recent->planes == query->source->channels)
        return false;
    const lens *heaviest =
        lens_of_run(search->context, search->engine, last->first_channel, last->channels);
    double cycles = 3 * fft_cycles(search);
    const bool is_done = search_through(search, heaviest, INFINITY, &cycles, pool, least);
    if (note_cost(recent,
                  is_done ? (heaviest->tiles->search_cycles + cycles) / fft_cycles(search) : 2))
        recent->planes = query->source->channels;
    return is_done;
}

/* Survivors are a few dozen good matches, and more with the variance that is left out. This is a
 * fit to nine pictures; the searches then correct it. */
static int likely_planes(const search_state *search, const projections *all) {
    const qb_source *source = search->query->source;
    const double candidates = (double)source->rows * source->cols;
    const double size = sqrt(candidates / 50000 * search->exact_cycles / 300);
    int best = source->channels;
    double least = fft_cycles(search);
    for (int planes = 1; planes < source->channels; planes++) {
        const double rest = all->rest[planes - 1], survivors = (25 + 6000 * rest * rest) * size;
        const double cycles =
            all->lenses[planes - 1].tiles->search_cycles + survivors * survivor_cycles(search);
        if (cycles < least && rest < MOST_LEFT_OUT) {
            least = cycles;
            best = planes;
        }
    }
    return best;
}

uint64_t search_by_projection(const search_state *search, qb_set pool) {
    const int channels = search->query->source->channels;
    uint64_t least;
    if (search_close_up(search, false, pool, &least))
        return least;
    if (channels == 1 || channels > MOST_PROJECTED || !spans_all_channels(search->query))
        return search_heaviest(search, pool, &least) ? least : search_all_planes(search, pool);
    const projections *all = projections_of(search->context, search->engine);
    engine_memory *recent = search->engine->memory;
    if (recent->planes == 0)
        recent->planes = likely_planes(search, all);
    /* A huge source has room for one lens, and gets another only when the first is of no use. */
    const bool is_final = is_huge(search->query->source);
    const int step = is_final ? channels : 1;
    for (int planes = recent->planes; planes < channels; planes += step) {
        const lens *own = &all->lenses[planes - 1];
        const double usual = own->tiles->search_cycles;
        const double next =
            planes + step < channels ? own[1].tiles->search_cycles : fft_cycles(search);
        double cycles = (is_final ? 30 : 3) * next;
        const bool is_done = search_through(search, own, INFINITY, &cycles, pool, &least);
        if (!is_done && search_close_up(search, true, pool, &least))
            return least;
        /* The next lens has survivors too. */
        if (planes == recent->planes && !(is_final && is_done) &&
            note_cost(recent, is_done ? (usual + 0.8 * cycles) / next : 2))
            recent->planes = planes + step;
        if (is_done)
            return least;
    }
    return search_all_planes(search, pool);
}
