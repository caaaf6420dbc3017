/* Change: 512-bit vectors, 32 samples each. Few rows are that long, so the rows that a column of
 * candidates reads are packed end to end, and a rectangle becomes one run that fills every lane. */
#include "avx512.h"
#include "avx2.h"
#include "scan.h"

enum { VECTOR_SAMPLES = 32 };

static const void *prepare(qb_context *context, const qb_source *source) {
    (void)context, (void)source;
    return NULL; /* it reads the source as it is, not the parent's planes */
}

/* The lanes of a vector that hold some of `count` samples. */
QB_INLINE uint32_t first_lanes(int count) {
    return UINT32_MAX >> (VECTOR_SAMPLES - qb_min(VECTOR_SAMPLES, count));
}

/* Copies rows of `length` samples end to end, and may write one vector past them. */
QB_INLINE void pack(uint8_t *run, const uint8_t *first, size_t stride, int rows, int length) {
    const int whole = (length - 1) / VECTOR_SAMPLES * VECTOR_SAMPLES;
    const uint32_t rest = first_lanes(length - whole);
    for (int row = 0; row < rows; row++, run += length, first += stride) {
        for (int at = 0; at < whole; at += VECTOR_SAMPLES)
            memcpy(run + at, first + at, VECTOR_SAMPLES);
        _mm256_storeu_si256((void *)(run + whole), _mm256_maskz_loadu_epi8(rest, first + whole));
    }
}

QB_INLINE __m512i add_squares(__m512i sum_u32x16, __m256i source_u8x32, const int16_t *target) {
    const __m512i diff_i16x32 =
        _mm512_sub_epi16(_mm512_cvtepu8_epi16(source_u8x32), _mm512_load_si512(target));
    return _mm512_add_epi32(sum_u32x16, _mm512_madd_epi16(diff_i16x32, diff_i16x32));
}

/* Modulo 2^32. gcc's _mm512_reduce_add_epi32 adds as signed, which may overflow here. */
QB_INLINE uint32_t sum_of_lanes(__m512i sums_u32x16) {
    return qb_sum_u32x8(_mm256_add_epi32(_mm512_castsi512_si256(sums_u32x16),
                                         _mm512_extracti64x4_epi64(sums_u32x16, 1)));
}

/* The target ends in zeros. A lane holds part of one rectangle's sum, so it cannot overflow. */
QB_INLINE uint32_t run_error(const uint8_t *run, const int16_t *target, int length) {
    __m512i sum_u32x16 = _mm512_setzero_si512();
    int at = 0;
    for (; at + VECTOR_SAMPLES < length; at += VECTOR_SAMPLES)
        sum_u32x16 =
            add_squares(sum_u32x16, _mm256_loadu_si256((const void *)(run + at)), target + at);
    sum_u32x16 = add_squares(
        sum_u32x16, _mm256_maskz_loadu_epi8(first_lanes(length - at), run + at), target + at);
    return sum_of_lanes(sum_u32x16);
}

static void add_rect_errors(qb_context *context, const qb_query *query, qb_rect rect, uint8_t *run,
                            uint64_t *errors) {
    const qb_source *source = query->source;
    const int rows = source->rows, row_length = 3 * rect.width, length = rect.height * row_length;
    int16_t *target = qb_scratch(context, (length + VECTOR_SAMPLES) * sizeof *target);
    pack(run, qb_target_at(query, rect.y, rect.x), 3 * source->block_width, rect.height,
         row_length);
    for (int at = 0; at < length + VECTOR_SAMPLES; at++)
        target[at] = at < length ? run[at] : 0;
    for (int x = 0; x < source->cols; x++) {
        qb_poll(context);
        pack(run, qb_source_at(source, rect.y, rect.x + x), 3 * source->width,
             rows + rect.height - 1, row_length);
        qb_count(context, (uint64_t)(rows + rect.height - 1) * row_length, 0, 0, 0, 2);
        for (int y = 0; y < rows; y++)
            if (qb_set_has(query->allowed, y, x)) {
                errors[(size_t)y * source->cols + x] +=
                    run_error(run + (size_t)y * row_length, target, length);
                qb_count(context, length, 2, 1, 0, 3);
            }
    }
}

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    (void)prepared;
    const qb_source *source = query->source;
    uint64_t *errors = qb_error_table(context, source);
    memset(errors, 0, (size_t)source->rows * source->cols * sizeof *errors);
    uint8_t *run =
        qb_scratch(context, (size_t)3 * source->block_width * source->height + VECTOR_SAMPLES);
    for (int i = 0; i < query->rect_count; i++)
        add_rect_errors(context, query, query->rects[i], run, errors);
    return qb_pool_from_table(context, query, errors, pool);
}

QB_VARIANT(.name = "avx512", .parent = "avx2_i16", .citation = "Steiner et al., figure 6",
           .summary = "AVX-512 on 16-bit differences", .needs = QB_AVX512, .traits = QB_FIXED_WORK,
           .prepare = prepare, .search = search);
