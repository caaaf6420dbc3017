/* The AVX-512 intrinsics: the real ones, or under QB_EMULATE SIMDe's, to check output only. */
#pragma once
#ifndef QB_EMULATE
#include <immintrin.h>
#else
#include <stdint.h>
#include <string.h>
#define SIMDE_ENABLE_NATIVE_ALIASES
#define SIMDE_X86_AVX512F_NO_NATIVE
#include <simde/x86/avx512.h>

/* What SIMDe 0.7.4 lacks. These replace it in later versions too, so that all behave alike. */
static inline simde__m512i emulated_cvtepu8_epi16(simde__m256i bytes_u8x32) {
    uint8_t bytes[32];
    uint16_t words[32];
    memcpy(bytes, &bytes_u8x32, sizeof bytes);
    for (int i = 0; i < 32; i++)
        words[i] = bytes[i];
    return simde_mm512_loadu_si512(words);
}

static inline simde__m256i emulated_maskz_loadu_epi8(uint32_t mask, const void *memory) {
    uint8_t bytes[32];
    for (int i = 0; i < 32; i++)
        bytes[i] = mask >> i & 1 ? ((const uint8_t *)memory)[i] : 0;
    return simde_mm256_loadu_si256((const void *)bytes);
}

/* Its alias for the multiply-add has the wrong arguments. */
#undef _mm512_madd_epi16
#undef _mm512_cvtepu8_epi16
#undef _mm256_maskz_loadu_epi8
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#define _mm512_cvtepu8_epi16 emulated_cvtepu8_epi16
#define _mm256_maskz_loadu_epi8 emulated_maskz_loadu_epi8
#endif
