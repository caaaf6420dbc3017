/* The search of `integral_avx2`, which `integral_areas` keeps. The unaligned source loads bound it.
 * A lane holds part of one rectangle's sum, so it cannot overflow. */
#pragma once
#include "avx2.h"
#include "integral.h"

/* Lane i of the result is the sum of the lanes of vector i. */
QB_INLINE __m256i sum_each_u32x8(const __m256i sums_u32x8[GROUP]) {
    const __m256i low = _mm256_hadd_epi32(_mm256_hadd_epi32(sums_u32x8[0], sums_u32x8[1]),
                                          _mm256_hadd_epi32(sums_u32x8[2], sums_u32x8[3]));
    const __m256i high = _mm256_hadd_epi32(_mm256_hadd_epi32(sums_u32x8[4], sums_u32x8[5]),
                                           _mm256_hadd_epi32(sums_u32x8[6], sums_u32x8[7]));
    return _mm256_add_epi32(_mm256_permute2x128_si256(low, high, 0x20),
                            _mm256_permute2x128_si256(low, high, 0x31));
}

QB_INLINE void sums_of_products(const int16_t *first, int stride, int height,
                                const integral_target *target, uint32_t products[GROUP]) {
    __m256i sums_u32x8[GROUP];
    for (int i = 0; i < GROUP; i++)
        sums_u32x8[i] = _mm256_setzero_si256();
    for (int at = 0; at < target->stride; at += VECTOR_SAMPLES)
        for (int row = 0; row < height; row++) {
            const int16_t *samples = first + row * stride + at;
            const __m256i target_i16x16 =
                _mm256_load_si256((const void *)(target->samples + row * target->stride + at));
            for (int i = 0; i < GROUP; i++) {
                const __m256i source_i16x16 = _mm256_loadu_si256((const void *)(samples + 3 * i));
                sums_u32x8[i] = _mm256_add_epi32(sums_u32x8[i],
                                                 _mm256_madd_epi16(source_i16x16, target_i16x16));
            }
        }
    _mm256_storeu_si256((void *)products, sum_each_u32x8(sums_u32x8));
}

static void group_errors(qb_context *context, const integral_source *source, const qb_query *query,
                         const integral_target *targets, int y, int x, uint64_t *errors) {
    const int width = query->source->width, members = qb_min(GROUP, query->source->cols - x);
    for (int m = 0; m < members; m++)
        errors[m] = 0;
    for (int i = 0; i < query->rect_count; i++) {
        const qb_rect *rect = &query->rects[i];
        uint32_t products[GROUP];
        sums_of_products(source->samples + 3 * ((y + rect->y) * width + x + rect->x), 3 * width,
                         rect->height, &targets[i], products);
        for (int m = 0; m < members; m++)
            errors[m] +=
                error_from_products(source, width, rect, &targets[i], y, x + m, products[m]);
        qb_count(context, 3 * rect->height * rect->width, members, members, 0, 2 * members + 2);
        qb_count(context, members, 6, 1, 0, 16);
    }
}

static uint64_t search_by_groups(qb_context *context, const void *prepared, const qb_query *query,
                                 qb_set pool) {
    const integral_target *targets = widen_target(context, query);
    const int cols = query->source->cols;
    uint64_t *errors = qb_error_table(context, query->source);
    for (int y = 0; y < query->source->rows; y++) {
        qb_poll(context);
        for (int x = 0; x < cols; x += GROUP)
            group_errors(context, prepared, query, targets, y, x, errors + y * cols + x);
    }
    return qb_pool_from_table(context, query, errors, pool);
}
