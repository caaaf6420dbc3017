/* A region's coordinates along its axes, for a vector of candidates at once. kernels.h says what
 * each kernel does. */
#pragma once
#include "nearest.h"
#include "planes.h"

/* Coordinate 0 is the length of what the others leave out. It comes from that remainder itself,
 * since a difference of squares would cancel. */
QB_INLINE void coordinates_of(qb_context *context, const region_axes *axes, const vector *values,
                              vector *coordinates) {
    enum { AT_ONCE = 8 };
    for (int first = 0; first < AXES; first += AT_ONCE) {
        vector sums[AT_ONCE] = {{0}};
        for (int i = 0; i < axes->count; i++) {
            UNROLLED
            for (int k = 0; k < AT_ONCE; k++)
                sums[k] += axes->axes[i * AXES + first + k] * values[i];
        }
        for (int k = 0; k < AT_ONCE && first + k + 1 < AXES; k++)
            coordinates[first + k + 1] = sums[k];
    }
    qb_count(context, (uint64_t)axes->count * LANES * 2 * AXES, 1, 1, 0, 1);
    vector squares = {0};
    for (int i = 0; i < axes->count; i++) {
        vector rests[2] = {values[i], {0}};
        UNROLLED
        for (int k = 0; k < AXES - 1; k++)
            rests[k % 2] -= axes->axes[i * AXES + k] * coordinates[k + 1];
        squares += (rests[0] + rests[1]) * (rests[0] + rests[1]);
    }
    for (int lane = 0; lane < LANES; lane++)
        squares[lane] = __builtin_sqrtf(squares[lane]);
    coordinates[0] = squares;
    for (int k = 0; k < AXES; k++)
        coordinates[k] *= 1 / axes->unit;
}

QB_INLINE void load_candidates(const region_axes *axes, size_t offset, vector *values) {
    for (int i = 0; i < axes->count; i++)
        values[i] = axes->samples[i].scale *
                    (load_samples(axes->samples[i].first + offset) - axes->samples[i].centre);
}

/* Between LANES rows of AXES floats and AXES vectors, either way. */
QB_INLINE void transpose_square(const vector *from, size_t from_stride, vector *to,
                                size_t to_stride) {
    vector rows[2 * LANES], columns[2 * LANES];
    for (int i = 0; i < LANES; i++)
        rows[2 * i] = from[i * from_stride];
    transpose(rows, columns);
    for (int i = 0; i < LANES; i++)
        to[i * to_stride] = columns[2 * i];
}

static void place_candidates(qb_context *context, const region_axes *axes, size_t offset, int count,
                             float *points) {
    vector values[MOST_INDEXED], coordinates[AXES];
    for (int x = 0; x < count; x += LANES) {
        load_candidates(axes, offset + x, values);
        coordinates_of(context, axes, values, coordinates);
        for (int k = 0; k < AXES; k += LANES)
            transpose_square(coordinates + k, 1, (vector *)(points + (size_t)x * AXES + k),
                             AXES / LANES);
    }
}

static void place_target(qb_context *context, const region_axes *axes, const uint8_t *target,
                         float *point) {
    vector values[MOST_INDEXED], coordinates[AXES];
    for (int i = 0; i < axes->count; i++)
        values[i] = splat(axes->samples[i].scale *
                          (target[axes->samples[i].in_target] - axes->samples[i].centre));
    coordinates_of(context, axes, values, coordinates);
    for (int k = 0; k < AXES; k++)
        point[k] = coordinates[k][0];
}

static void key_candidates(qb_context *context, const region_axes *axes, const morton_curve *curve,
                           size_t offset, int count, uint32_t *keys) {
    vector values[MOST_INDEXED], coordinates[AXES];
    for (int x = 0; x < count; x += LANES) {
        load_candidates(axes, offset + x, values);
        coordinates_of(context, axes, values, coordinates);
        sums_vector cells[BOX_AXES], key = {0};
        for (int k = 0; k < BOX_AXES; k++) {
            const vector place = (coordinates[k] - curve->low[k]) * curve->scales[k];
            cells[k] = (sums_vector) __builtin_convertvector(
                lesser(greater(place, splat(0)), splat(65535)), lane_mask);
        }
        for (int bit = 0; bit < 32; bit++)
            key = key << 1 | (cells[curve->axes[bit]] >> curve->shifts[bit] & 1);
        memcpy(keys + x, &key, qb_min(LANES, count - x) * sizeof *keys);
    }
}

static void turn_leaves(qb_context *context, int16_t *leaves, size_t count, float *nodes) {
    for (size_t leaf = 0; leaf < count; leaf++, leaves += AXES * LANES) {
        vector rows[AXES], transposed[AXES];
        for (int k = 0; k < AXES; k++)
            rows[k] = load_shorts(leaves + k * LANES);
        for (int k = 0; k < AXES; k += LANES)
            transpose_square(rows + k / LANES, AXES / LANES, transposed + k, 1);
        for (int i = 0; i < AXES * LANES; i++)
            leaves[i] = (int16_t)((const float *)transposed)[i];
        float *box = nodes + leaf / LANES * 2 * BOX_AXES * LANES + leaf % LANES;
        for (int k = 0; k < BOX_AXES; k++) {
            box[k * LANES] = least_lane(transposed[k]);
            box[(BOX_AXES + k) * LANES] = -least_lane(-transposed[k]);
        }
        qb_count(context, AXES * LANES, 0, 0, 1, 4);
    }
}
