/* Exact errors for the candidates that a projection leaves. They lie near the limit, so stopping
 * early gains little, and a dot product is the cheaper way: with s' = s - 128 and t' = t - 128, the
 * error is the sum of s'^2, from an integral image, less 2 s t', plus a constant. All of it is
 * modulo 2^32, which one rectangle's error fits. */
#include "spectra.h"

typedef struct {
    product_rect products;
    box_corners squares;
    uint32_t constant;
    uint64_t weight;
} term;

static const void *build_middle_lens(qb_context *context, const void *engine) {
    const int middle[MOST_PROJECTED] = {128, 128, 128, 128};
    lens *self = qb_keep(context, sizeof *self);
    *self = lens_of_channels(engine, middle, 255);
    return self;
}

static term *terms_of(const search_state *search) {
    qb_context *context = search->context;
    const lens *middle = qb_cached(context, build_middle_lens, search->engine, NULL, 0);
    term *terms = qb_scratch(context, search->query->rect_count * sizeof *terms);
    for (int i = 0; i < search->query->rect_count; i++) {
        term *self = terms + i;
        *self = (term){.squares = corners_of(context, middle, search->query->rects[i]),
                       .weight = search->rects[i].weight};
        self->constant =
            search->engine->kernels->prepare_products(context, search->rects + i, &self->products);
    }
    return terms;
}

typedef struct {
    qb_point place;
    uint32_t squares;
    uint64_t error;
} survivor;

/* The squares come in a loop of their own, where their cache misses overlap. */
static void add_term(const search_state *search, const term *at, survivor *first, survivor *end) {
    const qb_source *source = search->query->source;
    const box_corners box = at->squares;
    const size_t stride = integral_stride(search->engine),
                 row_bytes = (size_t)source->width * source->channels;
    for (survivor *self = first; self < end; self++) {
        const uint32_t *corner = box.first + self->place.y * stride + self->place.x;
        self->squares =
            corner[0] - corner[box.across] - corner[box.down] + corner[box.down + box.across];
    }
    for (survivor *self = first; self < end; self++) {
        const uint8_t *candidate = qb_source_at(source, self->place.y, self->place.x);
        const uint32_t products =
            at->products.sum(search->context, candidate, row_bytes, &at->products);
        self->error += at->weight * (uint32_t)(self->squares - 2 * products + at->constant);
    }
    qb_count(search->context, end - first, 6, 2, 0, 16);
}

double survivor_cycles(const search_state *search) {
    const qb_source *source = search->query->source;
    const bool is_cached = (size_t)source->height * source->width * source->channels < 1 << 20;
    return (100 +
            search->exact_cycles * (spans_all_channels(search->query)
                                        ? search->engine->kernels->product_share(search->context)
                                        : 1)) *
           (is_cached ? 1 : 1.4);
}

uint64_t pool_among(const search_state *search, qb_set suspects, size_t count, qb_set pool) {
    enum { BATCH = 64 };
    const qb_source *source = search->query->source;
    survivor *all = qb_scratch(search->context, count * sizeof *all), *end = all;
    QB_EACH_USED_WORD (word, suspects.words, source->rows * suspects.stride) {
        const int y = (int)(word / suspects.stride), first = (int)(word % suspects.stride) * 64;
        for (uint64_t bits = suspects.words[word]; bits; bits &= bits - 1) {
            const int x = first + __builtin_ctzll(bits);
            *end++ = (survivor){{y, x}, .error = qb_penalty_at(search->query->penalties, y, x)};
        }
    }
    const bool repays_integral =
        !search->query->is_one_off ||
        (double)count * search->exact_cycles > (double)source->height * source->width;
    /* Whole vectors would end past the source for the last few. The integral image is of all
     * channels. */
    const bool has_products = repays_integral && spans_all_channels(search->query);
    survivor *safe_end = end;
    for (; safe_end > all && !(has_products && has_room_after(search, safe_end[-1].place));
         safe_end--)
        safe_end[-1].error =
            error_at(search, safe_end[-1].place.y, safe_end[-1].place.x, UINT64_MAX);
    const term *terms = safe_end > all ? terms_of(search) : NULL;
    for (survivor *first = all; first < safe_end; first += qb_min(BATCH, (int)(safe_end - first))) {
        qb_poll(search->context);
        for (int i = 0; i < search->query->rect_count; i++)
            add_term(search, terms + i, first, first + qb_min(BATCH, (int)(safe_end - first)));
    }

    uint64_t least = UINT64_MAX;
    for (const survivor *self = all; self < end; self++)
        least = self->error < least ? self->error : least;
    for (const uint64_t limit = qb_pool_limit(search->query, least); all < end; all++)
        if (all->error <= limit)
            qb_set_add(pool, all->place.y, all->place.x);
    return least;
}
