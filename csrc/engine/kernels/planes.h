/* From 8-bit planes to what the FFT search takes. kernels.h says what each kernel does. */
#pragma once
#include "engine/kernels.h"
#include "vector.h"
#include <math.h>

#define LANE_INDEX(i) (i)
typedef uint32_t sums_vector __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

QB_INLINE vector load_samples(const uint8_t *samples) {
#if defined(NATIVE_AVX512)
    return _mm512_cvtepi32_ps(_mm512_cvtepu8_epi32(_mm_loadu_si128((const void *)samples)));
#elif LANES == 8
    return _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)samples)));
#else
#define SAMPLE(i) samples[i]
    return __builtin_convertvector(((lane_mask){EACH_LANE(SAMPLE)}), vector);
#endif
}

QB_INLINE vector plane_values(int channels, const plane_recipe *recipe,
                              const uint8_t *const *planes, size_t at) {
    vector sum = {0};
    UNROLLED
    for (int c = 0; c < channels; c++)
        sum += recipe->factors[c] *
               (load_samples(planes[recipe->first_channel + c] + at) - recipe->centre[c]);
    return sum;
}

QB_INLINE void add_lanes(plane_energy *sums, vector *energy, vector *weighted) {
    for (int lane = 0; lane < LANES; lane++) {
        sums->energy += (*energy)[lane];
        sums->weighted += (*weighted)[lane];
    }
    *energy = *weighted = splat(0);
}

QB_INLINE plane_energy look_at(int channels, qb_context *context, const plane_recipe *recipe,
                               sample_planes samples, int rows, int cols, const float *weights,
                               float *restrict values) {
    const float furthest = recipe->reach * recipe->reach;
    plane_energy result = {0};
    vector energy = {0}, weighted = {0};
    for (int y = 0, terms = 0; y < rows; y++)
        for (int x = 0; x < cols; x += LANES) {
            const size_t at = (size_t)y * cols + x;
            if (weights && bits_at_most(*(const vector *)(weights + at), 0) == ALL_LANES) {
                *(vector *)(values + at) = splat(0);
                continue;
            }
            vector value = plane_values(channels, recipe, samples.planes,
                                        samples.offset + y * samples.stride + x);
            if (weights) {
                const vector plain = value;
                value *= *(const vector *)(weights + at);
                energy += value * plain;
            } else {
                value = choose(value * value <= splat(furthest), value, splat(0));
            }
            weighted += value * value;
            *(vector *)(values + at) = value;
            if (++terms % FLOAT_TERMS == 0)
                add_lanes(&result, &energy, &weighted);
        }
    add_lanes(&result, &energy, &weighted);
    qb_count(context, (uint64_t)rows * cols, 2 * channels + 1, channels + 2, 0, channels + 4);
    return result;
}

static plane_energy look(qb_context *context, const plane_recipe *recipe, sample_planes samples,
                         int rows, int cols, const float *weights, float *values) {
    /* Copies, which no store can change. */
    plane_recipe own = *recipe;
    const uint8_t *planes[4];
    for (int c = 0; c < own.channels; c++)
        planes[c] = samples.planes[own.first_channel + c];
    own.first_channel = 0;
    samples.planes = planes;
    return WITH_CONSTANT_CHANNELS(own.channels, look_at, context, &own, samples, rows, cols,
                                  weights, values);
}

#define LANE_BEFORE(i, distance) ((i) < (distance) ? LANES : (i) - (distance))
#define BEFORE_1(i) LANE_BEFORE(i, 1)
#define BEFORE_2(i) LANE_BEFORE(i, 2)
#define BEFORE_4(i) LANE_BEFORE(i, 4)
#define BEFORE_8(i) LANE_BEFORE(i, 8)
#define LAST_LANE(i) (LANES - 1)

QB_INLINE void integrate_row(int channels, const plane_recipe *recipes, int count,
                             sample_planes samples, int width, const uint32_t *above,
                             uint32_t *restrict row) {
    const sums_vector zero = {0};
    sums_vector before = zero;
    for (int x = 0; x < width; x += LANES) {
        vector squares = {0};
        for (int i = 0; i < count; i++) {
            const vector value =
                plane_values(channels, recipes + i, samples.planes, samples.offset + x);
            squares += value * value;
        }
        sums_vector sums = (sums_vector) __builtin_convertvector(squares, lane_mask);
        sums += SHUFFLE(sums, zero, BEFORE_1);
        sums += SHUFFLE(sums, zero, BEFORE_2);
#if LANES >= 8
        sums += SHUFFLE(sums, zero, BEFORE_4);
#endif
#if LANES >= 16
        sums += SHUFFLE(sums, zero, BEFORE_8);
#endif
        *(sums_vector *)(row + x) = sums + before + *(const sums_vector *)(above + x);
        before += SHUFFLE(sums, zero, LAST_LANE);
    }
}

static void integrate(qb_context *context, const plane_recipe *recipes, int count,
                      sample_planes samples, int width, const uint32_t *above, uint32_t *row) {
    WITH_CONSTANT_CHANNELS(recipes->channels, integrate_row, recipes, count, samples, width, above,
                           row);
    qb_count(context, width, count * 2 * recipes->channels + 6, count * (recipes->channels + 1), 0,
             count * recipes->channels + 8);
}

/* The loads bound it: four for each box, of which three are not aligned. */
static float sum_boxes(qb_context *context, const box_corners *boxes, int count, size_t offset,
                       size_t stride, int rows, int cols, float *energies) {
    const int padded = whole_vectors(cols, LANES);
    vector *sums = qb_scratch(context, padded * sizeof(float)), largest = {0};
    const lane_mask is_last_used = (lane_mask){EACH_LANE(LANE_INDEX)} < cols - (padded - LANES);
    for (int y = 0; y < rows; y++, offset += stride) {
        memset(sums, 0, padded * sizeof(float));
        for (const box_corners *box = boxes; box < boxes + count; box++) {
            const sums_vector *a = (const void *)(box->first + offset),
                              *b = (const void *)(box->first + offset + box->across);
            const sums_vector *c = (const void *)(box->first + offset + box->down),
                              *d = (const void *)(box->first + offset + box->down + box->across);
            const float weight = box->weight;
            for (int i = 0; i < padded / LANES; i++)
                sums[i] += weight * __builtin_convertvector(a[i] - b[i] - c[i] + d[i], vector);
        }
        for (int i = 0; i < padded / LANES; i++) {
            const lane_mask is_used = i + 1 < padded / LANES ? (lane_mask){0} == 0 : is_last_used;
            largest = greater(largest, choose(is_used, sums[i], splat(0)));
            ((vector *)energies)[(size_t)i * rows + y] = choose(is_used, sums[i], splat(INFINITY));
        }
    }
    qb_count(context, (uint64_t)rows * padded, 4 * count, count, 1, 24 * count + 8);
    return -least_lane(-largest);
}
