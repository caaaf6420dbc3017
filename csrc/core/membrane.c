/* A smooth surface through some given values, from coarse to fine. Each sum has a fixed order. */
#include "api.h"
#include "quilt.h"
#include <stdlib.h>

/* Steps on a grid of so few pixels cost little, and set the shape of the whole. */
enum { STEPS = 6, SMALL = 1024 };

static float sample(const float *plane, int height, int width, int y, int x) {
    return y < height && x < width ? plane[(size_t)y * width + x] : 0;
}

static void halve(const float *plane, int height, int width, float *half) {
    for (int y = 0; y < height; y += 2)
        for (int x = 0; x < width; x += 2)
            *half++ =
                (sample(plane, height, width, y, x) + sample(plane, height, width, y + 1, x)) +
                (sample(plane, height, width, y, x + 1) +
                 sample(plane, height, width, y + 1, x + 1));
}

QB_INLINE float relaxed(float up, float down, float own, float beside, float count, float mean) {
    return (up + down + own + beside) * (count > 0 ? 0 : 0.2f) + mean;
}

/* One damped step of Jacobi's. Past an edge, a pixel's neighbour is itself. */
static void relax(const float *field, const float *counts, const float *means, int height,
                  int width, float *restrict next) {
    for (int y = 0; y < height;
         y++, field += width, counts += width, means += width, next += width) {
        const float *up = field - (y > 0) * width, *down = field + (y + 1 < height) * width;
        const int last = width - 1;
        for (int x = 0; x <= last; x += qb_max(last, 1))
            next[x] =
                relaxed(up[x], down[x], field[x],
                        field[qb_max(x - 1, 0)] + field[qb_min(x + 1, last)], counts[x], means[x]);
        for (int x = 1; x < last; x++)
            next[x] =
                relaxed(up[x], down[x], field[x], field[x - 1] + field[x + 1], counts[x], means[x]);
    }
}

bool qb_membrane(const float *sums, const float *counts, int height, int width, float *field) {
    const int rows = (height + 1) / 2, cols = (width + 1) / 2;
    const size_t area = (size_t)height * width, coarse_area = (size_t)rows * cols;
    bool is_all_given = true;
    for (size_t i = 0; i < area; i++) {
        field[i] = sums[i] / (counts[i] > 1 ? counts[i] : 1);
        is_all_given &= counts[i] > 0;
    }
    if (is_all_given || area == 1)
        return true;
    float *means = malloc((2 * area + 3 * coarse_area) * sizeof *means);
    if (!means)
        return false;
    float *other = means + area, *coarse = other + area;
    memcpy(means, field, area * sizeof *means);
    halve(sums, height, width, coarse + coarse_area);
    halve(counts, height, width, coarse + 2 * coarse_area);
    const bool has_memory =
        qb_membrane(coarse + coarse_area, coarse + 2 * coarse_area, rows, cols, coarse);
    for (size_t y = 0, i = 0; has_memory && y < (size_t)height; y++)
        for (int x = 0; x < width; x++, i++)
            field[i] = counts[i] > 0 ? means[i] : coarse[y / 2 * cols + x / 2];
    for (int step = 0; has_memory && step < (area > SMALL ? STEPS : 3 * STEPS); step += 2) {
        relax(field, counts, means, height, width, other);
        relax(other, counts, means, height, width, field);
    }
    free(means);
    return has_memory;
}

bool qb_fade(const uint8_t *rim, int height, int width, int steps, float *values) {
    const size_t stride = width + 2;
    float *before = calloc((height + 2) * stride, sizeof *before);
    for (int step = 0; before && step < steps; step++) {
        for (size_t y = 0; y < (size_t)height; y++)
            memcpy(before + (y + 1) * stride + 1, values + y * width, width * sizeof *values);
        for (size_t y = 0; y < (size_t)height; y++) {
            const float *row = before + (y + 1) * stride + 1, *up = row - stride,
                        *down = row + stride;
            for (int x = 0; x < width; x++) {
                const float around = (up[x] + down[x]) + (row[x - 1] + row[x + 1]);
                values[y * width + x] = rim[y * width + x] ? row[x] : around * 0.25f;
            }
        }
    }
    const bool has_memory = before;
    free(before);
    return has_memory;
}
