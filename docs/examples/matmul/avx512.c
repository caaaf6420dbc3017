/* Vectors twice as wide, and twice as many registers: ten loads feed sixteen multiply-adds.
 * Parent: avx2_fma
 * Needs: avx512f */
#include <immintrin.h>
#include <string.h>

#ifndef DEPTH
#define DEPTH 192
#endif
enum { ROWS = 8, COLS = 32 };

static long least(long a, long b) {
    return a < b ? a : b;
}

/* Adds to `rows` x `cols` of C. Rows past the edge repeat the last, and are not stored. */
static void add_tile(long n, const float *a, const float (*panel)[COLS], long depth, float *c,
                     long rows, long cols) {
    const float *from[ROWS];
    __m512 sums_f32x16[ROWS][2];
    for (int i = 0; i < ROWS; i++) {
        from[i] = a + least(i, rows - 1) * n;
        sums_f32x16[i][0] = sums_f32x16[i][1] = _mm512_setzero_ps();
    }
    for (long k = 0; k < depth; k++) {
        const __m512 left_f32x16 = _mm512_load_ps(panel[k]),
                     right_f32x16 = _mm512_load_ps(panel[k] + 16);
        for (int i = 0; i < ROWS; i++) {
            const __m512 a_f32x16 = _mm512_set1_ps(from[i][k]);
            sums_f32x16[i][0] = _mm512_fmadd_ps(a_f32x16, left_f32x16, sums_f32x16[i][0]);
            sums_f32x16[i][1] = _mm512_fmadd_ps(a_f32x16, right_f32x16, sums_f32x16[i][1]);
        }
    }
    float tile[ROWS][COLS];
    for (int i = 0; i < ROWS; i++) {
        _mm512_storeu_ps(tile[i], sums_f32x16[i][0]);
        _mm512_storeu_ps(tile[i] + 16, sums_f32x16[i][1]);
    }
    for (long i = 0; i < rows; i++)
        for (long j = 0; j < cols; j++)
            c[i * n + j] += tile[i][j];
}

void matmul(int n, const float *a, const float *b, float *restrict c) {
    _Alignas(64) float panel[DEPTH][COLS];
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
