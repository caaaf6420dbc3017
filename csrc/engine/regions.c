/* What a known region comes to through a lens: its weights, and each candidate's sum of squares,
 * from an integral image. */
#include "spectra.h"
#include <math.h>

/* The planes that a rectangle covers. */
typedef struct {
    const lens *lens;
    int first, count;
} plane_run;

static plane_run planes_of(const lens *lens, const qb_rect *rect) {
    plane_run run = {lens, 0, 0};
    for (int plane = 0; plane < lens->planes; plane++) {
        const int first = lens->recipes[plane].first_channel - rect->first_channel;
        if (first >= 0 && first + lens->recipes[plane].channels <= rect->channels &&
            run.count++ == 0)
            run.first = plane;
    }
    return run;
}

/* Sums wrap at 2^32, which cancels, because a whole rectangle's sum fits. */
static const void *build_integral(qb_context *context, const void *argument) {
    const plane_run *run = argument;
    const engine *engine = run->lens->engine;
    const size_t stride = integral_stride(engine), width = engine->source.width;
    uint32_t *sums = qb_keep(context, (engine->source.height + 1) * stride * sizeof *sums);
    memset(sums, 0, stride * sizeof *sums);
    for (int y = 0; y < engine->source.height; y++) {
        qb_poll(context);
        uint32_t *row = sums + (y + 1) * stride;
        memset(row + width, 0, (stride - width) * sizeof *row);
        row[0] = 0;
        engine->kernels->integrate(context, run->lens->recipes + run->first, run->count,
                                   (sample_planes){engine->planes, y * width, width}, (int)width,
                                   row + 1 - stride, row + 1);
    }
    return sums;
}

box_corners corners_of(qb_context *context, const lens *lens, qb_rect rect) {
    const plane_run run = planes_of(lens, &rect);
    const uint32_t *sums = qb_cached(context, build_integral, &run, &run, sizeof run);
    const size_t stride = integral_stride(lens->engine);
    return (box_corners){sums + rect.y * stride + rect.x, rect.height * stride, rect.width,
                         (float)rect.weight};
}

typedef struct {
    const search_state *search;
    const lens *lens;
    const box_corners *boxes;
    int box_count;
    float *energies, *ceilings;
} region_job;

static void fill_tile(qb_context *context, void *argument, int tile) {
    const region_job *job = argument;
    const engine *engine = job->lens->engine;
    const tile_extent at = extent_of(job->lens, tile);
    const size_t stride = integral_stride(engine);
    const int cols = qb_min(at.strips * engine->kernels->lanes, engine->source.cols - at.corner.x);
    job->ceilings[tile] = engine->kernels->sum_boxes(context, job->boxes, job->box_count,
                                                     at.corner.y * stride + at.corner.x, stride,
                                                     at.rows, cols, job->energies + at.first);
}

typedef void *allocator(qb_context *, size_t);

/* A line of blocks asks about one region again and again. Its energies are as large as the source,
 * so only the latest are kept. */
enum { MOST_KEPT_RECTS = 16 };
struct latest_region {
    const lens *lens;
    int rect_count;
    qb_rect rects[MOST_KEPT_RECTS];
    float *energies;
    double ceiling;
};

static size_t energy_bytes(const engine *engine) {
    return sizeof(float) * engine->source.rows *
           whole_vectors(engine->source.cols, engine->kernels->lanes);
}

/* Fills in the job's energies, and returns their ceiling. */
static double sum_squares(qb_context *context, region_job job) {
    const qb_query *query = job.search->query;
    box_corners *boxes = qb_scratch(context, query->rect_count * sizeof *boxes);
    for (int i = 0; i < query->rect_count; i++)
        if (planes_of(job.lens, query->rects + i).count)
            boxes[job.box_count++] = corners_of(context, job.lens, query->rects[i]);
    const int tiles = tile_count(job.lens);
    job.boxes = boxes;
    job.ceilings = qb_scratch(context, tiles * sizeof(float));
    qb_parallel(context, tiles, fill_tile, &job);
    double ceiling = 0;
    for (int tile = 0; tile < tiles; tile++)
        if (job.ceilings[tile] > ceiling) /* fmax here crashes gcc 12 for aarch64 */
            ceiling = job.ceilings[tile];
    return ceiling;
}

static region as_latest(qb_context *context, region_job job) {
    const qb_query *query = job.search->query;
    struct latest_region *self = job.lens->engine->memory->latest;
    if (!self) {
        self = qb_keep(context, sizeof *self);
        *self =
            (struct latest_region){.energies = qb_keep(context, energy_bytes(job.lens->engine))};
        job.lens->engine->memory->latest = self;
    }
    const size_t bytes = query->rect_count * sizeof(qb_rect);
    if (self->lens != job.lens || self->rect_count != query->rect_count ||
        memcmp(self->rects, query->rects, bytes)) {
        job.energies = self->energies;
        self->ceiling = sum_squares(context, job);
        self->rect_count = query->rect_count;
        self->lens = query->rect_count <= MOST_KEPT_RECTS ? job.lens : NULL;
        if (self->lens)
            memcpy(self->rects, query->rects, bytes);
    }
    return (region){self->energies, .ceiling = self->ceiling};
}

static const float *weights_of(qb_context *context, allocator *take, const qb_query *query,
                               const lens *lens, int plane) {
    const size_t cols = whole_vectors(query->source->block_width, lens->engine->kernels->lanes);
    const size_t bytes = query->source->block_height * cols * sizeof(float);
    float *weights = NULL;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++) {
        const plane_run run = planes_of(lens, rect);
        if (plane < run.first || plane >= run.first + run.count)
            continue;
        weights = weights ? weights : memset(take(context, bytes), 0, bytes);
        for (int y = rect->y; y < rect->y + rect->height; y++)
            for (int x = rect->x; x < rect->x + rect->width; x++)
                weights[y * cols + x] += (float)rect->weight;
        qb_count(context, (uint64_t)rect->height * rect->width, 1, 0, 0, 8);
    }
    return weights;
}

/* Those of the first row and column, where memory counts. */
static bool is_rare(const qb_query *query) {
    const bool is_edge = !(query->known_rows && query->known_cols) && query->rect_count == 1;
    return query->is_one_off || (is_edge && is_huge(query->source));
}

static const void *build_region(qb_context *context, const void *argument) {
    region_job job = *(const region_job *)argument;
    const qb_query *query = job.search->query;
    allocator *take = is_rare(query) ? context->scratch : context->keep;
    region *self = take(context, sizeof *self);
    if (query->is_one_off) {
        *self = as_latest(context, job);
    } else {
        job.energies = take(context, energy_bytes(job.lens->engine));
        *self = (region){job.energies, .ceiling = sum_squares(context, job)};
    }
    for (int plane = 0; plane < job.lens->planes; plane++)
        self->weights[plane] = weights_of(context, take, query, job.lens, plane);
    return self;
}

const region *region_of(const search_state *search, const lens *lens) {
    const region_job job = {search, .lens = lens};
    if (is_rare(search->query))
        return build_region(search->context, &job);
    const size_t bytes = search->query->rect_count * sizeof(qb_rect);
    char *key = memcpy(qb_scratch(search->context, sizeof lens + bytes), &lens, sizeof lens);
    memcpy(key + sizeof lens, search->query->rects, bytes);
    return qb_cached(search->context, build_region, &job, key, sizeof lens + bytes);
}
