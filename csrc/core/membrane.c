/* Carries the values on a rim along it, and away from it. Each sum has a fixed order. */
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

/* Values that are `sums / counts` where there are any, and smooth in between, from coarse to fine.
 */
static bool smooth_between(const float *sums, const float *counts, int height, int width,
                           float *field) {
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
        smooth_between(coarse + coarse_area, coarse + 2 * coarse_area, rows, cols, coarse);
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

static bool fade(const uint8_t *rim, int height, int width, int steps, float *values) {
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

static void spread(const qb_rim *rim, int channel, float *plane) {
    const double *value = rim->values;
    for (size_t i = 0; i < (size_t)rim->height * rim->width; i++) {
        plane[i] = rim->mask[i] ? (float)value[channel] : 0;
        value += rim->mask[i] ? rim->channels : 0;
    }
}

bool qb_membrane(const qb_rim *rim, float *field) {
    const size_t area = (size_t)rim->height * rim->width;
    float *counts = malloc(2 * area * sizeof *counts);
    bool has_memory = counts;
    for (size_t i = 0; has_memory && i < area; i++)
        counts[i] = rim->mask[i] != 0;
    for (int c = 0; has_memory && c < rim->channels; c++) {
        spread(rim, c, counts + area);
        has_memory =
            smooth_between(counts + area, counts, rim->height, rim->width, field + c * area);
    }
    free(counts);
    return has_memory;
}

bool qb_fade(const qb_rim *rim, int steps, float *field) {
    for (int c = 0; c < rim->channels; c++, field += (size_t)rim->height * rim->width) {
        spread(rim, c, field);
        if (!fade(rim->mask, rim->height, rim->width, steps, field))
            return false;
    }
    return true;
}

static double sum_of_square(const double *corner, size_t down, size_t across) {
    return (corner[down + across] - corner[down]) - (corner[across] - corner[0]);
}

/* From an integral image of the cells, each of which holds its channels' sums and then a count. */
bool qb_along_rim(const qb_rim *rim, int side, double *means) {
    enum { CELLS = 5, BEFORE = 3 };
    const size_t channels = rim->channels, cell = channels + 1;
    const size_t rows = (rim->height - 1) / side + CELLS + 1,
                 row = ((rim->width - 1) / side + CELLS + 1) * cell;
    double *sums = calloc(rows * row, sizeof *sums);
    if (!sums)
        return false;
    const double *value = rim->values;
    for (int y = 0; y < rim->height; y++)
        for (int x = 0; x < rim->width; x++)
            if (rim->mask[(size_t)y * rim->width + x]) {
                double *own = sums + (y / side + BEFORE) * row + (x / side + BEFORE) * cell;
                for (size_t c = 0; c < channels; c++)
                    own[c] += *value++;
                own[channels]++;
            }
    for (size_t i = row; i < rows * row; i++)
        sums[i] += sums[i - row];
    for (size_t start = 0; start < rows * row; start += row)
        for (size_t i = start + cell; i < start + row; i++)
            sums[i] += sums[i - cell];
    for (int y = 0; y < rim->height; y++)
        for (int x = 0; x < rim->width; x++)
            if (rim->mask[(size_t)y * rim->width + x]) {
                const double *top = sums + y / side * row + x / side * cell;
                const double count = sum_of_square(top + channels, CELLS * row, CELLS * cell);
                for (size_t c = 0; c < channels; c++)
                    *means++ = sum_of_square(top + c, CELLS * row, CELLS * cell) / count;
            }
    free(sums);
    return true;
}
