/* The Gaussian pyramid, in integers: weights 1 4 6 4 1 along both axes, and one rounding. */
#include "job.h"
#include "pixel.h"

static const int WEIGHTS[5] = {1, 4, 6, 4, 1};

static int inside(int at, int size, bool wraps) {
    return wraps ? qb_wrap(at, size) : qb_max(0, qb_min(at, size - 1));
}

static qb_image halve(qb_context *context, qb_image picture, int channels, bool wraps) {
    const int height = qb_ceil_div(picture.height, 2), width = qb_ceil_div(picture.width, 2);
    const size_t stride = (size_t)picture.width * channels;
    uint8_t *pixels = qb_keep(context, (size_t)height * width * channels), *to = pixels;
    uint16_t *column_sums = qb_scratch(context, stride * sizeof *column_sums);
    for (int y = 0; y < height; y++) {
        memset(column_sums, 0, stride * sizeof *column_sums);
        for (int i = 0; i < 5; i++) {
            const uint8_t *row =
                picture.pixels + inside(2 * y + i - 2, picture.height, wraps) * stride;
            for (size_t at = 0; at < stride; at++)
                column_sums[at] += WEIGHTS[i] * row[at];
        }
        for (int x = 0; x < width; x++)
            for (int c = 0; c < channels; c++) {
                int sum = 128;
                for (int i = 0; i < 5; i++)
                    sum += WEIGHTS[i] *
                           column_sums[inside(2 * x + i - 2, picture.width, wraps) * channels + c];
                *to++ = (uint8_t)(sum >> 8);
            }
    }
    return (qb_image){pixels, height, width};
}

qb_image black(qb_context *context, int height, int width, int channels) {
    const size_t bytes = (size_t)height * width * channels;
    return (qb_image){memset(qb_keep(context, bytes), 0, bytes), height, width};
}

void build_pyramid(qb_context *context, const qb_plan *plan, qb_level *levels) {
    const qb_source *source = &plan->source;
    const int count = plan->growth->levels, channels = source->channels;
    const bool wraps = plan->growth->sample_wraps;
    const size_t bytes = (size_t)source->height * source->width * channels;
    /* A copy, so that a guarded job fences it. */
    qb_image fine = {memcpy(qb_keep(context, bytes), source->pixels, bytes), source->height,
                     source->width};
    for (int i = 0; i < count; i++) {
        const qb_image coarse =
            i + 1 < count ? halve(context, fine, channels, wraps)
                          : black(context, halved(fine.height, 1), halved(fine.width, 1), channels);
        levels[i] = (qb_level){fine, coarse, channels, wraps ? 0 : 2};
        fine = coarse;
    }
}
