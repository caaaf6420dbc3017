/* The inner loop runs along rows of B and C, and vectorises. All of B passes for each row of C.
 * Parent: naive */
#include <string.h>

void matmul(int n, const float *a, const float *b, float *restrict c) {
    memset(c, 0, sizeof *c * n * n);
    for (long i = 0; i < n; i++)
        for (long k = 0; k < n; k++)
            for (long j = 0; j < n; j++)
                c[i * n + j] += a[i * n + k] * b[k * n + j];
}
