/* One-dimensional transforms of LANES independent columns at once, so no lane ever meets another.
 *
 * A forward pass reduces a polynomial modulo the factors of x^size - c, so its twiddles are
 * constant over a whole group, and zeros at the end cost nothing. The inverse decimates in time. So
 * its first pass has no twiddles, and nothing is ever reordered. */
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
QB_INLINE void small_transform(point *p, int radix, bool inverse) {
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

/* With no `factors`, the points are taken as they are. */
QB_INLINE void butterfly(point *p, const twiddles *factors, int radix, bool inverse) {
    UNROLLED
    for (int k = 1; factors && k < radix; k++)
        p[k] =
            times(p[k], (point){splat(factors->parts[k - 1][0]), splat(factors->parts[k - 1][1])});
    small_transform(p, radix, inverse);
}

/* Field by field, or gcc copies the struct through the stack. */
QB_INLINE point load(const point *from) {
    return (point){from->re, from->im};
}

QB_INLINE void store(point *to, point value) {
    to->re = value.re;
    to->im = value.im;
}

/* Two cache lines, which is about what memory delivers in a butterfly's time. */
QB_INLINE void fetch_some(lookahead *ahead) {
    if (ahead && ahead->next < ahead->end) {
        __builtin_prefetch(ahead->next, 0, 2);
        __builtin_prefetch(ahead->next + 64, 0, 2);
        ahead->next += 128;
    }
}

/* Points `first` to `first + count` of a transform, which the passes at hand keep among themselves.
 */
typedef struct {
    int first, count;
} run;

QB_INLINE void butterfly_between(const point *from, point *to, size_t span, const twiddles *factors,
                                 int radix, bool inverse) {
    point p[4];
    UNROLLED
    for (int k = 0; k < radix; k++)
        p[k] = load(from + k * span);
    butterfly(p, factors, radix, inverse);
    UNROLLED
    for (int k = 0; k < radix; k++)
        store(to + k * span, p[k]);
}

/* The stores bound a pass where a cycle takes one, and the additions elsewhere. `from` and `to`
 * hold the run's points, and may be the same. */
QB_INLINE void forward_pass(int radix, size_t span, const fft_pass *pass, run part,
                            const point *from, point *to) {
    const twiddles *next = pass->forward + (unsigned)part.first / (unsigned)(radix * span);
    for (const point *end = from + part.count; from < end;
         from += radix * span, to += radix * span) {
        const twiddles factors = *next++;
        for (size_t at = 0; at < span; at++)
            butterfly_between(from + at, to + at, span, &factors, radix, false);
    }
}

/* The same for one group of radix 4 whose second half is zero, in under half the arithmetic. */
QB_INLINE void half_empty_pass(const fft_pass *pass, run part, const point *from, point *to) {
    const size_t span = pass->span;
    const float *parts = pass->forward[part.first / part.count].parts[0];
    const point factor = {splat(parts[0]), splat(parts[1])};
    for (size_t at = 0; at < span; at++) {
        const point a = load(from + at), b = times(load(from + at + span), factor);
        store(to + at, plus(a, b));
        store(to + at + span, plus_i(a, b));
        store(to + at + 2 * span, minus(a, b));
        store(to + at + 3 * span, minus_i(a, b));
    }
}

/* The first butterfly of each group needs no turning. */
QB_INLINE void inverse_pass(int radix, size_t span, const fft_pass *pass, int count, point *data,
                            lookahead *ahead) {
    const twiddles *factors = pass->inverse;
    for (const point *end = data + count; data < end; data += radix * span) {
        butterfly_between(data, data, span, NULL, radix, true);
        fetch_some(ahead);
        _Pragma("GCC unroll 3") for (size_t at = 1; at < span; at++) {
            butterfly_between(data + at, data + at, span, factors + at, radix, true);
            fetch_some(ahead);
        }
    }
}

/* Whether a pass and the next run in one go, which needs registers for 16 points. */
QB_INLINE bool go_together(const fft_pass *pass) {
    return LANES == 16 && pass->radix == 4 && pass->span <= 16;
}

/* `span` is the second pass's. */
QB_INLINE void two_forward_passes(size_t span, const fft_pass *passes, run part, const point *from,
                                  point *to) {
    size_t group = (unsigned)part.first / (unsigned)(16 * span);
    for (const point *end = from + part.count; from < end;
         from += 16 * span, to += 16 * span, group++)
        for (size_t at = 0; at < span; at++) {
            point p[4][4], some[4];
            UNROLLED
            for (int k = 0; k < 4; k++) {
                UNROLLED
                for (int i = 0; i < 4; i++)
                    p[k][i] = load(from + at + (4 * i + k) * span);
                butterfly(p[k], passes[0].forward + group, 4, false);
            }
            UNROLLED
            for (int i = 0; i < 4; i++) {
                UNROLLED
                for (int k = 0; k < 4; k++)
                    some[k] = p[k][i];
                butterfly(some, passes[1].forward + 4 * group + i, 4, false);
                UNROLLED
                for (int k = 0; k < 4; k++)
                    store(to + at + (4 * i + k) * span, some[k]);
            }
        }
}

QB_INLINE void two_inverse_passes(size_t span, const fft_pass *passes, int count, point *data,
                                  lookahead *ahead) {
    for (const point *end = data + count; data < end; data += 16 * span)
        for (size_t at = 0; at < span; at++) {
            point p[4][4], some[4];
            UNROLLED
            for (int i = 0; i < 4; i++) {
                UNROLLED
                for (int k = 0; k < 4; k++)
                    p[i][k] = load(data + at + (4 * i + k) * span);
                butterfly(p[i], span > 1 ? passes[1].inverse + at : NULL, 4, true);
                fetch_some(ahead);
            }
            UNROLLED
            for (int k = 0; k < 4; k++) {
                UNROLLED
                for (int i = 0; i < 4; i++)
                    some[i] = p[i][k];
                butterfly(some, span > 1 || k ? passes[0].inverse + at + k * span : NULL, 4, true);
                fetch_some(ahead);
                UNROLLED
                for (int i = 0; i < 4; i++)
                    store(data + at + (4 * i + k) * span, some[i]);
            }
        }
}

/* Calls function(radix, span, pass, ...), with constants where they help. */
#define WITH_CONSTANT_SHAPE(pass, function, ...)                                                   \
    ((pass)->radix == 2   ? function(2, (pass)->span, pass, __VA_ARGS__)                           \
     : (pass)->radix == 3 ? function(3, (pass)->span, pass, __VA_ARGS__)                           \
     : (pass)->span == 1  ? function(4, 1, pass, __VA_ARGS__)                                      \
     : (pass)->span == 4  ? function(4, 4, pass, __VA_ARGS__)                                      \
     : (pass)->span == 16 ? function(4, 16, pass, __VA_ARGS__)                                     \
                          : function(4, (pass)->span, pass, __VA_ARGS__))

/* Of one pass over so many points, each of which moves `bytes`. */
QB_INLINE void count_butterflies(qb_context *context, const fft_pass *pass, int points,
                                 bool inverse, int bytes) {
    static const int adds[] = {0, 0, 4, 14, 16}, multiplies[] = {0, 0, 0, 4, 0};
    const int radix = pass->radix, all = points / radix, plain = inverse ? all / pass->span : 0;
    qb_count(context, (uint64_t)all * LANES, adds[radix], multiplies[radix], 0, bytes * radix);
    qb_count(context, (uint64_t)(all - plain) * LANES, 2 * (radix - 1), 4 * (radix - 1), 0, 0);
}

/* The passes from the start up to `end`, on one period. The first reads `from`, and the last writes
 * `to`. */
static void forward(qb_context *context, const fft_plan *plan, fft_start start, int end, run part,
                    const point *from, point *work, point *to) {
    int first = start.pass;
    if (start.is_half_empty) {
        half_empty_pass(plan->passes + first++, part, from, work);
        qb_count(context, (uint64_t)part.count / 4 * LANES, 10, 4, 0, 48);
        from = work;
    }
    for (; first < end; from = work) {
        const fft_pass *pass = plan->passes + first++;
        if (first < end && go_together(pass)) {
            point *own = ++first < end ? work : to;
            if (pass->span == 4)
                two_forward_passes(1, pass, part, from, own);
            else
                two_forward_passes(4, pass, part, from, own);
            count_butterflies(context, pass + 1, part.count, false, 0);
        } else {
            WITH_CONSTANT_SHAPE(pass, forward_pass, part, from, first < end ? work : to);
        }
        count_butterflies(context, pass, part.count, false, 16);
    }
}

QB_INLINE void inverse_passes(qb_context *context, const fft_pass *first, const fft_pass *end,
                              int count, point *data, lookahead *ahead) {
    while (end > first) {
        if (--end > first && go_together(end - 1)) {
            count_butterflies(context, end--, count, true, 0);
            if (end->span == 4)
                two_inverse_passes(1, end, count, data, ahead);
            else
                two_inverse_passes(4, end, count, data, ahead);
        } else {
            WITH_CONSTANT_SHAPE(end, inverse_pass, count, data, ahead);
        }
        count_butterflies(context, end, count, true, 16);
    }
}

/* Passes `first` up to `end` of the inverse, which takes them last first, in place on `count`
 * points. All of them leave the result `size` times too large. */
static void inverse(qb_context *context, const fft_plan *plan, int first, int end, int count,
                    point *data, lookahead *ahead) {
    lookahead own = *ahead;
    if (own.next < own.end)
        inverse_passes(context, plan->passes + first, plan->passes + end, count, data, &own);
    else
        inverse_passes(context, plan->passes + first, plan->passes + end, count, data, NULL);
    *ahead = own;
}

/* Passes 1 and 0 of the inverse in one go, for the points from `at` on that are `stride` apart. */
QB_INLINE void two_butterflies(point p[8], const point *points, size_t at, size_t stride,
                               const fft_pass *passes, int outer, int inner) {
    point some[4];
    UNROLLED
    for (int k = 0; k < outer * inner; k++)
        p[k] = load(points + at + k * stride);
    UNROLLED
    for (int group = 0; group < outer && inner > 1; group++)
        butterfly(p + group * inner, passes[1].inverse + at, inner, true);
    UNROLLED
    for (int i = 0; i < inner; i++) {
        UNROLLED
        for (int k = 0; k < outer; k++)
            some[k] = p[k * inner + i];
        butterfly(some, passes[0].inverse + at + i * stride, outer, true);
        UNROLLED
        for (int k = 0; k < outer; k++)
            p[k * inner + i] = some[k];
    }
}

/* A pass of radix 2 costs as many stores as any, so it goes with its neighbour. Returns the radix
 * of the second pass if the first two go together, and else 1. */
QB_INLINE int joined_radix(const fft_plan *plan, int passes) {
    const bool has_two = passes > 1 && (plan->passes[0].radix == 2 || plan->passes[1].radix == 2);
    return has_two ? plan->passes[1].radix : 1;
}

/* Calls function(outer, inner, ...) with both radices constant. */
#define WITH_CONSTANT_RADICES(outer, inner, function, ...)                                         \
    ((inner) == 2   ? function(3, 2, __VA_ARGS__)                                                  \
     : (inner) == 4 ? function(2, 4, __VA_ARGS__)                                                  \
     : (outer) == 2 ? function(2, 1, __VA_ARGS__)                                                  \
     : (outer) == 3 ? function(3, 1, __VA_ARGS__)                                                  \
                    : function(4, 1, __VA_ARGS__))
