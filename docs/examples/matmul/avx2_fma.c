/* A tile of C stays in twelve registers, so that eight loads feed twelve multiply-adds.
 * Parent: blocked
 * Needs: avx2 fma */
#include <immintrin.h>
#include <string.h>

#ifndef DEPTH
#define DEPTH 192
#endif
enum { ROWS = 6, COLS = 16 };

static long least(long a, long b) {
    return a < b ? a : b;
}

/* Adds to `rows` x `cols` of C. Rows past the edge repeat the last, and are not stored. */
static void add_tile(long n, const float *a, const float (*panel)[COLS], long depth, float *c,
                     long rows, long cols) {
    const float *from[ROWS];
    __m256 sums_f32x8[ROWS][2];
    for (int i = 0; i < ROWS; i++) {
        from[i] = a + least(i, rows - 1) * n;
        sums_f32x8[i][0] = sums_f32x8[i][1] = _mm256_setzero_ps();
    }
    for (long k = 0; k < depth; k++) {
        const __m256 left_f32x8 = _mm256_load_ps(panel[k]),
                     right_f32x8 = _mm256_load_ps(panel[k] + 8);
        for (int i = 0; i < ROWS; i++) {
            const __m256 a_f32x8 = _mm256_set1_ps(from[i][k]);
            sums_f32x8[i][0] = _mm256_fmadd_ps(a_f32x8, left_f32x8, sums_f32x8[i][0]);
            sums_f32x8[i][1] = _mm256_fmadd_ps(a_f32x8, right_f32x8, sums_f32x8[i][1]);
        }
    }
    float tile[ROWS][COLS];
    for (int i = 0; i < ROWS; i++) {
        _mm256_storeu_ps(tile[i], sums_f32x8[i][0]);
        _mm256_storeu_ps(tile[i] + 8, sums_f32x8[i][1]);
    }
    for (long i = 0; i < rows; i++)
        for (long j = 0; j < cols; j++)
            c[i * n + j] += tile[i][j];
}

void matmul(int n, const float *a, const float *b, float *restrict c) {
    _Alignas(32) float panel[DEPTH][COLS];
    memset(c, 0, sizeof *c * n * n);
    for (long first = 0; first < n; first += DEPTH)
        for (long j = 0; j < n; j += COLS) {
            const long depth = least(DEPTH, n - first), cols = least(COLS, n - j);
            for (long k = 0; k < depth; k++)
                for (long col = 0; col < COLS; col++)
                    panel[k][col] = col < cols ? b[(first + k) * n + j + col] : 0;
            for (long i = 0; i < n; i += ROWS)
                add_tile(n, a + i * n + first, panel, depth, c + i * n + j, least(ROWS, n - i),
                         cols);
        }
}
