/* A dot product for each element. It walks down a column of B, so each load is of another line. */
void matmul(int n, const float *a, const float *b, float *restrict c) {
    for (long i = 0; i < n; i++)
        for (long j = 0; j < n; j++) {
            float sum = 0;
            for (long k = 0; k < n; k++)
                sum += a[i * n + k] * b[k * n + j];
            c[i * n + j] = sum;
        }
}
