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

QB_INLINE void clear(point *points, int first, int end) {
    for (int i = first; i < end; i++)
        store(points + i, (point){{0}, {0}});
}

static void transform_down(qb_context *context, const tile_plan *plan, const float *values,
                           int rows, int cols, float *columns, float *work) {
    const int n = plan->down.size;
    const fft_start across = start_for(&plan->across, cols, SHORTEST_RUN);
    point *column = (point *)work, *input = column + n, *strips = (point *)columns;
    for (int x = 0; x < cols; x += LANES) {
        const vector *own = (const vector *)(values + x);
        const size_t stride = cols / LANES;
        /* Most columns of a target end with its top strip. */
        int used = rows;
        while (used > 1 &&
               bits_at_most(own[(used - 1) * stride] * own[(used - 1) * stride], 0) == ALL_LANES)
            used--;
        const int filled = qb_min(used, n);
        const fft_start down = start_for(&plan->down, filled, 16);
        for (int y = 0; y < filled; y++)
            store(input + y,
                  (point){own[y * stride], y + n < used ? own[(y + n) * stride] : splat(0)});
        clear(input, filled, down.period / (down.is_half_empty ? 2 : 1));
        qb_count(context, (uint64_t)rows * LANES, 0, 0, 0, 8);
        for (int y = 0; y < n; y += down.period)
            forward(context, &plan->down, down, plan->down.pass_count, (run){y, down.period}, input,
                    column + y, column + y);
        for (int y = 0; y < n; y += LANES)
            transpose_points(context, column + y, strips + (size_t)y / LANES * across.period + x);
    }
    for (int strip = 0; strip < n / LANES; strip++)
        clear(strips + (size_t)strip * across.period, cols, across.period);
    qb_poll(context);
}

static void transform_across(qb_context *context, const tile_plan *plan, const float *columns,
                             int cols, int strips, float *spectrum, float *work) {
    const fft_start across = start_for(&plan->across, cols, SHORTEST_RUN);
    const int m = plan->across.size;
    for (size_t strip = 0; strip < (size_t)strips; strip++)
        for (int x = 0; x < m; x += across.period)
            forward(context, &plan->across, across, plan->across.pass_count,
                    (run){x, across.period}, (const point *)columns + strip * across.period,
                    (point *)work, (point *)spectrum + strip * m + x);
}

#if defined(NATIVE_AVX512) || LANES == 8
#define HALF_FLOATS

static void halve(qb_context *context, const float *spectrum, size_t count, float scale,
                  void *halves) {
    for (size_t i = 0; i < count / LANES; i++) {
        const vector scaled = scale * ((const vector *)spectrum)[i];
#if LANES == 8
        ((__m128i *)halves)[i] = _mm256_cvtps_ph(scaled, _MM_FROUND_TO_NEAREST_INT);
#else
        ((__m256i *)halves)[i] = _mm512_cvtps_ph(scaled, _MM_FROUND_TO_NEAREST_INT);
#endif
    }
    qb_count(context, count, 0, 1, 0, 6);
}
#endif

QB_INLINE point source_point(const void *spectrum, size_t at, bool is_halved) {
#ifdef HALF_FLOATS
    if (is_halved) {
#if LANES == 8
        const __m128i *parts = (const __m128i *)spectrum + 2 * at;
        return (point){_mm256_cvtph_ps(parts[0]), _mm256_cvtph_ps(parts[1])};
#else
        const __m256i *parts = (const __m256i *)spectrum + 2 * at;
        return (point){_mm512_cvtph_ps(parts[0]), _mm512_cvtph_ps(parts[1])};
#endif
    }
#endif
    (void)is_halved;
    return load((const point *)spectrum + at);
}

/* One plane's part of the spectra's product. The last plane's is fused with the inverse's first
 * pass, and an unfinished target's with the forward one's last. That pass always has radix 4.
 * Reading the spectra from the outer caches bounds it. */
QB_INLINE void multiply_run(bool is_first, bool is_last, bool is_halved, bool is_unfinished,
                            const twiddles *factors, const void *source, size_t at,
                            const point *target, int count, point *sums) {
    for (int x = 0; x < count; x += 4) {
        point p[4];
        UNROLLED
        for (int k = 0; k < 4; k++)
            p[k] = load(target + x + k);
        if (is_unfinished)
            butterfly(p, factors + x / 4, 4, false);
        UNROLLED
        for (int k = 0; k < 4; k++) {
            const point a = source_point(source, at + x + k, is_halved), b = p[k];
            p[k] = is_first ? times_conjugate(a, b)
                            : (point){sums[x + k].re + a.re * b.re + a.im * b.im,
                                      sums[x + k].im + a.im * b.re - a.re * b.im};
        }
        if (is_last)
            butterfly(p, NULL, 4, true);
        UNROLLED
        for (int k = 0; k < 4; k++)
            store(sums + x + k, p[k]);
    }
}

QB_INLINE void multiply(bool is_halved, bool is_unfinished, qb_context *context,
                        const fft_plan *plan, const factors *spectra, size_t strip, run part,
                        point *work, point *sums) {
    const fft_start start = start_for(plan, spectra->cols, SHORTEST_RUN);
    const fft_pass *last = &plan->passes[plan->pass_count - 1];
    const twiddles *factors = last->forward + part.first / 4;
    const size_t at = strip * plan->size + part.first, own_strip = strip - spectra->first;
    for (int plane = 0; plane < spectra->planes; plane++) {
        const point *target =
            (const point *)spectra->target[plane] +
            (is_unfinished ? own_strip * start.period : own_strip * plan->size + part.first);
        const void *source = spectra->source[plane];
        if (is_unfinished && start.pass + 1 < plan->pass_count) {
            point *own = plane ? work : sums;
            forward(context, plan, start, plan->pass_count - 1, part, target, own, own);
            target = own;
        }
        if (spectra->planes == 1)
            multiply_run(true, true, is_halved, is_unfinished, factors, source, at, target,
                         part.count, sums);
        else if (plane == 0)
            multiply_run(true, false, is_halved, is_unfinished, factors, source, at, target,
                         part.count, sums);
        else if (plane + 1 < spectra->planes)
            multiply_run(false, false, is_halved, is_unfinished, factors, source, at, target,
                         part.count, sums);
        else
            multiply_run(false, true, is_halved, is_unfinished, factors, source, at, target,
                         part.count, sums);
        qb_count(context, (uint64_t)part.count * LANES, plane ? 4 : 2, 4, 0,
                 (is_halved ? 20 : 24) + (plane ? 8 : 0));
        if (is_unfinished)
            count_butterflies(context, last, part.count, false, 0);
    }
    count_butterflies(context, last, part.count, true, 0);
}

QB_INLINE void last_passes(int outer, int inner, const fft_plan *plan, point *data,
                           lookahead *ahead) {
    const size_t stride = plan->size / (outer * inner);
    for (size_t at = 0; at < stride; at++) {
        point p[8];
        two_butterflies(p, data, at, stride, plan->passes, outer, inner);
        fetch_some(ahead);
        UNROLLED
        for (int k = 0; k < outer * inner; k++)
            store(data + at + k * stride, p[k]);
    }
}

/* Transposes a row into its columns past the caches, which spares reading what is overwritten. */
static void stream_columns(qb_context *context, const point *row, int strips, size_t n, point *to) {
    for (int x = 0; x < strips; x++, row += LANES, to += n) {
#if LANES > 4
        point square[LANES];
        transpose_points(context, row, square);
        for (int at = 0; at < 2 * LANES * LANES; at += 8)
            _mm256_stream_ps((float *)to + at, _mm256_loadu_ps((const float *)square + at));
#else
        transpose_points(context, row, to);
#endif
    }
#if LANES > 4
    _mm_sfence();
#endif
}

/* A run of points goes through all its passes while it is in the first-level cache. */
static void correlate(qb_context *context, const tile_plan *plan, const factors *spectra,
                      int strips, float *columns, float *work, lookahead *ahead) {
    const fft_plan *across = &plan->across;
    const int n = plan->down.size, m = across->size, last = across->pass_count - 1;
    const fft_start start = start_for(across, spectra->cols, SHORTEST_RUN);
    const int inner = joined_radix(across, start.pass);
    point *row = (point *)work;
    for (int strip = spectra->first; strip < spectra->first + spectra->count; strip++) {
        for (run part = {0, start.period}; part.first < m; part.first += part.count) {
            if (spectra->is_unfinished)
                multiply(false, true, context, across, spectra, strip, part, row + m,
                         row + part.first);
            else if (spectra->are_halved)
                multiply(true, false, context, across, spectra, strip, part, row + m,
                         row + part.first);
            else
                multiply(false, false, context, across, spectra, strip, part, row + m,
                         row + part.first);
            inverse(context, across, start.pass, last, part.count, row + part.first, ahead);
        }
        inverse(context, across, inner > 1 ? 2 : 0, start.pass, m, row, ahead);
        if (inner > 1) {
            WITH_CONSTANT_RADICES(across->passes[0].radix, inner, last_passes, across, row, ahead);
            count_butterflies(context, across->passes, m, true, 16);
            count_butterflies(context, across->passes + 1, m, true, 0);
        }
        point *to = (point *)columns + strip * LANES;
        if (spectra->is_far)
            stream_columns(context, row, strips, n, to);
        else
            for (int x = 0; x < strips; x++)
                transpose_points(context, row + x * LANES, to + (size_t)x * n);
    }
}

/* The inverse's last passes, whose results are never stored. Row y + n is row y's imaginary part.
 */
QB_INLINE float finish_passes(int outer, int inner, const fft_plan *plan, const point *points,
                              const vector *energy, const float *untwist, int rows,
                              vector *restrict errors, lookahead *ahead) {
    const int radix = outer * inner, stride = plan->size / radix;
    vector least[2] = {splat(INFINITY), splat(INFINITY)};
    for (int at = 0; at < stride; at++) {
        point p[8];
        two_butterflies(p, points, at, stride, plan->passes, outer, inner);
        fetch_some(ahead);
        UNROLLED
        for (int k = 0; k < 2 * radix; k++) {
            const int y = at + k * stride;
            if (y >= rows)
                break;
            const vector error =
                energy[y] + untwist[2 * y] * p[k % radix].re + untwist[2 * y + 1] * p[k % radix].im;
            errors[y] = error;
            least[k % 2] = lesser(least[k % 2], error);
        }
    }
    return least_lane(lesser(least[0], least[1]));
}

static float finish_strip(qb_context *context, const tile_plan *plan, float *column,
                          const float *energy, int rows, float *errors, lookahead *ahead) {
    const fft_plan *down = &plan->down;
    const int inner = joined_radix(down, down->pass_count);
    inverse(context, down, inner > 1 ? 2 : 1, down->pass_count, down->size, (point *)column, ahead);
    for (int i = 0; i < (inner > 1 ? 2 : 1); i++)
        count_butterflies(context, down->passes + i, down->size, true, i ? 0 : 8);
    qb_count(context, (uint64_t)rows * LANES, 2, 2, 1, 8);
    lookahead own = *ahead;
    const float least = WITH_CONSTANT_RADICES(down->passes[0].radix, inner, finish_passes, down,
                                              (const point *)column, (const vector *)energy,
                                              plan->untwist, rows, (vector *)errors, &own);
    *ahead = own;
    return least;
}

static int find_value(qb_context *context, const float *errors, float value) {
    int row = 0;
    while (!bits_at_most(((const vector *)errors)[row], value))
        row++;
    qb_count(context, (row + 1) * LANES, 0, 0, 1, 4);
    return row * LANES + __builtin_ctz(bits_at_most(((const vector *)errors)[row], value));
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

QB_INLINE vector masked_row(vector *row, const uint64_t *word, int shift) {
    const int bits = *word >> shift & ALL_LANES;
    if (bits != ALL_LANES)
        *row = choose((bits & (lane_mask){EACH_LANE(LANE_BIT)}) != 0, *row, splat(INFINITY));
    return *row;
}

static float mask_strip(qb_context *context, float *errors, int rows, qb_set allowed,
                        qb_point corner, int cols) {
    enum { RUN_ROWS = 4 };
    vector least = splat(INFINITY), *strip = (vector *)errors;
    const uint64_t *words = qb_set_word(allowed, corner.y, corner.x);
    const int shift = corner.x % 64;
    const uint64_t wanted = (uint64_t)(ALL_LANES >> qb_max(corner.x + LANES - cols, 0)) << shift;
    for (int y = 0; y < rows; y += RUN_ROWS, words += RUN_ROWS * allowed.stride) {
        const size_t stride = allowed.stride;
        if (y + RUN_ROWS <= rows &&
            (words[0] & words[stride] & words[2 * stride] & words[3 * stride] & wanted) == wanted)
            least = lesser(
                least, lesser(lesser(strip[y], strip[y + 1]), lesser(strip[y + 2], strip[y + 3])));
        else
            for (int i = 0; i < qb_min(RUN_ROWS, rows - y); i++)
                least = lesser(least, masked_row(strip + y + i, words + i * stride, shift));
    }
    qb_count(context, (uint64_t)rows * LANES, 0, 0, 1, 4);
    return least_lane(least);
}

static int mark_strip(qb_context *context, const float *errors, int rows, float low, float high,
                      qb_set set, qb_point corner) {
    const vector *strip = (const vector *)errors;
    int count = 0;
    for (int y = 0; y < rows; y++) {
        while (y + 4 < rows && !bits_at_most(lesser(lesser(strip[y], strip[y + 1]),
                                                    lesser(strip[y + 2], strip[y + 3])),
                                             high))
            y += 4;
        uint64_t bits = bits_at_most(strip[y], high);
        if (!bits)
            continue;
        bits &= ~bits_at_most(strip[y], low);
        *qb_set_word(set, corner.y + y, corner.x) |= bits << corner.x % 64;
        count += __builtin_popcountll(bits);
    }
    qb_count(context, (uint64_t)rows * LANES, 0, 0, 1, 4);
    return count;
}
