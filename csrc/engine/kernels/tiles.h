/* Two-dimensional transforms, and the screen of their results. One strip at a time stays in the
 * first-level cache. kernels.h says what each kernel does. */
#pragma once
#include "butterflies.h"
#include <math.h>

QB_INLINE void transpose_points(qb_context *context, const point *from, point *to) {
    transpose(&from->re, &to->re);
    transpose(&from->im, &to->im);
    qb_count(context, LANES * LANES, 0, 0, 0, 16);
}

static void transform(qb_context *context, const tile_plan *plan, const float *values, int rows,
                      int cols, float *spectrum, float *work) {
    const int n = plan->down.size, m = plan->across.size, filled = qb_min(rows, n);
    point *column = (point *)work, *strips = (point *)spectrum;
    for (int x = 0; x < cols; x += LANES) {
        for (int y = 0; y < filled; y++) {
            column[y].re = *(const vector *)(values + (size_t)y * cols + x);
            column[y].im = splat(0);
        }
        for (int y = n; y < rows; y++)
            column[y - n].im = *(const vector *)(values + (size_t)y * cols + x);
        qb_count(context, (uint64_t)rows * LANES, 0, 0, 0, 8);
        forward(context, &plan->down, column, filled);
        for (int y = 0; y < n; y += LANES)
            transpose_points(context, column + y, strips + (size_t)y / LANES * m + x);
    }
    qb_poll(context);
    for (int y = 0; y < n; y += LANES)
        forward(context, &plan->across, strips + (size_t)y / LANES * m, cols);
}

/* The spectra's product, fused with the inverse's first pass, which always has radix 4. Reading the
 * spectra from the outer caches bounds it. */
QB_INLINE void multiply_strip(const fft_pass *pass, const float *const *source,
                              const float *const *target, int planes, size_t at, point *row) {
    const float *all_twiddles = pass->twiddles;
    for (int group = 0, groups = pass->groups; group < groups; group++, at += 4) {
        point twiddles[4], p[4];
        UNROLLED
        for (int k = 0; k < 4; k++)
            p[k] = times_conjugate(load((const point *)source[0] + at + k),
                                   load((const point *)target[0] + at + k));
        for (int plane = 1; plane < planes; plane++)
            UNROLLED
        for (int k = 0; k < 4; k++) {
            const point a = load((const point *)source[plane] + at + k);
            const point b = load((const point *)target[plane] + at + k);
            p[k].re = p[k].re + a.re * b.re + a.im * b.im;
            p[k].im = p[k].im + a.im * b.re - a.re * b.im;
        }
        load_twiddles(twiddles, all_twiddles, 4, group);
        butterfly(p, twiddles, 4, true);
        UNROLLED
        for (int k = 0; k < 4; k++)
            store(row + 4 * group + k, p[k]);
    }
}

static void correlate(qb_context *context, const tile_plan *plan, const float *const *source,
                      const float *const *target, int planes, int strips, float *columns,
                      float *work) {
    const int n = plan->down.size, m = plan->across.size, last = plan->across.pass_count - 1;
    point *row = (point *)work;
    for (int y = 0; y < n; y += LANES) {
        multiply_strip(&plan->across.passes[last], source, target, planes, (size_t)y / LANES * m,
                       row);
        qb_count(context, (uint64_t)m * LANES, 4 * planes - 2, 4 * planes, 0, 16 * planes - 8);
        count_butterflies(context, &plan->across.passes[last]);
        inverse(context, &plan->across, last, row);
        for (int strip = 0; strip < strips; strip++)
            transpose_points(context, row + strip * LANES,
                             (point *)columns + (size_t)strip * n + y);
    }
}

/* Writes energy + scale * correlation for the real or the imaginary parts of a column. */
QB_INLINE vector finish_half(const vector *parts, const vector *energy, int rows, float scale,
                             vector *errors) {
    vector least = splat(INFINITY);
    for (int y = 0; y < rows; y++) {
        const vector error = energy[y] + scale * parts[2 * y];
        errors[y] = error;
        least = lesser(least, error);
    }
    return least;
}

static float finish_strip(qb_context *context, const tile_plan *plan, float *column,
                          const float *energy, int rows, float *errors) {
    const int n = plan->down.size, upper = qb_min(rows, n);
    const float scale = (float)(-2.0 / ((double)n * plan->across.size));
    point *points = (point *)column;
    for (int at = 0; at < rows * LANES; at += 16)
        __builtin_prefetch(energy + at);
    inverse(context, &plan->down, plan->down.pass_count, points);
    qb_count(context, (uint64_t)rows * LANES, 1, 1, 1, 12);
    return least_lane(
        lesser(finish_half(&points->re, (const vector *)energy, upper, scale, (vector *)errors),
               finish_half(&points->im, (const vector *)energy + upper, rows - upper, scale,
                           (vector *)errors + upper)));
}

static void penalise_strip(qb_context *context, float *errors, int rows, qb_penalties penalties,
                           qb_point corner, int cols) {
    for (int y = 0, end; y < rows; y = end) {
        end = qb_min(((corner.y + y) | ((1 << penalties.shift) - 1)) + 1 - corner.y, rows);
        vector penalty;
        for (int lane = 0; lane < LANES; lane += 4) { /* no cell is narrower */
            const int x = qb_min(corner.x + lane, cols - 1);
            const float value = (float)(int64_t)qb_penalty_at(penalties, corner.y + y, x);
            for (int i = lane; i < lane + 4; i++)
                penalty[i] = value;
        }
        for (int row = y; row < end; row++)
            ((vector *)errors)[row] += penalty;
    }
    qb_count(context, (uint64_t)rows * LANES, 1, 0, 0, 8);
}

static float mask_strip(qb_context *context, float *errors, int rows, qb_set allowed,
                        qb_point corner) {
    vector least = splat(INFINITY), *strip = (vector *)errors;
    for (int y = 0; y < rows; y++) {
        const int bits = *qb_set_word(allowed, corner.y + y, corner.x) >> corner.x % 64 & ALL_LANES;
        if (bits != ALL_LANES)
            strip[y] =
                choose((bits & (lane_mask){EACH_LANE(LANE_BIT)}) != 0, strip[y], splat(INFINITY));
        least = lesser(least, strip[y]);
    }
    qb_count(context, (uint64_t)rows * LANES, 0, 0, 1, 4);
    return least_lane(least);
}

static void mark_strip(qb_context *context, const float *errors, int rows, float low, float high,
                       qb_set set, qb_point corner) {
    const vector *strip = (const vector *)errors;
    for (int y = 0; y < rows; y++) {
        const uint64_t bits = bits_at_most(strip[y], high);
        if (bits)
            *qb_set_word(set, corner.y + y, corner.x) |= (bits & ~bits_at_most(strip[y], low))
                                                         << corner.x % 64;
    }
    qb_count(context, (uint64_t)rows * LANES, 0, 0, 1, 4);
}
