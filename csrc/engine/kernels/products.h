/* Dot products of the source's bytes with the target's, less 128. kernels.h says what each kernel
 * does. */
#pragma once
#include "samples.h"

static bool has_vnni(const qb_context *context) {
    return LANES == 16 && context->cpu & QB_VNNI;
}

#ifdef NATIVE_AVX512
#define WITH_VNNI __attribute__((target("avx512vnni")))

/* One instruction for 64 samples, so the loads bound it. Four sums hide its latency. */
WITH_VNNI static uint32_t sum_products(qb_context *context, const uint8_t *candidate, size_t stride,
                                       const product_rect *rect) {
    enum { CHAINS = 4 };
    __m512i sums_i32x16[CHAINS] = {{0}};
    for (int at = 0; at < rect->stride; at += 64) {
        const uint8_t *source = candidate + rect->offset + at;
        const int8_t *target = rect->samples + at;
        int row = 0;
        for (; row + CHAINS <= rect->rows; row += CHAINS) {
            UNROLLED
            for (int i = 0; i < CHAINS; i++, source += stride, target += rect->stride)
                sums_i32x16[i] = _mm512_dpbusd_epi32(sums_i32x16[i], _mm512_loadu_si512(source),
                                                     _mm512_load_si512(target));
        }
        for (; row < rect->rows; row++, source += stride, target += rect->stride)
            sums_i32x16[0] = _mm512_dpbusd_epi32(sums_i32x16[0], _mm512_loadu_si512(source),
                                                 _mm512_load_si512(target));
    }
    qb_count(context, (uint64_t)rect->rows * rect->counted, 1, 1, 0, 2);
    return sum_of_lanes(_mm512_add_epi32(_mm512_add_epi32(sums_i32x16[0], sums_i32x16[1]),
                                         _mm512_add_epi32(sums_i32x16[2], sums_i32x16[3])));
}
#else
/* The portable form, which also stands for VNNI in the emulated build. */
static uint32_t sum_products(qb_context *context, const uint8_t *candidate, size_t stride,
                             const product_rect *rect) {
    uint32_t sum = 0;
    for (int row = 0; row < rect->rows; row++) {
        const uint8_t *source = candidate + rect->offset + row * stride;
        const int8_t *target = rect->samples + row * rect->stride;
        for (int at = 0; at < (rect->stride & ~15); at++)
            sum += (uint32_t)((int16_t)source[at] * (int16_t)target[at]);
    }
    qb_count(context, (uint64_t)rect->rows * rect->counted, 1, 1, 0, 2);
    return sum;
}
#endif

#if LANES > 4
/* Two products of whole bytes can overflow 16 bits, so the target is split into its halves, rounded
 * down, and its last bits. */
static uint32_t sum_split_products(qb_context *context, const uint8_t *candidate, size_t stride,
                                   const product_rect *rect) {
    enum { RUN_ROWS = 64 }; /* whose last bits' products fit 16 bits */
    const bytes ones_i16 = ON_BYTES(set1_epi16)(1), twos_i16 = ON_BYTES(set1_epi16)(2);
    bytes sum_i32 = {0};
    for (int at = 0; at < rect->stride; at += sizeof(bytes))
        for (int first = 0; first < rect->rows; first += RUN_ROWS) {
            const uint8_t *source = candidate + rect->offset + first * stride + at;
            const int8_t *halves = rect->samples + first * rect->stride + at,
                         *bits = halves + rect->rows * rect->stride;
            bytes bits_i16 = {0};
            _Pragma("GCC unroll 4") for (int row = 0, rows = qb_min(RUN_ROWS, rect->rows - first);
                                         row < rows; row++) {
                const bytes source_u8 = *(const unaligned_bytes *)(source + row * stride);
                const bytes halves_i16 = ON_BYTES(maddubs_epi16)(
                    source_u8, *(const unaligned_bytes *)(halves + row * rect->stride));
                sum_i32 = ON_BYTES(add_epi32)(sum_i32, ON_BYTES(madd_epi16)(halves_i16, twos_i16));
                bits_i16 = ON_BYTES(add_epi16)(
                    bits_i16,
                    ON_BYTES(maddubs_epi16)(source_u8,
                                            *(const unaligned_bytes *)(bits + row * rect->stride)));
            }
            sum_i32 = ON_BYTES(add_epi32)(sum_i32, ON_BYTES(madd_epi16)(bits_i16, ones_i16));
        }
    qb_count(context, (uint64_t)rect->rows * rect->counted, 2, 2, 0, 3);
    return sum_of_lanes(sum_i32);
}
#endif

static uint32_t prepare_products(qb_context *context, const exact_rect *from, product_rect *to) {
    const bool is_split = LANES > 4 && !has_vnni(context);
    const int count = from->rows * from->stride;
    int8_t *restrict samples = qb_scratch(context, (size_t)(1 + is_split) * count);
    *to = (product_rect){from->offset,  from->rows, from->stride,
                         from->counted, samples,    sum_products};
#if LANES > 4
    to->sum = is_split ? sum_split_products : sum_products;
#endif
    /* The padding is 0, and has to stay so. */
    typedef int8_t signed_bytes __attribute__((vector_size(4 * LANES), aligned(1), may_alias));
    const exact_rect rect = *from;
    for (int first = 0; first < count; first += rect.stride)
        for (int at = 0; at < rect.stride; at += 4 * LANES) {
            const signed_bytes centred =
                (*(const signed_bytes *)(rect.samples + first + at) ^ -128) &
                *(const signed_bytes *)(rect.inside + at);
            *(signed_bytes *)(samples + first + at) = is_split ? centred >> 1 : centred;
            if (is_split)
                *(signed_bytes *)(samples + count + first + at) = centred & 1;
        }
    /* Its error against a black row. */
    const size_t row_bytes = (unsigned)rect.stride;
    const uint32_t squares = rows_error(memset(qb_scratch(context, row_bytes), 0, row_bytes), 0,
                                        &rect, rect.samples, rect.rows);
    qb_count(context, count, 2, 1, 0, 3);
    return squares - (uint32_t)(from->rows * from->counted) * 128 * 128;
}

static double product_share(const qb_context *context) {
    return has_vnni(context) ? 0.3 : LANES > 4 ? 0.6 : 0.8;
}
