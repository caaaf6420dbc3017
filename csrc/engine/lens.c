#include "lens.h"
#include "neighbours.h"
#include <math.h>

lens lens_of_channels(const engine *engine, const int *centre, int reach) {
    lens self = {engine, engine->source.channels, .is_projection = false};
    for (int c = 0; c < self.planes; c++)
        self.recipes[c] = (plane_recipe){c, 1, {1}, {(float)centre[c]}, (float)reach};
    return self;
}

/* What sets a lens of plain channels apart from the others. It has no padding, so it is its own
 * key in the cache. */
typedef struct {
    const engine *engine;
    int first_channel, channels, reach, is_close_up, centre[MAX_CHANNELS];
} lens_key;

static const void *build_lens(qb_context *context, const void *argument) {
    const lens_key *key = argument;
    lens *self = qb_keep(context, sizeof *self);
    *self = lens_of_channels(key->engine, key->centre, key->reach);
    memmove(self->recipes, self->recipes + key->first_channel,
            key->channels * sizeof *self->recipes);
    self->is_projection = key->channels < self->planes;
    self->planes = key->channels;
    self->tiles = choose_tiling(context, key->engine, key->channels);
    if (key->is_close_up) {
        const int slot = key->engine->memory->close_up_count++;
        if (slot < MOST_CLOSE_UPS)
            key->engine->memory->close_ups[slot] = self;
    }
    return self;
}

static const lens *cached_lens(qb_context *context, lens_key *key, const int *centre) {
    memcpy(key->centre, centre, key->engine->source.channels * sizeof *centre);
    return qb_cached(context, build_lens, key, key, sizeof *key);
}

const lens *lens_of_run(qb_context *context, const engine *engine, int first_channel,
                        int channels) {
    lens_key key = {engine, first_channel, channels, .reach = 255};
    return cached_lens(context, &key, engine->means);
}

const lens *plain_lens(qb_context *context, const engine *engine) {
    return lens_of_run(context, engine, 0, engine->source.channels);
}

enum { PAIRS = 512, PAIR_DISTANCE = 6 };

/* What tells good matches apart is how nearby pixels differ, in quiet parts as much as in loud
 * ones. So these are such differences, shortened to under 128, about 128. */
static const uint8_t *local_differences(qb_context *context, const qb_source *source) {
    const int channels = source->channels;
    const int down = qb_min(PAIR_DISTANCE, source->height - 1),
              across = qb_min(PAIR_DISTANCE, source->width - 1);
    uint8_t *table = qb_scratch(context, PAIRS * channels);
    for (uint32_t i = 0; i < PAIRS; i++) {
        const int y = (int)(i * 0x9E3779B9u * (uint64_t)(source->height - down) >> 32);
        const int x = (int)(i * (source->width - across) / PAIRS);
        const uint8_t *a = qb_source_at(source, y, x),
                      *b = qb_source_at(source, y + down, x + across);
        int squares = 0;
        for (int c = 0; c < channels; c++)
            squares += (a[c] - b[c]) * (a[c] - b[c]);
        const float scale = 127 / (sqrtf((float)squares) + 16);
        for (int c = 0; c < channels; c++)
            table[i * channels + c] = (uint8_t)(128.5f + scale * (float)(a[c] - b[c]));
    }
    qb_count(context, PAIRS * channels, 3, 2, 0, 3);
    return table;
}

static const void *build_projections(qb_context *context, const void *argument) {
    const engine *engine = argument;
    const int channels = engine->source.channels;
    const uint8_t *table = local_differences(context, &engine->source);
    int *rows = qb_scratch(context, PAIRS * sizeof *rows);
    for (int i = 0; i < PAIRS; i++)
        rows[i] = i;
    const float *axes = principal_axes(context, table, rows, PAIRS, channels, channels);

    lens all = {engine, .is_projection = true};
    double variances[MOST_PROJECTED] = {0}, total = 1;
    for (int axis = 0; axis < channels; axis++) {
        plane_recipe *recipe = &all.recipes[axis];
        *recipe = (plane_recipe){0, channels, .reach = INFINITY};
        /* A little short, so that rounding cannot make the projection lengthen a difference. */
        for (int c = 0; c < channels; c++) {
            recipe->factors[c] = axes[c * AXES + axis] * (1 - 0x1p-20f);
            recipe->centre[c] = (float)engine->means[c];
        }
        for (int i = 0; i < PAIRS; i++) {
            float value = 0;
            for (int c = 0; c < channels; c++)
                value += recipe->factors[c] * (table[i * channels + c] - 128);
            variances[axis] += value * value;
        }
        total += variances[axis];
    }
    qb_count(context, PAIRS * channels * channels, 2, 1, 0, 1);
    projections *self = qb_keep(context, sizeof *self);
    double rest = total - 1;
    for (all.planes = 1; all.planes < channels; all.planes++) {
        all.tiles = choose_tiling(context, engine, all.planes);
        self->lenses[all.planes - 1] = all;
        self->rest[all.planes - 1] = (rest -= variances[all.planes - 1]) / total;
    }
    return self;
}

const projections *projections_of(qb_context *context, const engine *engine) {
    return qb_cached(context, build_projections, engine, NULL, 0);
}

/* Of the samples that a query compares. */
typedef struct {
    int low[MAX_CHANNELS], high[MAX_CHANNELS], centre[MAX_CHANNELS], lightest;
    double energy; /* weighted, about the centre */
} spread;

static spread spread_of(qb_context *context, const qb_query *query) {
    spread self = {.lightest = INT32_MAX};
    const int channels = query->source->channels;
    for (int c = 0; c < channels; c++) {
        double count = 0, sum = 0, squares = 0;
        uint8_t low = 255, high = 0;
        for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
            if (c < rect->first_channel || c >= rect->first_channel + rect->channels)
                continue;
            uint32_t own_sum = 0, own_squares = 0;
            for (int y = rect->y; y < rect->y + rect->height; y++) {
                const uint8_t *samples = qb_target_at(query, y, rect->x) + c;
                for (int x = 0; x < rect->width; x++) {
                    const uint8_t sample = samples[x * channels];
                    low = sample < low ? sample : low;
                    high = sample > high ? sample : high;
                    own_sum += sample;
                    own_squares += sample * sample;
                }
            }
            qb_count(context, (uint64_t)rect->height * rect->width, 2, 1, 2, 1);
            count += (double)rect->weight * rect->height * rect->width;
            sum += (double)rect->weight * own_sum;
            squares += (double)rect->weight * own_squares;
            self.lightest = qb_min(self.lightest, rect->weight);
        }
        self.low[c] = low, self.high[c] = high;
        self.centre[c] = count ? (int)(sum / count + 0.5) : 0;
        self.energy += count ? squares - sum * sum / count : 0;
    }
    return self;
}

/* A candidate with a sample out of reach has at least this error, screened or exact. */
static double trusted_below(const spread *target, const lens *close_up) {
    double furthest = 0;
    for (int c = 0; c < close_up->planes; c++)
        if (target->low[c] <= target->high[c]) {
            const double centre = close_up->recipes[c].centre[0];
            furthest = fmax(furthest, fmax(centre - target->low[c], target->high[c] - centre));
        }
    const double reach = close_up->recipes[0].reach;
    return furthest * 8 > reach ? 0 : target->lightest * pow(reach - furthest, 2);
}

const lens *close_up_for(const search_state *search, bool may_build, double *trusted) {
    const engine *engine = search->engine;
    const int count = qb_min(engine->memory->close_up_count, MOST_CLOSE_UPS);
    if (count == 0 && !may_build)
        return NULL;
    const spread target = spread_of(search->context, search->query);
    /* A candidate of the same noise has about twice the target's energy as its error. */
    const double likely = (double)qb_pool_limit(search->query, (uint64_t)(2 * target.energy) + 1);
    for (int i = 0; i < count; i++) {
        const lens *close_up = engine->memory->close_ups[i];
        if (close_up && (*trusted = trusted_below(&target, close_up)) > likely)
            return close_up;
    }
    if (!may_build || count == MOST_CLOSE_UPS)
        return NULL;
    /* With room to spare, so that it also serves the next targets. */
    const double reach = fmax(16, 1.3 * sqrt(likely / target.lightest) + 4);
    lens_key key = {engine, 0, engine->source.channels, (int)fmin(reach, 255), .is_close_up = true};
    const lens wanted = lens_of_channels(engine, target.centre, key.reach);
    if ((*trusted = trusted_below(&target, &wanted)) <= likely)
        return NULL;
    return cached_lens(search->context, &key, target.centre);
}
