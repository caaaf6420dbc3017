/* What the engine's variants do besides searching: split the source into planes, and cut seams. */
#include "engine.h"
#include "seam.h"

enum { PLANE_PADDING = 128 };

typedef struct {
    engine *result;
    uint8_t *planes;
    size_t area;
} split_job;

static void split_channel(qb_context *context, void *argument, int channel) {
    const split_job *job = argument;
    engine *self = job->result;
    uint8_t *plane = job->planes + channel * (job->area + PLANE_PADDING);
    const uint64_t total = self->kernels->copy_channel(context, self->source.pixels + channel,
                                                       self->source.channels, job->area, plane);
    memset(plane + job->area, 0, PLANE_PADDING);
    self->planes[channel] = plane;
    self->means[channel] = (int)((total + job->area / 2) / job->area);
}

const void *engine_prepare(qb_context *context, const qb_source *source) {
    engine *self = qb_keep(context, sizeof *self);
    *self = (engine){.source = *source, .kernels = best_kernels(context)};
    self->remembered = qb_keep(context, sizeof *self->remembered);
    *self->remembered = 0;
    const size_t area = (size_t)source->height * source->width;
    split_job job = {self, qb_keep(context, source->channels * (area + PLANE_PADDING)), area};
    qb_parallel(context, source->channels, split_channel, &job);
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
