/* Vectors of LANES floats. The compiler maps them to NEON, SSE2, AVX2 or AVX-512; intrinsics appear
 * only where C has no operator. */
#pragma once
#include "quilt.h"

#if LANES > 4
#include <immintrin.h>
#endif
/* The emulated build has 16 lanes and no AVX-512, so it takes the portable forms. */
#if LANES == 16 && defined(__AVX512F__)
#define NATIVE_AVX512
#endif

/* Aligned as a float, so that any address may be loaded. */
typedef float vector __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t lane_mask __attribute__((vector_size(4 * LANES)));

#if LANES == 4
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#elif LANES == 8
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
#define EACH_LANE(f)                                                                               \
    f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), \
        f(15)
#endif
#define LANE_BIT(i) (1 << (i))
#define ALL_LANES ((1u << LANES) - 1)
/* Given a count, clang would unroll before it inlines, where it does not yet know how often a loop
 * runs. */
#ifdef __clang__
#pragma clang diagnostic ignored "-Wpass-failed"
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

/* Calls function(channels, ...). A constant lets the compiler vectorise strided reads. */
#define WITH_CONSTANT_CHANNELS(channels, function, ...)                                            \
    ((channels) == 3   ? function(3, __VA_ARGS__)                                                  \
     : (channels) == 1 ? function(1, __VA_ARGS__)                                                  \
     : (channels) == 4 ? function(4, __VA_ARGS__)                                                  \
                       : function(channels, __VA_ARGS__))

#ifdef __clang__
#define SHUFFLE(a, b, index) __builtin_shufflevector(a, b, EACH_LANE(index))
#else
#define SHUFFLE(a, b, index) __builtin_shuffle(a, b, (lane_mask){EACH_LANE(index)})
#endif

QB_INLINE vector splat(float value) {
    return value - (vector){0};
}

QB_INLINE vector choose(lane_mask first, vector a, vector b) {
    return (vector)((first & (lane_mask)a) | (~first & (lane_mask)b));
}

QB_INLINE vector lesser(vector a, vector b) {
#if defined(NATIVE_AVX512)
    return _mm512_min_ps(a, b);
#elif LANES == 8
    return _mm256_min_ps(a, b);
#else
    return choose(a < b, a, b);
#endif
}

QB_INLINE vector greater(vector a, vector b) {
#if defined(NATIVE_AVX512)
    return _mm512_max_ps(a, b);
#elif LANES == 8
    return _mm256_max_ps(a, b);
#else
    return choose(a > b, a, b);
#endif
}

/* Bit i says whether lane i is at most `limit`. */
QB_INLINE unsigned bits_at_most(vector values, float limit) {
#if defined(NATIVE_AVX512)
    return _mm512_cmp_ps_mask(values, splat(limit), _CMP_LE_OQ);
#elif LANES == 8
    return _mm256_movemask_ps((__m256)(values <= splat(limit)));
#else
    const lane_mask bits = (values <= splat(limit)) & (lane_mask){EACH_LANE(LANE_BIT)};
    unsigned all = 0;
    for (int i = 0; i < LANES; i++)
        all |= bits[i];
    return all;
#endif
}

#define ACROSS_1(i) ((i) ^ 1)
#define ACROSS_2(i) ((i) ^ 2)
#define ACROSS_4(i) (((i) ^ 4) % LANES)
#define ACROSS_8(i) (((i) ^ 8) % LANES)

QB_INLINE float least_lane(vector values) {
    if (LANES > 8)
        values = lesser(values, SHUFFLE(values, values, ACROSS_8));
    if (LANES > 4)
        values = lesser(values, SHUFFLE(values, values, ACROSS_4));
    values = lesser(values, SHUFFLE(values, values, ACROSS_2));
    return lesser(values, SHUFFLE(values, values, ACROSS_1))[0];
}

/* The first two rounds stay inside groups of four lanes, where shuffles are cheapest. */
#define ZIP_LOW(i) (((i) & ~3) + ((i) & 3) / 2 + ((i) & 1) * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + 2)
#define HALVES_LOW(i, size) ((i) & (size) ? (i) - (size) + LANES : (i))
#define LOW_2(i) HALVES_LOW(i, 2)
#define LOW_4(i) HALVES_LOW(i, 4)
#define HIGH_2(i) (LOW_2(i) + 2)
#define HIGH_4(i) (LOW_4(i) + 4)

/* The first or the second halves of two vectors, side by side. Loads do this at no cost in
 * shuffles. */
QB_INLINE vector load_halves(const vector *low, const vector *high, int half) {
    const float *a = (const float *)low + half * LANES / 2,
                *b = (const float *)high + half * LANES / 2;
#if defined(NATIVE_AVX512)
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm256_loadu_ps(a)), _mm256_loadu_ps(b), 1);
#elif LANES == 8
    return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(a)), _mm_loadu_ps(b), 1);
#else
#define HALF_LANE(i) ((i) < LANES / 2 ? a[(i) % (LANES / 2)] : b[(i) % (LANES / 2)])
    return (vector){EACH_LANE(HALF_LANE)};
#endif
}

/* Transposes a LANES x LANES square whose rows are every second vector. */
QB_INLINE void transpose(const vector *from, vector *to) {
    enum { ROWS = LANES == 4 ? 4 : LANES / 2 };
    UNROLLED
    for (int half = 0; half < LANES / ROWS; half++) {
        vector rows[ROWS];
        UNROLLED
        for (int i = 0; i < ROWS; i++)
            rows[i] =
                ROWS == LANES ? from[2 * i] : load_halves(from + 2 * i, from + 2 * i + LANES, half);
        UNROLLED
        for (int i = 0; i < ROWS; i += 4) {
            const vector a = rows[i], b = rows[i + 1], c = rows[i + 2], d = rows[i + 3];
            const vector ab_low = SHUFFLE(a, b, ZIP_LOW), ab_high = SHUFFLE(a, b, ZIP_HIGH);
            const vector cd_low = SHUFFLE(c, d, ZIP_LOW), cd_high = SHUFFLE(c, d, ZIP_HIGH);
            rows[i] = SHUFFLE(ab_low, cd_low, LOW_2);
            rows[i + 1] = SHUFFLE(ab_low, cd_low, HIGH_2);
            rows[i + 2] = SHUFFLE(ab_high, cd_high, LOW_2);
            rows[i + 3] = SHUFFLE(ab_high, cd_high, HIGH_2);
        }
#if LANES == 16
        UNROLLED
        for (int i = 0; i < 4; i++) {
            const vector a = rows[i], b = rows[i + 4];
            rows[i] = SHUFFLE(a, b, LOW_4);
            rows[i + 4] = SHUFFLE(a, b, HIGH_4);
        }
#endif
        UNROLLED
        for (int i = 0; i < ROWS; i++)
            to[2 * (half * ROWS + i)] = rows[i];
    }
}
