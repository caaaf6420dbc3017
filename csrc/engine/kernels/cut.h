/* The seam of seam.h with 32-bit costs, in rows that the compiler vectorises. */
#pragma once
#include "engine/kernels.h"
#include "vector.h"

QB_INLINE void row_errors(int channels, const uint8_t *restrict pick,
                          const uint8_t *restrict canvas, int width, int32_t *restrict errors) {
    for (int x = 0; x < width; x++) {
        int32_t sum = 0;
        for (int c = 0; c < channels; c++) {
            const int16_t difference = (int16_t)(pick[x * channels + c] - canvas[x * channels + c]);
            sum += (uint16_t)(difference * difference);
        }
        errors[x] = sum;
    }
}

#if LANES > 4
/* Eight RGB pixels an iteration, of at least that many. The last one may repeat some. */
QB_INLINE void rgb_row_errors(const uint8_t *pick, const uint8_t *canvas, int width,
                              int32_t *errors) {
    const __m256i red_green =
        _mm256_setr_epi8(0, -1, 1, -1, 3, -1, 4, -1, 6, -1, 7, -1, 9, -1, 10, -1, 4, -1, 5, -1, 7,
                         -1, 8, -1, 10, -1, 11, -1, 13, -1, 14, -1);
    const __m256i blue =
        _mm256_setr_epi8(2, -1, -1, -1, 5, -1, -1, -1, 8, -1, -1, -1, 11, -1, -1, -1, 6, -1, -1, -1,
                         9, -1, -1, -1, 12, -1, -1, -1, 15, -1, -1, -1);
    for (int next = 0; next < width; next += 8) {
        const int x = qb_min(next, width - 8);
        const __m256i a_u8x32 =
            _mm256_loadu2_m128i((const void *)(pick + 3 * x + 8), (const void *)(pick + 3 * x));
        const __m256i b_u8x32 =
            _mm256_loadu2_m128i((const void *)(canvas + 3 * x + 8), (const void *)(canvas + 3 * x));
        const __m256i diff_u8x32 =
            _mm256_subs_epu8(a_u8x32, b_u8x32) | _mm256_subs_epu8(b_u8x32, a_u8x32);
        const __m256i two_i16x16 = _mm256_shuffle_epi8(diff_u8x32, red_green),
                      one_i16x16 = _mm256_shuffle_epi8(diff_u8x32, blue);
        _mm256_storeu_si256((void *)(errors + x),
                            _mm256_add_epi32(_mm256_madd_epi16(two_i16x16, two_i16x16),
                                             _mm256_madd_epi16(one_i16x16, one_i16x16)));
    }
}
#endif

/* Rows are padded to whole vectors, and the padding is as dear as can be. */
enum { CELLS = LANES > 4 ? 8 : 4, DEAREST = INT32_MAX };
typedef int32_t cells __attribute__((vector_size(4 * CELLS), aligned(4), may_alias));

/* Each cell's cheapest of itself and its two neighbours, which may lie in the vectors beside. */
QB_INLINE cells cheapest_of_three(cells left, cells own, cells right) {
#if LANES > 4
    const __m256i own_i32x8 = (__m256i)own;
    const __m256i before_i32x8 = _mm256_permute2x128_si256((__m256i)left, own_i32x8, 0x21);
    const __m256i after_i32x8 = _mm256_permute2x128_si256(own_i32x8, (__m256i)right, 0x21);
    return (cells)_mm256_min_epi32(own_i32x8,
                                   _mm256_min_epi32(_mm256_alignr_epi8(own_i32x8, before_i32x8, 12),
                                                    _mm256_alignr_epi8(after_i32x8, own_i32x8, 4)));
#else
    const cells a = {left[3], own[0], own[1], own[2]}, b = {own[1], own[2], own[3], right[0]};
    const cells beside = ((a < b) & a) | (~(a < b) & b);
    return ((beside < own) & beside) | (~(beside < own) & own);
#endif
}

/* Neighbours come from shuffles, since a load across two recent stores would stall. */
QB_INLINE void add_cheapest(const cells *before, cells *costs, int vectors, cells padding) {
    const cells wall = DEAREST - (cells){0};
    cells left = wall, own = before[0];
    for (int i = 0; i < vectors; i++) {
        const cells right = i + 1 < vectors ? before[i + 1] : wall;
        const cells cheapest = cheapest_of_three(left, own, right);
        costs[i] = i + 1 < vectors
                       ? costs[i] + cheapest
                       : ((costs[i] & ~padding) + (cheapest & ~padding)) | (wall & padding);
        left = own;
        own = right;
    }
}

/* Each column of four rows becomes the start of a row of `to`. */
QB_INLINE void turn_four_rows(const int32_t *rows, size_t width, int32_t *to, size_t stride) {
    typedef int32_t four __attribute__((vector_size(16), aligned(4), may_alias));
    for (size_t x = 0; x < width; x += 4, to += 4 * stride) {
        const four a = *(const four *)(rows + x), b = *(const four *)(rows + width + x);
        const four c = *(const four *)(rows + 2 * width + x),
                   d = *(const four *)(rows + 3 * width + x);
        const four ab_low = {a[0], b[0], a[1], b[1]}, ab_high = {a[2], b[2], a[3], b[3]};
        const four cd_low = {c[0], d[0], c[1], d[1]}, cd_high = {c[2], d[2], c[3], d[3]};
        *(four *)to = (four){ab_low[0], ab_low[1], cd_low[0], cd_low[1]};
        *(four *)(to + stride) = (four){ab_low[2], ab_low[3], cd_low[2], cd_low[3]};
        *(four *)(to + 2 * stride) = (four){ab_high[0], ab_high[1], cd_high[0], cd_high[1]};
        *(four *)(to + 3 * stride) = (four){ab_high[2], ab_high[3], cd_high[2], cd_high[3]};
    }
}

static void cut(qb_context *context, const qb_strip *strip, int *path) {
    const int height = strip->height, width = strip->width, channels = strip->channels;
    const int length = strip->horizontal ? width : height;
    const int breadth = strip->horizontal ? height : width;
    /* A step of the path is a row, between two cells that are never the cheapest. */
    const int vectors = qb_ceil_div(breadth, CELLS);
    const size_t stride = (vectors + 1) * CELLS,
                 bytes = (whole_vectors(length, 4) * stride + CELLS) * sizeof(int32_t);
    int32_t *costs = (int32_t *)qb_scratch(context, bytes) + CELLS;
    const size_t row_stride = whole_vectors(width, 4);
    int32_t *rows = qb_scratch(context, 4 * row_stride * sizeof *rows);
    memset(rows, 0, 4 * row_stride * sizeof *rows);
    for (int y = 0; y < height; y++) {
        const uint8_t *pick = strip->pick + y * strip->pick_stride,
                      *canvas = strip->canvas + y * strip->canvas_stride;
        int32_t *errors = strip->horizontal ? rows + y % 4 * row_stride : costs + y * stride;
#if LANES > 4
        if (channels == 3 && width >= 8)
            rgb_row_errors(pick, canvas, width, errors);
        else
#endif
            WITH_CONSTANT_CHANNELS(channels, row_errors, pick, canvas, width, errors);
        if (strip->horizontal && (y % 4 == 3 || y + 1 == height))
            turn_four_rows(rows, row_stride, costs + y / 4 * 4, stride);
    }
    cells padding;
    for (int i = 0; i < CELLS; i++)
        padding[i] = -((vectors - 1) * CELLS + i >= breadth);
    for (int i = breadth; i < vectors * CELLS; i++)
        costs[i] = DEAREST;
    for (int step = 0; step < length; step++) {
        int32_t *here = costs + step * stride;
        here[-1] = here[vectors * CELLS] = DEAREST;
        if (step > 0)
            add_cheapest((const cells *)(here - stride), (cells *)here, vectors, padding);
    }

    const int32_t *here = costs + (length - 1) * stride;
    int at = 0;
    for (int i = 1; i < breadth; i++)
        at = here[i] < here[at] ? i : at;
    path[length - 1] = at;
    for (int step = length - 2; step >= 0; step--) {
        here -= stride;
        const int lower = at - (here[at - 1] <= here[at]);
        at = path[step] = here[at + 1] < here[lower] ? at + 1 : lower;
    }
    qb_count(context, (uint64_t)height * width, 2 * channels + 1, channels, 2, 2 * channels + 24);
}
