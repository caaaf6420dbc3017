/* A few rows of B serve every row of C while they are in the first cache.
 * Parent: reordered */
#include <string.h>

#ifndef DEPTH
#define DEPTH 8
#endif

void matmul(int n, const float *a, const float *b, float *restrict c) {
    memset(c, 0, sizeof *c * n * n);
    for (long first = 0; first < n; first += DEPTH) {
        const long end = first + DEPTH < n ? first + DEPTH : n;
        for (long i = 0; i < n; i++)
            for (long k = first; k < end; k++)
                for (long j = 0; j < n; j++)
                    c[i * n + j] += a[i * n + k] * b[k * n + j];
    }
}
