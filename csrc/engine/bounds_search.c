/* Successive elimination. By Cauchy-Schwarz, n squared differences sum to at least the square of
 * their sum over n, so sums over boxes bound a candidate's error from below. Levels of ever smaller
 * boxes discard what they can, and exact sums settle the rest. */
#include "engine.h"
#include <math.h>

/* A 64 x 64 box over four channels sums to under 2^24, so float32 holds sums exactly. */
enum { LARGEST_BOX = 64, MAX_LEVELS = 3, MAX_BOXES = 1024, SUMS_PADDING = 64 };

/* About what one box costs for one vector of candidates, in the units of the other cost models. */
static const double BOX_CYCLES = 2;

typedef struct {
    int side, first_channel, channels;
} box_shape;

typedef struct {
    box *boxes;
    int count;
} level;

typedef struct {
    const engine *engine;
    box_shape shape;
} sums_request;

/* The sum of the box at every pixel where one fits, in rows as wide as the source; zeros elsewhere.
 */
static const void *build_sums(qb_context *context, const void *argument) {
    const sums_request *request = argument;
    const box_shape shape = request->shape;
    const int height = request->engine->source.height, width = request->engine->source.width;
    const size_t bytes = ((size_t)height * width + SUMS_PADDING) * sizeof(float);
    float *sums = memset(qb_keep(context, bytes), 0, bytes);
    int *restrict columns =
        memset(qb_scratch(context, width * sizeof(int)), 0, width * sizeof(int));
    for (int y = 0; y < height; y++) {
        qb_poll(context);
        for (int c = shape.first_channel; c < shape.first_channel + shape.channels; c++) {
            const uint8_t *row = request->engine->planes[c] + (size_t)y * width;
            for (int x = 0; x < width; x++)
                columns[x] += row[x];
            if (y >= shape.side)
                for (int x = 0; x < width; x++)
                    columns[x] -= row[x - (ptrdiff_t)shape.side * width];
        }
        if (y + 1 < shape.side)
            continue;
        float *row = sums + (size_t)(y + 1 - shape.side) * width;
        int sum = 0;
        for (int x = 0; x < shape.side - 1; x++)
            sum += columns[x];
        for (int x = 0; x + shape.side <= width; x++) {
            sum += columns[x + shape.side - 1];
            row[x] = (float)sum;
            sum -= columns[x];
        }
    }
    qb_count(context, (uint64_t)height * width, 2 * shape.channels + 2, 0, 0,
             18 * shape.channels + 12);
    return sums;
}

static float target_sum(const qb_query *query, int top, int left, box_shape shape) {
    const int channels = query->source->channels;
    int sum = 0;
    for (int y = top; y < top + shape.side; y++) {
        const uint8_t *samples = qb_target_at(query, y, left) + shape.first_channel;
        for (int c = 0; c < shape.channels; c++)
            for (int x = 0; x < shape.side; x++)
                sum += samples[x * channels + c];
    }
    return (float)sum;
}

/* Whole boxes only: what a rectangle has beyond them adds nothing to the bound. */
static int count_boxes(const qb_query *query, int side, bool per_channel) {
    int count = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        count += (rect->height / side) * (rect->width / side) * (per_channel ? rect->channels : 1);
    return count;
}

static level make_level(const search_state *search, int side, bool per_channel) {
    const qb_query *query = search->query;
    level made = {qb_scratch(search->context, count_boxes(query, side, per_channel) * sizeof(box)),
                  0};
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        const int channels = per_channel ? 1 : rect->channels;
        for (int c = 0; c < rect->channels && side <= qb_min(rect->height, rect->width);
             c += channels) {
            const sums_request request = {search->engine,
                                          {side, rect->first_channel + c, channels}};
            const float *sums = qb_cached(search->context, build_sums, &request, &request.shape,
                                          sizeof request.shape);
            const float weight = (float)rect->weight / (float)(side * side * channels);
            for (int y = rect->y; y + side <= rect->y + rect->height; y += side)
                for (int x = rect->x; x + side <= rect->x + rect->width; x += side)
                    made.boxes[made.count++] =
                        (box){sums + (size_t)y * query->source->width + x,
                              target_sum(query, y, x, request.shape), weight};
        }
    }
    /* Boxes far apart say more than neighbours do, so the first check gets a spread of them. */
    for (int i = 1; i < 4 && made.count >= 8; i++) {
        const box spread = made.boxes[made.count * i / 3 - 1];
        made.boxes[made.count * i / 3 - 1] = made.boxes[i];
        made.boxes[i] = spread;
    }
    qb_count(search->context, (uint64_t)made.count * side * side, 1, 0, 0, 1);
    return made;
}

/* A dozen boxes over all channels, then boxes of half the side, and then those per channel. */
static int make_levels(const search_state *search, level levels[MAX_LEVELS]) {
    int side = LARGEST_BOX, count = 0;
    while (side > 2 && count_boxes(search->query, side, false) < 8)
        side /= 2;
    const struct {
        int side;
        bool per_channel;
    } wanted[MAX_LEVELS] = {{side, false}, {side / 2, false}, {side / 4, true}};
    for (int i = 0; i < MAX_LEVELS && wanted[i].side >= 1; i++) {
        const int boxes = count_boxes(search->query, wanted[i].side, wanted[i].per_channel);
        if (boxes > 0 && boxes <= MAX_BOXES)
            levels[count++] = make_level(search, wanted[i].side, wanted[i].per_channel);
    }
    return count;
}

typedef struct {
    const search_state *search;
    level levels[MAX_LEVELS];
    int level_count;
    uint64_t least, limit;
    qb_set suspects; /* were within the limit when they were met */
    double cycles;
} elimination;

static void consider(elimination *self, int y, int x) {
    const uint64_t error = error_at(self->search, y, x, self->limit);
    self->cycles += self->search->exact_cycles;
    if (error <= self->limit)
        qb_set_add(self->suspects, y, x);
    if (error < self->least) {
        self->least = error;
        self->limit = qb_pool_limit(self->search->query, error);
    }
}

static void eliminate_row(elimination *self, int y) {
    const search_state *search = self->search;
    const qb_source *source = search->query->source;
    uint64_t vectors = 0;
    qb_poll(search->context);
    for (int x = 0; x < source->cols; x += 64) {
        /* A bound is a sum of at most MAX_BOXES terms with three roundings each, so it is too high
         * by less than 2^-13 of itself. */
        const float limit = (float)self->limit * (1 + 0x1p-12f);
        uint64_t alive = *qb_set_word(search->query->allowed, y, x);
        for (const level *at = self->levels; alive && at < self->levels + self->level_count; at++) {
            /* A few survivors are cheaper to settle than to bound again. */
            if (__builtin_popcountll(alive) * search->exact_cycles < at->count * BOX_CYCLES)
                break;
            alive = search->engine->kernels->keep_below(search->context, at->boxes, at->count,
                                                        (size_t)y * source->width + x, alive, limit,
                                                        &vectors);
        }
        for (; alive; alive &= alive - 1)
            consider(self, y, x + __builtin_ctzll(alive));
    }
    self->cycles += BOX_CYCLES * (double)vectors;
}

bool search_by_bounds(const search_state *search, double *cycles, qb_set pool, uint64_t *least) {
    enum { SAMPLE_EVERY = 16 };
    const double budget = *cycles;
    const qb_query *query = search->query;
    const int rows = query->source->rows;
    elimination self = {search, .least = UINT64_MAX, .limit = UINT64_MAX,
                        .suspects = qb_empty_set(search->context, query->source)};
    self.level_count = make_levels(search, self.levels);
    for (int i = 0; i < query->hint_count; i++)
        consider(&self, query->hints[i].y, query->hints[i].x);
    /* A sample of rows first brings the limit down, wherever the good candidates are. */
    for (int y = 0; y < rows; y += SAMPLE_EVERY) {
        eliminate_row(&self, y);
        if ((*cycles = self.cycles) > budget / 4)
            return false;
    }
    for (int y = 0; y < rows; y++) {
        if (y % SAMPLE_EVERY)
            eliminate_row(&self, y);
        if ((*cycles = self.cycles) > 1.5 * budget)
            return false;
    }
    add_within(search, self.suspects, self.limit, INFINITY, pool);
    *least = self.least;
    return true;
}
