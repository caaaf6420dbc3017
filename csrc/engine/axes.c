/* Principal axes by subspace iteration. Poor axes only make the bounds weaker, so a few rounds on a
 * few rows are enough; only their orthogonality has to be right. */
#include "neighbours.h"
#include <math.h>

enum { MOST_ROWS = 512, ROUNDS = 6 };

static double dot(const double *a, const double *b, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Unscaled, with one added along the diagonal, so that it flattens no axis. */
static float *covariance(qb_context *context, const uint8_t *table, const int *rows, int count,
                         int bytes, int samples) {
    const int used = qb_min(count, MOST_ROWS);
    const size_t size = (size_t)(samples + 2) * bytes * sizeof(float);
    float *matrix = memset(qb_scratch(context, size), 0, size);
    float *restrict mean = matrix + samples * bytes, *restrict centred = mean + bytes;
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < used; i++) {
            const uint8_t *row = table + (size_t)rows[(int64_t)i * count / used] * bytes;
            if (pass == 0) {
                for (int a = 0; a < bytes; a++)
                    mean[a] += (float)row[a] / (float)used;
                continue;
            }
            for (int a = 0; a < bytes; a++)
                centred[a] = row[a] - mean[a];
            for (int a = 0; a < samples; a++)
                for (int b = 0; b < bytes; b++)
                    matrix[a * bytes + b] += centred[a] * centred[b];
        }
    for (int a = 0; a < samples; a++)
        matrix[a * bytes + a] += 1;
    qb_count(context, (uint64_t)used * (samples + 2) * bytes, 1, 1, 0, 12);
    return matrix;
}

/* Gram-Schmidt, twice over. An axis that almost lies in the span of the earlier ones is dropped. */
static void make_orthonormal(double *axes, int index, int samples) {
    double *axis = axes + index * samples;
    const double before = dot(axis, axis, samples);
    for (int i = 0; i < 2 * index; i++) {
        const double *other = axes + i % index * samples, overlap = dot(axis, other, samples);
        for (int a = 0; a < samples; a++)
            axis[a] -= overlap * other[a];
    }
    const double after = dot(axis, axis, samples);
    const double scale = after > 1e-20 * before ? 1 / sqrt(after) : 0;
    for (int a = 0; a < samples; a++)
        axis[a] *= scale;
}

const float *principal_axes(qb_context *context, const uint8_t *table, const int *rows, int count,
                            int bytes, int samples) {
    const float *matrix = covariance(context, table, rows, count, bytes, samples);
    double *axes = qb_scratch(context, (AXES + 1) * samples * sizeof *axes);
    double *product = axes + AXES * samples;
    uint32_t noise = 1;
    for (int i = 0; i < AXES * samples; i++)
        axes[i] = (int32_t)(noise = noise * 1664525 + 1013904223) * 0x1p-31;
    for (int round = 0; round < ROUNDS; round++)
        for (int i = 0; i < AXES; i++) {
            memset(product, 0, samples * sizeof *product);
            for (int a = 0; a < samples; a++)
                for (int b = 0; b < samples; b++)
                    product[b] += axes[i * samples + a] * matrix[a * bytes + b];
            memcpy(axes + i * samples, product, samples * sizeof *product);
            make_orthonormal(axes, i, samples);
            qb_count(context, samples * (samples + 4 * i + 3), 1, 1, 0, 20);
        }
    float *result = qb_keep(context, AXES * samples * sizeof *result);
    for (int i = 0; i < AXES * samples; i++)
        result[i] = (float)axes[i % AXES * samples + i / AXES];
    return result;
}
