/* Eight numbers at once: a table gives the shuffle that moves the kept ones to the front.
 * Parent: branchless
 * Needs: avx2 popcnt */
#include <immintrin.h>

/* For each mask of eight bits, the places of its ones. */
static uint8_t shuffles[256][8];

__attribute__((constructor)) static void fill_shuffles(void) {
    for (int mask = 0; mask < 256; mask++)
        for (int lane = 0, kept = 0; lane < 8; lane++)
            if (mask >> lane & 1)
                shuffles[mask][kept++] = lane;
}

int keep(int n, const int *x, int *out) {
    int kept = 0, i = 0;
    for (; i + 8 <= n; i += 8) {
        const __m256i numbers = _mm256_loadu_si256((const __m256i *)(x + i));
        const __m256i is_kept = _mm256_cmpgt_epi32(numbers, _mm256_setzero_si256());
        const int mask = _mm256_movemask_ps(_mm256_castsi256_ps(is_kept));
        const __m256i shuffle = _mm256_cvtepu8_epi32(_mm_loadu_si64(shuffles[mask]));
        _mm256_storeu_si256((__m256i *)(out + kept), _mm256_permutevar8x32_epi32(numbers, shuffle));
        kept += __builtin_popcount(mask);
    }
    for (; i < n; i++) {
        out[kept] = x[i];
        kept += x[i] > 0;
    }
    return kept;
}
