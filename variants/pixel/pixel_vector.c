/* Change: coordinates are worked out eight at a time, and the comparison is eight vectors of ints,
 * fully unrolled. */
#include "vectorised.h"

/* The byte offsets of eight pixels around (y, x), wrapped. */
QB_INLINE void locate_eight(qb_image picture, int y, int x, __m256i dy_i32x8, __m256i dx_i32x8,
                            int *offsets) {
    __m256i at_i32x8[2] = {_mm256_add_epi32(_mm256_set1_epi32(y), dy_i32x8),
                           _mm256_add_epi32(_mm256_set1_epi32(x), dx_i32x8)};
    const int sizes[2] = {picture.height, picture.width};
    for (int i = 0; i < 2; i++) {
        /* Of at - size, at and at + size, the one inside is the least as an unsigned number. */
        const __m256i size_i32x8 = _mm256_set1_epi32(sizes[i]);
        at_i32x8[i] = _mm256_min_epu32(at_i32x8[i],
                                       _mm256_min_epu32(_mm256_add_epi32(at_i32x8[i], size_i32x8),
                                                        _mm256_sub_epi32(at_i32x8[i], size_i32x8)));
    }
    const __m256i index_i32x8 = _mm256_add_epi32(
        _mm256_mullo_epi32(at_i32x8[0], _mm256_set1_epi32(picture.width)), at_i32x8[1]);
    _mm256_storeu_si256((void *)offsets,
                        _mm256_add_epi32(index_i32x8, _mm256_slli_epi32(index_i32x8, 1)));
}

QB_INLINE void copy_pixels(qb_image picture, const int *offsets, int count, int *restrict to) {
    UNROLLED
    for (int i = 0; i < 3 * count; i++)
        to[i] = picture.pixels[offsets[i / 3] + i % 3];
}

SEPARATE void build(const qb_level *level, int y, int x, int *neighbourhood) {
    int offsets[16];
    locate_eight(level->fine, y, x, _mm256_setr_epi32(-2, -2, -2, -2, -2, -1, -1, -1),
                 _mm256_setr_epi32(-2, -1, 0, 1, 2, -2, -1, 0), offsets);
    locate_eight(level->fine, y, x, _mm256_setr_epi32(-1, -1, 0, 0, 0, 0, 0, 0),
                 _mm256_setr_epi32(1, 2, -2, -1, 0, 0, 0, 0), offsets + 8);
    copy_pixels(level->fine, offsets, QB_FINE_PIXELS, neighbourhood);
    locate_eight(level->coarse, y / 2, x / 2, _mm256_setr_epi32(-1, -1, -1, 0, 0, 0, 1, 1),
                 _mm256_setr_epi32(-1, 0, 1, -1, 0, 1, -1, 0), offsets);
    offsets[8] = offsets[7] + offsets[5] - offsets[4];
    copy_pixels(level->coarse, offsets, 9, neighbourhood + 3 * QB_FINE_PIXELS);
}

SEPARATE uint32_t compare(const int *candidate, const int *target) {
    __m256i sum_u32x8 = eight_squares(candidate, target, 0);
    UNROLLED
    for (int at = 8; at < QB_PADDED_SAMPLES; at += 8)
        sum_u32x8 = _mm256_add_epi32(sum_u32x8, eight_squares(candidate, target, at));
    return qb_sum_u32x8(sum_u32x8);
}

MATCH_WITH(build, compare, LOOP_ADDS - 8, QB_PADDED_SAMPLES)

QB_VARIANT(.name = "pixel_vector", .parent = "pixel_reuse", .citation = "d'Atri et al., version 4",
           .summary = "AVX2 coordinates, and an unrolled AVX2 comparison", .needs = QB_AVX2,
           .traits = QB_FIXED_WORK, .match = match);
