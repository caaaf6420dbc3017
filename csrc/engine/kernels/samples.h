/* Kernels on 8-bit samples: exact sums and comparisons. kernels.h says what each one does. */
#pragma once
#include "engine/kernels.h"
#include "vector.h"

#if LANES > 4
#include "avx2.h"

#ifdef NATIVE_AVX512
typedef __m512i bytes;
#define ON_BYTES(operation) _mm512_##operation
#else
typedef __m256i bytes;
#define ON_BYTES(operation) _mm256_##operation
#endif
typedef bytes unaligned_bytes __attribute__((aligned(1), may_alias));

QB_INLINE uint32_t sum_of_lanes(bytes sums_u32) {
#ifdef NATIVE_AVX512
    return qb_sum_u32x8(
        _mm256_add_epi32(_mm512_castsi512_si256(sums_u32), _mm512_extracti64x4_epi64(sums_u32, 1)));
#else
    return qb_sum_u32x8(sums_u32);
#endif
}

/* Absolute differences stay bytes, and are widened only to be squared. The arithmetic bounds it.
 * The sum is part of one rectangle's, so it cannot overflow. */
QB_INLINE uint32_t rows_error(const uint8_t *pixels, size_t stride, const exact_rect *rect,
                              const uint8_t *target, int rows) {
    bytes sum_u32 = {0};
    for (int at = 0; at < rect->stride; at += sizeof(bytes)) {
        const bytes inside_u8 = *(const unaligned_bytes *)(rect->inside + at);
        for (int row = 0; row < rows; row++) {
            const bytes source_u8 = *(const unaligned_bytes *)(pixels + row * stride + at);
            const bytes target_u8 = *(const unaligned_bytes *)(target + row * rect->stride + at);
            const bytes diff_u8 = inside_u8 & (ON_BYTES(subs_epu8)(source_u8, target_u8) |
                                               ON_BYTES(subs_epu8)(target_u8, source_u8));
            const bytes low_i16 = ON_BYTES(unpacklo_epi8)(diff_u8, (bytes){0}),
                        high_i16 = ON_BYTES(unpackhi_epi8)(diff_u8, (bytes){0});
            sum_u32 = ON_BYTES(add_epi32)(
                sum_u32, ON_BYTES(add_epi32)(ON_BYTES(madd_epi16)(low_i16, low_i16),
                                             ON_BYTES(madd_epi16)(high_i16, high_i16)));
        }
    }
    return sum_of_lanes(sum_u32);
}

/* Bit i says whether a[i] == b[i], for 64 bytes. */
QB_INLINE uint64_t equal_bits(const uint8_t *a, const uint8_t *b) {
    uint64_t bits = 0;
    UNROLLED
    for (int at = 0; at < 64; at += 32) {
        const __m256i equal_u8x32 = _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)(a + at)),
                                                      _mm256_loadu_si256((const void *)(b + at)));
        bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(equal_u8x32) << at;
    }
    return bits;
}
#else
QB_INLINE uint32_t rows_error(const uint8_t *pixels, size_t stride, const exact_rect *rect,
                              const uint8_t *target, int rows) {
    uint32_t sum = 0;
    for (int row = 0; row < rows; row++, pixels += stride, target += rect->stride)
        for (int at = 0; at < (rect->stride & ~15); at++) {
            const int16_t difference =
                (int16_t)((pixels[at] & rect->inside[at]) - (target[at] & rect->inside[at]));
            sum += (uint32_t)(difference * difference);
        }
    return sum;
}

QB_INLINE uint64_t equal_bits(const uint8_t *a, const uint8_t *b) {
    _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "byte i must become bit i");
    typedef uint8_t u8x16 __attribute__((vector_size(16), aligned(1), may_alias));
    typedef uint64_t u64x2 __attribute__((vector_size(16)));
    uint64_t bits = 0;
    UNROLLED
    for (int at = 0; at < 64; at += 16) {
        /* Each byte keeps its own bit, and the multiplication sums them into the top byte. */
        const u64x2 own_bits =
            (u64x2)(*(const u8x16 *)(a + at) == *(const u8x16 *)(b + at)) & 0x8040201008040201u;
        bits |= (own_bits[0] * 0x0101010101010101u >> 56) << at;
        bits |= (own_bits[1] * 0x0101010101010101u >> 56) << (at + 8);
    }
    return bits;
}
#endif

static uint64_t exact_error(qb_context *context, const uint8_t *candidate, size_t stride,
                            const exact_rect *rects, int rect_count, uint64_t limit) {
    enum { ROWS_BETWEEN_CHECKS = 8 };
    uint64_t error = 0;
    for (const exact_rect *rect = rects; rect < rects + rect_count; rect++)
        for (int row = 0; row < rect->rows; row += ROWS_BETWEEN_CHECKS) {
            const uint8_t *pixels = candidate + rect->offset + row * stride;
            const uint8_t *target = rect->samples + row * rect->stride;
            const int rows = qb_min(ROWS_BETWEEN_CHECKS, rect->rows - row);
            error +=
                rect->weight * (rows == ROWS_BETWEEN_CHECKS
                                    ? rows_error(pixels, stride, rect, target, ROWS_BETWEEN_CHECKS)
                                    : rows_error(pixels, stride, rect, target, rows));
            qb_count(context, (uint64_t)rows * rect->counted, 2, 1, 0, 2);
            qb_count(context, 1, 1, 1, 1, 0);
            if (error > limit)
                return error;
        }
    return error;
}

QB_INLINE uint64_t probe_bits(qb_context *context, const probe *probe, size_t offset) {
    qb_count(context, 64, 0, 0, 1, 1);
    return equal_bits(probe->samples + offset, probe->value);
}

static void match_probes(qb_context *context, const probe *probes, size_t offset,
                         const uint64_t *allowed, uint64_t *matches, size_t words) {
    for (size_t word = 0; word < words; word++, offset += 64) {
        /* Two probes empty most words of a photograph, so the branch after them is predictable. */
        uint64_t bits = allowed[word] & probe_bits(context, probes, offset) &
                        probe_bits(context, probes + 1, offset);
        for (int i = 2; bits && i < PROBES; i++)
            bits &= probe_bits(context, probes + i, offset);
        matches[word] = bits;
    }
}

static void keep_equal(qb_context *context, const uint8_t *a, const uint8_t *b, uint64_t *bits,
                       size_t words) {
    for (size_t word = 0; word < words; word++)
        bits[word] &= equal_bits(a + 64 * word, b + 64 * word);
    qb_count(context, 64 * words, 0, 0, 1, 2);
}

QB_INLINE void split_run(int channels, const uint8_t *restrict samples, size_t count, size_t stride,
                         uint8_t *restrict planes) {
    /* The planes do not overlap. */
#ifndef __clang__
#pragma GCC ivdep
#endif
    for (size_t at = 0; at < count; at++)
        for (int c = 0; c < channels; c++)
            planes[c * stride + at] = samples[at * channels + c];
}

static void split_channels(qb_context *context, const uint8_t *samples, int channels, size_t count,
                           size_t stride, uint8_t *planes) {
    WITH_CONSTANT_CHANNELS(channels, split_run, samples, count, stride, planes);
    qb_count(context, count * channels, 0, 0, 0, 2);
}

/* The square roots bound it. A weighted sum is below 2^24, so float32 holds it, and its rounded
 * root is never pushed up to the next integer. */
QB_INLINE void run_distances(int channels, const uint8_t *const *planes, size_t offset,
                             const uint8_t *target, int width, const int *weights, uint64_t *sums) {
    int32_t row_sums[DISTANCE_RUN] = {0};
    for (int x = 0; x < width; x++) {
        float squares[DISTANCE_RUN] = {0};
        for (int c = 0; c < channels; c++) {
            const uint8_t *samples = planes[c] + offset + x;
            const float wanted = target[x * channels + c], weight = (float)weights[c];
            for (int i = 0; i < DISTANCE_RUN; i++)
                squares[i] += weight * (samples[i] - wanted) * (samples[i] - wanted);
        }
        for (int i = 0; i < DISTANCE_RUN; i++)
            row_sums[i] += (int32_t)__builtin_sqrtf(squares[i]);
    }
    for (int i = 0; i < DISTANCE_RUN; i++)
        sums[i] += (uint32_t)row_sums[i];
}

static void add_distances(qb_context *context, const uint8_t *const *planes, size_t offset,
                          const uint8_t *target, int width, int channels, const int *weights,
                          uint64_t *sums) {
    WITH_CONSTANT_CHANNELS(channels, run_distances, planes, offset, target, width, weights, sums);
    qb_count(context, (uint64_t)width * DISTANCE_RUN, 2 * channels + 1, 2 * channels, 0, channels);
}
