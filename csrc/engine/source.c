/* What the engine's variants do besides searching: split the source into planes, and cut seams. */
#include "engine.h"
#include "seam.h"

enum { PLANE_PADDING = 128, RUN_PIXELS = 1 << 18 };

typedef struct {
    const engine *engine;
    uint8_t *planes;
    size_t area;
    _Atomic uint64_t totals[MAX_CHANNELS];
} split_job;

static void split_run(qb_context *context, void *argument, int run) {
    split_job *job = argument;
    const qb_source *source = &job->engine->source;
    const size_t first = (size_t)run * RUN_PIXELS, stride = job->area + PLANE_PADDING;
    const int count = qb_min(RUN_PIXELS, (int)(job->area - first));
    job->engine->kernels->split_channels(context, source->pixels + first * source->channels,
                                         source->channels, count, stride, job->planes + first);
    for (int c = 0; c < source->channels; c++) {
        const uint8_t *samples = job->planes + c * stride + first;
        uint32_t total = 0;
        for (int i = 0; i < count; i++)
            total += samples[i];
        job->totals[c] += total;
    }
    qb_count(context, (uint64_t)count * source->channels, 1, 0, 0, 1);
}

const void *engine_prepare(qb_context *context, const qb_source *source) {
    engine *self = qb_keep(context, sizeof *self);
    *self = (engine){.source = *source, .kernels = best_kernels(context)};
    self->memory = memset(qb_keep(context, sizeof *self->memory), 0, sizeof *self->memory);
    const size_t area = (size_t)source->height * source->width, stride = area + PLANE_PADDING;
    split_job job = {self, qb_keep(context, source->channels * stride), area, {0}};
    qb_parallel(context, qb_ceil_div((int)area, RUN_PIXELS), split_run, &job);
    for (int c = 0; c < source->channels; c++) {
        self->planes[c] = job.planes + c * stride;
        memset(job.planes + c * stride + area, 0, PLANE_PADDING);
        self->means[c] = (int)((job.totals[c] + area / 2) / area);
    }
    return self;
}

static bool is_seamless(qb_context *context, const qb_strip *strip) {
    const size_t bytes = (size_t)strip->width * strip->channels;
    for (int y = 0; y < strip->height; y++) {
        qb_count(context, bytes, 0, 0, 1, 2);
        if (memcmp(strip->pick + y * strip->pick_stride, strip->canvas + y * strip->canvas_stride,
                   bytes))
            return false;
    }
    return true;
}

void engine_cut(qb_context *context, const qb_strip *strip, int *path) {
    const int length = strip->horizontal ? strip->width : strip->height;
    if (is_seamless(context, strip))
        memset(path, 0, length * sizeof *path);
    else if ((int64_t)length * strip->channels * 255 * 255 < INT32_MAX)
        best_kernels(context)->cut(context, strip, path);
    else
        qb_path_in_place(context, strip, qb_error_surface(context, strip), path);
}
