/* Two passes, as array expressions make them: the product, and then the sum. */
void triad(long n, float s, const float *b, const float *c, float *restrict a) {
    for (long i = 0; i < n; i++)
        a[i] = s * c[i];
    for (long i = 0; i < n; i++)
        a[i] += b[i];
}
