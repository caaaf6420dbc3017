/* Change: the seam's error surface is computed four pixels a vector. */
#include "avx2.h"
#include "seam.h"

/* Four RGB pixels as 16-bit lanes r, g, b, 0. It reads their 12 bytes and no more. */
QB_INLINE __m256i load_pixels_i16x16(const uint8_t *pixels) {
    int32_t last;
    memcpy(&last, pixels + 8, sizeof last);
    const __m128i packed_u8x16 = _mm_insert_epi32(_mm_loadl_epi64((const void *)pixels), last, 2);
    const __m128i spread = _mm_setr_epi8(0, 1, 2, -1, 3, 4, 5, -1, 6, 7, 8, -1, 9, 10, 11, -1);
    return _mm256_cvtepu8_epi16(_mm_shuffle_epi8(packed_u8x16, spread));
}

QB_INLINE void four_errors(const uint8_t *pick, const uint8_t *canvas, uint64_t *errors) {
    const __m256i diff_i16x16 =
        _mm256_sub_epi16(load_pixels_i16x16(pick), load_pixels_i16x16(canvas));
    const __m256i halves_u32x8 = _mm256_madd_epi16(diff_i16x16, diff_i16x16);
    const __m256i sums_u32x8 = _mm256_add_epi32(halves_u32x8, _mm256_slli_epi64(halves_u32x8, 32));
    _mm256_storeu_si256((void *)errors, _mm256_srli_epi64(sums_u32x8, 32));
}

static uint64_t *vector_surface(qb_context *context, const qb_strip *strip) {
    const int height = strip->height, width = strip->width;
    uint64_t *surface = qb_scratch(context, (size_t)height * width * sizeof *surface);
    for (int y = 0; y < height; y++)
        for (int next = 0; next < width; next += 4) {
            const int x = qb_min(next, width - 4); /* the last vector overlaps the one before */
            four_errors(strip->pick + y * strip->pick_stride + 3 * x,
                        strip->canvas + y * strip->canvas_stride + 3 * x,
                        surface + (size_t)y * width + x);
        }
    qb_count(context, (uint64_t)height * width, 6, 3, 0, 14);
    return surface;
}

static void cut(qb_context *context, const qb_strip *strip, int *path) {
    const bool fills_a_vector = strip->width >= 4 && strip->channels == 3;
    uint64_t *surface = (fills_a_vector ? vector_surface : qb_error_surface)(context, strip);
    qb_path_in_place(context, strip, surface, path);
}

QB_VARIANT(.name = "seam_avx2", .parent = "soa", .citation = "Steiner et al., 6",
           .summary = "the seam's error surface in AVX2", .needs = QB_AVX2, .cut = cut);
