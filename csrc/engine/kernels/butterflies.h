/* One-dimensional transforms of LANES independent columns at once, so no lane ever meets another.
 *
 * A pass reduces a polynomial modulo the factors of x^size - c. Its twiddles are then constant over
 * a whole run, and the inverse undoes the passes in reverse, so nothing is ever reordered. */
#pragma once
#include "engine/kernels.h"
#include "vector.h"

typedef struct {
    vector re, im;
} point;

QB_INLINE point plus(point a, point b) {
    return (point){a.re + b.re, a.im + b.im};
}

QB_INLINE point minus(point a, point b) {
    return (point){a.re - b.re, a.im - b.im};
}

/* a + ib, and a - ib. */
QB_INLINE point plus_i(point a, point b) {
    return (point){a.re - b.im, a.im + b.re};
}

QB_INLINE point minus_i(point a, point b) {
    return (point){a.re + b.im, a.im - b.re};
}

QB_INLINE point times(point a, point b) {
    return (point){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

QB_INLINE point times_conjugate(point a, point b) {
    return (point){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

/* The discrete Fourier transform of 2, 3 or 4 points. Inverting swaps outputs 1 and radix - 1. */
QB_INLINE void small_transform(point p[4], int radix, bool inverse) {
    const int up = inverse ? radix - 1 : 1, down = radix - up;
    const point first = p[0];
    if (radix == 2) {
        p[0] = plus(first, p[1]);
        p[1] = minus(first, p[1]);
    } else if (radix == 3) {
        const float sin_60 = 0.86602540378443865f;
        const point sum = plus(p[1], p[2]), difference = minus(p[1], p[2]);
        const point middle = {first.re - 0.5f * sum.re, first.im - 0.5f * sum.im};
        p[0] = plus(first, sum);
        p[up] = (point){middle.re - sin_60 * difference.im, middle.im + sin_60 * difference.re};
        p[down] = (point){middle.re + sin_60 * difference.im, middle.im - sin_60 * difference.re};
    } else {
        const point even_sum = plus(first, p[2]), even_difference = minus(first, p[2]);
        const point odd_sum = plus(p[1], p[3]), odd_difference = minus(p[1], p[3]);
        p[0] = plus(even_sum, odd_sum);
        p[2] = minus(even_sum, odd_sum);
        p[up] = plus_i(even_difference, odd_difference);
        p[down] = minus_i(even_difference, odd_difference);
    }
}

QB_INLINE void load_twiddles(point twiddles[4], const float *all, int radix, int group) {
    const float *own = all + 2 * (radix - 1) * group;
    UNROLLED
    for (int k = 1; k < radix; k++)
        twiddles[k] = (point){splat(own[2 * k - 2]), splat(own[2 * k - 1])};
}

QB_INLINE void butterfly(point p[4], const point twiddles[4], int radix, bool inverse) {
    if (inverse)
        small_transform(p, radix, true);
    UNROLLED
    for (int k = 1; k < radix; k++)
        p[k] = inverse ? times_conjugate(p[k], twiddles[k]) : times(p[k], twiddles[k]);
    if (!inverse)
        small_transform(p, radix, false);
}

/* Field by field, or gcc copies the struct through the stack. */
QB_INLINE point load(const point *from) {
    return (point){from->re, from->im};
}

QB_INLINE void store(point *to, point value) {
    to->re = value.re;
    to->im = value.im;
}

/* The stores bound it where a cycle takes one, and the additions elsewhere. */
QB_INLINE void pass_of_radix(const fft_pass *pass, point *data, int radix, size_t span,
                             bool inverse) {
    const float *all_twiddles = pass->twiddles;
    for (int group = 0, groups = pass->groups; group < groups; group++) {
        point twiddles[4], p[4];
        load_twiddles(twiddles, all_twiddles, radix, group);
        point *at = data + group * radix * span;
        for (const point *end = at + span; at < end; at++) {
            UNROLLED
            for (int k = 0; k < radix; k++)
                p[k] = load(at + k * span);
            butterfly(p, twiddles, radix, inverse);
            UNROLLED
            for (int k = 0; k < radix; k++)
                store(at + k * span, p[k]);
        }
    }
}

QB_INLINE void count_butterflies(qb_context *context, const fft_pass *pass) {
    static const int adds[] = {0, 0, 4, 14, 16}, multiplies[] = {0, 0, 0, 4, 0};
    const int radix = pass->radix;
    qb_count(context, (uint64_t)pass->groups * pass->span * LANES, adds[radix] + 2 * (radix - 1),
             multiplies[radix] + 4 * (radix - 1), 0, 16 * radix);
}

QB_INLINE void run_pass(qb_context *context, const fft_pass *pass, point *data, bool inverse) {
    if (pass->radix == 2)
        pass_of_radix(pass, data, 2, pass->span, inverse);
    else if (pass->radix == 3)
        pass_of_radix(pass, data, 3, pass->span, inverse);
    else if (pass->span == 1)
        pass_of_radix(pass, data, 4, 1, inverse);
    else if (pass->span == 4)
        pass_of_radix(pass, data, 4, 4, inverse);
    else
        pass_of_radix(pass, data, 4, pass->span, inverse);
    count_butterflies(context, pass);
}

/* Transforms `filled` points followed by zeros. A pass whose span holds them all only copies. */
static void forward(qb_context *context, const fft_plan *plan, point *data, int filled) {
    int first = 0, period = plan->size;
    while (first < plan->pass_count && filled <= plan->passes[first].span)
        period = plan->passes[first++].span;
    for (int i = filled; i < period; i++)
        store(data + i, (point){{0}, {0}});
    for (int i = period; i < plan->size; i++)
        store(data + i, load(data + i - period));
    qb_count(context, (uint64_t)(plan->size - filled) * LANES, 0, 0, 0, 8);
    for (int i = first; i < plan->pass_count; i++)
        run_pass(context, &plan->passes[i], data, false);
}

/* Undoes the first `passes` passes, and leaves the result `size` times too large. */
static void inverse(qb_context *context, const fft_plan *plan, int passes, point *data) {
    while (passes-- > 0)
        run_pass(context, &plan->passes[passes], data, true);
}
