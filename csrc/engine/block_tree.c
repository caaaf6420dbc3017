/* An index of all candidates for one small known region: their coordinates along its principal
 * axes, in the order of a Morton curve, in a tree of boxes. */
#include "block_tree.h"
#include "neighbours.h"
#include <math.h>

enum {
    SAMPLED = 512,
    LONGEST = 32000 /* of any region, in units */,
    KEY_BITS = 32,
    MOST_CANDIDATES = 1 << 24
};

static int count_samples(const qb_query *query) {
    int count = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        count += rect->height * rect->width * rect->channels;
    return count;
}

bool can_index(const qb_query *query) {
    if (query->is_one_off || query->source->rows * query->source->cols > MOST_CANDIDATES)
        return false;
    return query->source->block_height * query->source->block_width <= 4 * MOST_INDEXED &&
           count_samples(query) <= MOST_INDEXED;
}

static region_sample *list_samples(qb_context *context, const search_state *search) {
    const qb_query *query = search->query;
    const qb_source *source = query->source;
    region_sample *samples = qb_keep(context, count_samples(query) * sizeof *samples),
                  *next = samples;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        for (int c = rect->first_channel; c < rect->first_channel + rect->channels; c++)
            for (int y = rect->y; y < rect->y + rect->height; y++)
                for (int x = rect->x; x < rect->x + rect->width; x++)
                    *next++ = (region_sample){
                        search->engine->planes[c] + (size_t)y * source->width + x,
                        (int)(qb_target_at(query, y, x) + c - query->target),
                        (float)search->engine->means[c], sqrtf((float)rect->weight)};
    return samples;
}

static size_t sampled_offset(const qb_source *source, uint32_t index) {
    const size_t y = index * 0x9E3779B9u * (uint64_t)source->rows >> 32;
    return y * source->width + (size_t)index * source->cols / SAMPLED;
}

static region_axes find_axes(qb_context *context, const search_state *search) {
    region_axes self = {count_samples(search->query), list_samples(context, search), NULL, 0};
    float heaviest = 0, weights = 0;
    for (int i = 0; i < self.count; i++) {
        heaviest = fmaxf(heaviest, self.samples[i].scale);
        weights += self.samples[i].scale * self.samples[i].scale;
    }
    self.unit = 255 * sqrtf(weights) / LONGEST;
    uint8_t *table = qb_scratch(context, (size_t)SAMPLED * self.count);
    int *rows = qb_scratch(context, SAMPLED * sizeof *rows);
    for (int row = 0; row < SAMPLED; row++) {
        const size_t offset = sampled_offset(search->query->source, rows[row] = row);
        for (int i = 0; i < self.count; i++)
            table[row * self.count + i] =
                (uint8_t)(self.samples[i].first[offset] * self.samples[i].scale / heaviest + 0.5f);
    }
    self.axes = principal_axes(context, table, rows, SAMPLED, self.count, self.count);
    return self;
}

/* Each bit of a key halves the cells along whichever axis they are then longest. */
static morton_curve plan_curve(qb_context *context, const search_state *search,
                               const region_axes *axes) {
    const kernel_table *kernels = search->engine->kernels;
    float *points = qb_scratch(context, kernels->lanes * AXES * sizeof *points), high[BOX_AXES];
    morton_curve curve = {.low = {0}};
    memset(high, 0, sizeof high);
    for (int i = 0; i < SAMPLED; i++) {
        kernels->place_candidates(context, axes, sampled_offset(search->query->source, i), 1,
                                  points);
        for (int axis = 0; axis < BOX_AXES; axis++) {
            curve.low[axis] = fminf(curve.low[axis], points[axis]);
            high[axis] = fmaxf(high[axis], points[axis]);
        }
    }
    float lengths[BOX_AXES];
    int used[BOX_AXES] = {0};
    for (int axis = 0; axis < BOX_AXES; axis++)
        curve.scales[axis] = 65535 / (lengths[axis] = high[axis] - curve.low[axis] + 1);
    for (int bit = 0; bit < KEY_BITS; bit++) {
        int longest = 0;
        for (int axis = 1; axis < BOX_AXES; axis++)
            longest = lengths[axis] > lengths[longest] ? axis : longest;
        curve.axes[bit] = longest;
        curve.shifts[bit] = 15 - used[longest]++;
        lengths[longest] = used[longest] < 16 ? lengths[longest] / 2 : 0;
    }
    return curve;
}

typedef struct {
    const engine *engine;
    const region_axes *axes;
    morton_curve curve;
    uint32_t *ranks; /* first each candidate's key */
    int16_t *leaves;
} tree_job;

static void key_row(qb_context *context, void *argument, int y) {
    const tree_job *job = argument;
    const qb_source *source = &job->engine->source;
    job->engine->kernels->key_candidates(context, job->axes, &job->curve, (size_t)y * source->width,
                                         source->cols, job->ranks + (size_t)y * source->cols);
}

/* By digits, from the last on. Turns each key into its rank, and writes who has each rank. */
static void sort_keys(qb_context *context, uint32_t *keys, uint32_t *places, int count) {
    enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS };
    uint32_t *spare = qb_scratch(context, count * sizeof *spare);
    uint32_t *from = NULL, *to = places;
    for (int shift = 0; shift < KEY_BITS; shift += DIGIT_BITS) {
        uint32_t starts[DIGITS + 1] = {0};
        qb_poll(context);
        for (int i = 0; i < count; i++)
            starts[(keys[i] >> shift) % DIGITS + 1]++;
        for (int digit = 1; digit < DIGITS; digit++)
            starts[digit] += starts[digit - 1];
        for (int i = 0; i < count; i++) {
            const uint32_t place = from ? from[i] : (uint32_t)i;
            to[starts[(keys[place] >> shift) % DIGITS]++] = place;
        }
        from = to;
        to = to == places ? spare : places;
    }
    for (int i = 0; i < count; i++)
        keys[places[i]] = i;
    qb_count(context, count, 6, 0, 0, 68);
}

static void place_row(qb_context *context, void *argument, int y) {
    const tree_job *job = argument;
    const qb_source *source = &job->engine->source;
    const uint32_t *ranks = job->ranks + (size_t)y * source->cols;
    float *points =
        qb_scratch(context, (size_t)whole_vectors(source->cols, job->engine->kernels->lanes) *
                                AXES * sizeof *points);
    job->engine->kernels->place_candidates(context, job->axes, (size_t)y * source->width,
                                           source->cols, points);
    for (int x = 0; x < source->cols; x++) {
        __builtin_prefetch(job->leaves + (size_t)ranks[qb_min(x + 16, source->cols - 1)] * AXES, 1);
        for (size_t k = 0; k < AXES; k++)
            job->leaves[ranks[x] * (size_t)AXES + k] = (int16_t)points[x * (size_t)AXES + k];
    }
}

static const void *build_tree(qb_context *context, const void *argument) {
    const search_state *search = argument;
    const qb_source *source = search->query->source;
    const kernel_table *kernels = search->engine->kernels;
    const int count = source->rows * source->cols, padded = whole_vectors(count, kernels->lanes);
    block_tree *self = qb_keep(context, sizeof *self);
    self->axes = find_axes(context, search);
    uint32_t *places = qb_keep(context, count * sizeof *places);
    tree_job job = {search->engine, &self->axes, plan_curve(context, search, &self->axes),
                    qb_scratch(context, count * sizeof *job.ranks),
                    qb_keep(context, (size_t)padded * AXES * sizeof *job.leaves)};
    qb_parallel(context, source->rows, key_row, &job);
    sort_keys(context, job.ranks, places, count);
    qb_parallel(context, source->rows, place_row, &job);
    for (size_t i = (size_t)count * AXES; i < (size_t)padded * AXES; i++)
        job.leaves[i] = job.leaves[i - AXES];
    const int leaves = padded / kernels->lanes;
    float *nodes =
        infinite_floats(context, (size_t)whole_vectors(leaves, kernels->lanes) * 2 * BOX_AXES);
    kernels->turn_leaves(context, job.leaves, leaves, nodes);

    self->tree = (neighbour_tree){.count = count,
                                  .places = (const int *)places,
                                  .short_leaves = job.leaves,
                                  .nodes = {nodes}};
    self->tree.slack =
        (float)(sqrt(AXES) * (1 + 4 * (self->axes.count + 2 * AXES) * 0x1p-24 * LONGEST));
    add_nodes(context, &self->tree, kernels->lanes);
    return self;
}

const block_tree *block_tree_of(const search_state *search) {
    const qb_query *query = search->query;
    return qb_cached(search->context, build_tree, search, query->rects,
                     query->rect_count * sizeof *query->rects);
}
